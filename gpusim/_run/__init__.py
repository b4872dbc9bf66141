"""From a plan to finished rows, on threads, GPUs or a cluster."""
