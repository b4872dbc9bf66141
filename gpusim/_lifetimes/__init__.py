"""The lifetimes of the two phases, by direct counting or by forward flux sampling. docs/lifetimes.md has the method.

The physics is in three kinds of task: the survey of the `basins`, the `pilot` that places the interfaces, and the
`repeats` that measure. Each is written as plain steps on the replicas of `tasks`. A `sampler` chooses the tasks for one
model, `estimate` turns their records into lifetimes, and `search` chooses the models for `coexistence`. `workload` and
`work_unit` only get tasks run, and `measurement` holds a call's settings and stored work.

Within this package, the order parameter is the whole number |N_R − N_L|, and times are counted in its samples. A
*relaxation time* is about one trip, in which each particle comes to a gate once. A task's `patience` is the most
samples that one of its trials may take. A replica that has left its phase *lands* when it reaches the other's home.
"""
