"""The lifetimes of the two phases, by direct counting or by forward flux sampling. docs/lifetimes.md has the method.

The physics is in three kinds of task: the survey of the `basins`, the `pilot` that places the interfaces, and the
`repeats` that measure. Each is written as plain steps on the replicas of `tasks`. A `sampler` chooses the tasks for one
model, `estimate` turns their records into lifetimes, and `search` chooses the models for `coexistence`. `workload` and
`work_unit` only get tasks run, and `measurement` holds a call's settings and stored work.

Within this package, times are counted in samples of the order parameter.
"""
