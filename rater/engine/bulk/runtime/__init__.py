"""The numba code that takes any manual's rows through its kernels."""
