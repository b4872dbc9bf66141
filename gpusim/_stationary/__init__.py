"""Stationary averages that choose their own burn-in. docs/stationary.md has the method.

Each point has runs from an even and from a polarized start. A run is a chain of ordinary jobs, its *legs*, each of
which goes on from the last one's state. So every model and every stepped engine can serve.

`schedule` says how long the runs and their legs are. `runs` advances them on an engine and keeps their `sums`.
`averages` turns the sums into estimates, `sampler` decides from those whether to stop or to go on, and `diagnosis`
explains a point whose starts do not meet. `workload` gets the runs of all points done, and `result` makes the Dataset.

A *trip* is the mean time between two gate visits of one particle. In the Ehrenfest model it is N steps.
"""
