"""The CUDA back end. This package is the host side of the kernels in kernels/."""
