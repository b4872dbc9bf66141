"""How work is run: on threads, GPUs or a cluster, with a progress bar, checkpoints and a safe stop.

The `scheduler` hands work units to an `executor` (`threads` or a `cluster`), and collects them. A *workload* tells it
what to run. `ensemble` is the workload of `simulate` and `sweep`; `_lifetimes` and `_stationary` bring their own, and
share the set-up in `measurement`.
"""
