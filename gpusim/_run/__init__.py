"""From settings to finished rows, on threads, GPUs or a cluster."""
