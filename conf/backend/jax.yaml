# XLA programs, on a CPU or a GPU
name: jax
