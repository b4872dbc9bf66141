"""What all models share: checks of input, readers of files, GPUs, and what a model and an engine must offer."""
