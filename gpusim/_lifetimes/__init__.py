"""The lifetimes of the two phases, by direct counting or by forward flux sampling. docs/lifetimes.md has the method.

The physics is in three kinds of task: the survey of `basins`, the `pilot`, and the `repeats`. Each is written as plain
steps on a `Swarm` of copies. A `campaign` chooses the tasks for one model, `estimate` turns them into lifetimes, and
`search` chooses the models. `crew` and `driver` only run tasks, and `archive` keeps them.
"""
