# CUDA kernels, on GPUs through CuPy or with device=emulated
name: cupy
