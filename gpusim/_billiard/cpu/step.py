"""Advance realizations step by step.

A step is so short that a particle which leaves a channel cannot enter one again within it. All entries of a step are
therefore known when it begins, and it can be worked in stages: scan, flight, gate count, departure and tally.
docs/method.md explains why the result is exact.
"""

from typing import Any

import numpy as np

from ..._base.jit import compiled, inlined, spliced
from ..layout import GIVEN, RUNNING, TO_DRAW
from . import gate_rules
from .access import pointer, shifted
from .clock import DEPARTURE, FLIGHT, GATE_COUNT, SCAN, START, TALLY, lap
from .departure import departure
from .flights import flight
from .gate_count import gate_count
from .log import log_is_full
from .memory import (
    OutputArrays,
    Outputs,
    Particles,
    StateArrays,
    Walls,
    WorkSpace,
    outputs_in,
    particles_in,
    walls_in,
    work_space_in,
)
from .scan import NO_CANDIDATES, candidate_span, renew_candidates, scan, update_candidates
from .start import draw_start, fly_from_start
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
    graph = shifted(walls.integers, job.walls)  # Only a network reads this; see numbering.py.
    span = candidate_span(job)  # This is 0 unless the scan goes by a list of candidates; see scan.py.
    candidates = NO_CANDIDATES
    candidates_until = 0.0
    catching_up = False
    while accumulators.status == RUNNING and (catching_up or (accumulators.now < job.t_stop and budget >= 0)):
        end = step_end(job, accumulators)
        if span > 0.0 and end > candidates_until:
            candidates_until = end + span
            candidates = renew_candidates(job, particles, work.candidates, work.groups, candidates_until)
        listed = scan(table, job, particles, entries, work.candidates, work.groups, candidates, end)
        lap(clock, SCAN)

        count, passages, effort = flight(
            table,
            job,
            accumulators,
            particles,
            walls,
            entries,
            listed,
            work.flying,
            work.crossings,
            outputs.visits,
            end,
        )
        lap(clock, FLIGHT)

        reversals = gate_count(
            table, job, accumulators, graph, entries, count, work.by_gate, work.sorting, work.reversals, end
        )
        lap(clock, GATE_COUNT)

        crossings = departure(
            table,
            job,
            accumulators,
            graph,
            particles,
            entries,
            count,
            work.departing,
            work.crossings,
            passages,
            outputs.visits,
            end,
        )
        if span > 0.0:
            update_candidates(particles, work.candidates, listed)
        lap(clock, DEPARTURE)

        tally(
            table,
            job,
            accumulators,
            graph,
            particles.speed,
            outputs,
            work.crossings,
            crossings,
            work.reversals,
            reversals,
            work.sorting,
            end,
        )
        lap(clock, TALLY)

        # In a `Table`, the particles that have just left the channel have not flown yet. Before the engine halts, one
        # more step of no length flies them up to t_stop.
        catching_up = job.bounce_rate > 0.0 and accumulators.now < job.t_stop <= end
        accumulators.now = end
        # The terms after `effort` are the fixed costs of a step, also counted in gate visits.
        budget -= effort + job.n / 128 + job.gates / 16 + 4
        if log_is_full(outputs.visits, accumulators):
            budget = -1.0
    return budget


@compiled
def advance(
    table: Any,
    jobs: np.ndarray,
    batch_accumulators: np.ndarray,
    state_arrays: StateArrays,
    output_arrays: OutputArrays,
    wall_arrays: Any,
    buffers: Any,
    clock: np.ndarray,
    current: int,
    budget: float,
) -> int:
    """Run the jobs in turn from number `current`, for about `budget` gate visits. Return the first unfinished one.

    With a negative budget, the start of job `current` is only drawn. This function is compiled anew for each variant,
    as variants.py explains.
    """
    work = work_space_in(*buffers)
    walls = walls_in(wall_arrays)
    particles = particles_in(state_arrays)
    padded_size = state_arrays.coordinates.size // 4
    starts = pointer(state_arrays.state, 2 * padded_size)  # A start is in float64 in both precisions.
    while current < jobs.size:
        job = jobs[current]
        accumulators = batch_accumulators[current]
        outputs = outputs_in(output_arrays, current)
        lap(clock, START)
        # A job's status goes from TO_DRAW to GIVEN once it has a start, and to RUNNING after its first flights.
        if accumulators.status == TO_DRAW:
            draw_start(table, job, accumulators, particles, starts, work.proposals, padded_size)
        if accumulators.status == GIVEN and budget >= 0:
            fly_from_start(table, job, accumulators, particles, starts, work.departing.particle)
            budget -= 2 * job.n
        lap(clock, START)
        budget = take_steps(table, job, accumulators, particles, walls, outputs, work, clock, budget)
        if accumulators.now < job.t_end or accumulators.status != RUNNING:
            break
        current += 1
        if budget < 0:
            break
    return current
