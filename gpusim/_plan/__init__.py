"""From settings to jobs, and from their rows to a Dataset and back."""
