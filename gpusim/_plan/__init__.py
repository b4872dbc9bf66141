"""Turn a run's settings into jobs, turn the jobs' results into a Dataset, and read such a Dataset back.

From the arguments to the jobs:

- `settings` checks the arguments of a run, and `given_grid` checks its grid. `grid` describes the checked form.
- `points` lays a model over a grid. `starts` holds given starts, and `matching` pairs their points with the run's.
- `plan` numbers the jobs, and is the place to begin reading. `burn_in` and `messages` word its warnings.

From the jobs' results to a Dataset: `results` and `logs` collect them, `dataset` builds the Dataset, and `joining`
joins the parts of a job array.

From a Dataset back: `reading` answers questions about a result, with the help of `dimensions` and `tracing`.

A run's *identity* is a dict of all the settings that its numbers depend on, which are called *decisive*. Results and
checkpoints hold it, and stored work is reused only by a run with the same identity.
"""
