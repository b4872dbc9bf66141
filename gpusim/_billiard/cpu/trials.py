"""The compiled part of the replicas that `switching` uses: the kick that parts two of them, and the run of a trial."""

from math import inf
from typing import Any

import numpy as np

from ..._base.jit import compiled
from ..layout import RUNNING
from .flights import kick_particle
from .memory import OutputArrays, StateArrays, particles_in
from .start import MOST_TRIES, philox, uniform
from .step import advance


@compiled
def kick_replica(table: Any, jobs: np.ndarray, now: float, state_arrays: StateArrays, stream: int, kick: float) -> None:
    """Move each particle of a new replica a little, by random numbers from the given stream."""
    job = jobs[0]
    particles = particles_in(state_arrays)
    key0, key1, key2 = np.uint64(job.key[0]), np.uint64(job.key[1]), np.uint64(job.key[2])
    attempt = np.uint64(MOST_TRIES)  # No start gets as far as this attempt, so none has used these random numbers.
    for particle in range(job.n):
        words = philox(np.uint64(particle), attempt, np.uint64(stream), key2, key0, key1)
        first = 2.0 * uniform(words[0]) - 1.0
        second = 2.0 * uniform(words[1]) - 1.0
        kick_particle(table, job, now, particles, particle, kick, first, second)


@compiled
def run_trial(
    table: Any,
    jobs: np.ndarray,
    trials: np.ndarray,
    batch_accumulators: np.ndarray,
    state_arrays: StateArrays,
    output_arrays: OutputArrays,
    wall_arrays: Any,
    buffers: Any,
    bins: np.ndarray,
    histogram: np.ndarray,
    period: float,
    most_samples: int,
) -> None:
    """Take one trial further by up to `most_samples` periods, and sample the order parameter after each.

    `jobs`, `trials` and `batch_accumulators` have one record each.
    """
    job = jobs[0]
    trial = trials[0]
    accumulators = batch_accumulators[0]
    no_clock = np.empty(0, np.int64)
    for _ in range(most_samples):
        job.t_burn = job.t_end = job.t_stop = accumulators.now + period
        advance(
            table,
            jobs,
            batch_accumulators,
            state_arrays,
            output_arrays,
            wall_arrays,
            buffers,
            no_clock,
            np.int64(0),
            inf,
        )
        order_parameter = abs(accumulators.surplus)
        trial.order_parameter = order_parameter
        trial.samples += 1
        trial.least = min(trial.least, order_parameter)
        trial.most = max(trial.most, order_parameter)
        histogram[bins[order_parameter]] += 1
        between_bounds = trial.low < order_parameter < trial.high
        if not between_bounds or trial.samples >= trial.most_samples or accumulators.status != RUNNING:
            trial.ended = 1
            break
