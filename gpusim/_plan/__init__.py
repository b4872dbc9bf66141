"""Turn a run's settings into jobs, turn the jobs' results into a Dataset, and read such a Dataset back."""
