"""What all models share: checks, Numba's set-up, Philox, GPUs, and what a model and an engine must offer."""
