"""The time-stepped engine in Numba. Each physics file has a twin of the same name in kernels/."""
