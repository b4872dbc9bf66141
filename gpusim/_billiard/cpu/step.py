"""Advance realizations step by step.

A step is so short that a particle which leaves a channel cannot enter one again within it. All entries of a step are
therefore known when it begins, and it can be worked in stages: scan, flight, gate count, departure and tally.
docs/method.md explains why the result is exact.
"""

from typing import Any

import numpy as np

from ..._base.jit import compiled, inlined, spliced
from ..layout import COLUMNS, GIVEN, RUNNING, TO_DRAW
from . import gate_rules
from .access import pointer
from .clock import DEPARTURE, FLIGHT, GATE_COUNT, SCAN, START, TALLY, lap
from .departure import departure
from .flights import flight
from .gate_count import gate_count
from .memory import Outputs, Particles, Walls, WorkSpace, outputs_of, particles_in, walls_in, work_space_in
from .scan import NO_CANDIDATES, candidate_span, renew_candidates, scan, update_candidates
from .start import draw_start, launch
from .tally import tally


@inlined
def step_end(job: Any, accumulators: Any) -> float:
    """Return the end of the next step. No step passes t_burn, t_stop, or a time that the gate rule asks for."""
    end = min(accumulators.now + job.step, job.t_stop, gate_rules.latest_step_end(job, accumulators))
    return min(end, job.t_burn) if accumulators.now < job.t_burn else end


@spliced
def take_steps(
    table: Any,
    job: Any,
    accumulators: Any,
    particles: Particles,
    walls: Walls,
    outputs: Outputs,
    work: WorkSpace,
    clock: np.ndarray,
    budget: float,
) -> float:
    """Take steps until t_stop, a fault, or the end of the budget of gate visits. Return what is left of the budget."""
    entries = work.entries
    span = candidate_span(job)
    candidates = NO_CANDIDATES
    candidates_until = 0.0
    catching_up = False
    while accumulators.status == RUNNING and (catching_up or (accumulators.now < job.t_stop and budget >= 0)):
        end = step_end(job, accumulators)
        if span > 0.0 and end > candidates_until:
            candidates_until = end + span
            candidates = renew_candidates(job, particles, work.candidates, work.hits, candidates_until)
        listed = scan(job, particles, entries, work.candidates, work.hits, candidates, end)
        lap(clock, SCAN)

        count, passages, effort = flight(
            table, job, accumulators, particles, walls, entries, listed, work.flying, work.crossings, end
        )
        lap(clock, FLIGHT)

        reversals = gate_count(
            job, accumulators, entries, count, work.by_gate, work.gate, work.sorting, work.reversals, end
        )
        lap(clock, GATE_COUNT)

        crossings = departure(
            table, job, accumulators, particles, entries, count, work.departing, work.crossings, passages, end
        )
        if span > 0.0:
            update_candidates(particles, work.candidates, listed)
        lap(clock, DEPARTURE)

        tally(job, accumulators, outputs, work.crossings, crossings, work.reversals, reversals, work.sorting, end)
        lap(clock, TALLY)

        # In a `Table`, the particles that have just left the channel have not flown yet. Before the engine halts, one
        # more step of no length flies them up to t_stop.
        catching_up = job.bounce_rate > 0.0 and accumulators.now < job.t_stop <= end
        accumulators.now = end
        budget -= effort + job.n / 128 + 4  # The last two terms are the scan and the step's overhead.
    return budget


@compiled
def advance(
    table: Any,
    jobs: np.ndarray,
    batch_accumulators: np.ndarray,
    content_change: np.ndarray,
    counts: np.ndarray,
    state: np.ndarray,
    coordinates: np.ndarray,
    exits: np.ndarray,
    wall_arrays: Any,
    buffers: Any,
    clock: np.ndarray,
    current: int,
    budget: float,
) -> int:
    """Run the jobs in turn from number `current`, for about `budget` gate visits. Return the first unfinished one.

    With a negative budget, the start of job `current` is only drawn. This function is compiled anew for each type of
    `table`, which is one of `flights.TABLES`, and for each precision of `coordinates`.
    """
    work = work_space_in(*buffers)
    walls = walls_in(wall_arrays)
    particles = particles_in(state, coordinates, exits)
    padded_size = state.size // COLUMNS
    starts = pointer(state, 2 * padded_size)  # A start is in float64, whatever the precision of the flights.
    while current < jobs.size:
        job = jobs[current]
        accumulators = batch_accumulators[current]
        outputs = outputs_of(current, content_change, counts)
        lap(clock, START)
        if accumulators.status == TO_DRAW:
            draw_start(job, accumulators, particles, starts, work.proposals, padded_size)
        if accumulators.status == GIVEN and budget >= 0:
            launch(table, job, accumulators, particles, starts, work.departing.particle)
            budget -= 2 * job.n
        lap(clock, START)
        budget = take_steps(table, job, accumulators, particles, walls, outputs, work, clock, budget)
        if accumulators.now < job.t_end or accumulators.status != RUNNING:
            break
        current += 1
        if budget < 0:
            break
    return current
