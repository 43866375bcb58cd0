# CUDA kernels through CuPy, on one GPU
name: cupy
