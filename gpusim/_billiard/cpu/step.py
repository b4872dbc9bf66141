"""One realization, step by step: flight, gate count, reversal."""

from math import inf
from typing import Any

import numpy as np

from ..._base.jit import compiled, inlined, not_inlined, spliced
from ..layout import COLUMNS, EARLY_RETURN, GIVEN, RUNNING, TO_DRAW
from .access import load_for, load_rows, pointer, prefetch, store, store_rows
from .clock import FLIGHT, GATE_COUNT, REVERSAL, START, TALLY, lap
from .flights import count_own, flown, next_entry
from .gate import gate_count
from .lanes import WIDTH, Lanes, ballot, copysign, full_tile, lane_count, like, lowest_bit, where
from .memory import Candidates, Entries, Particles, lists_in, particles_in
from .scan import candidates_span, renew_candidates, scan
from .start import draw_start, launch
from .tally import count_events, tally

CACHED = 16_384  # particles whose state stays in the second cache


@inlined
def step_end(job: Any, accumulators: Any) -> float:
    end = min(accumulators.now + job.step, job.t_stop, job.t_burn if accumulators.now < job.t_burn else inf)
    return end if job.gate_period == 0.0 else min(end, (accumulators.looks + 1) * job.gate_period)


@not_inlined
def flight(job: Any, particles: Particles, entries: Entries, candidates: Candidates, watched: int, end: float) -> int:
    """List the particles that are due before `end`, as those are that are inbound already, and return their number."""
    who = entries.who
    if watched < 0:
        count = scan(particles.due, np.int64(job.n), end, who, candidates)
    else:
        count = scan(candidates.due, watched, end, candidates.found, candidates)
        for k in range(count):
            who[k] = candidates.who[candidates.found[k]]
    for k in range(WIDTH):  # a spare slot fills the last tile
        who[count + k] = job.n
    for k in range((count + WIDTH - 1) // WIDTH * WIDTH):
        entries.due[k], entries.transit[k] = particles.due[who[k]], particles.transit[who[k]]
    return count


@inlined
def reverse_tile(
    job: Any, accumulators: Any, particles: Particles, entries: Entries, first: int, end: float, tile: Lanes
) -> int:
    """Returns a bit for each entry that has crossed."""
    due, transit = load_for(entries.due, first, tile), load_for(entries.transit, first, tile)
    crossing, turn, target = due + abs(transit), load_for(entries.turn, first, tile), entries.order
    back = crossing > turn
    across = ~back & (crossing < end)
    decided = back | across
    if not ballot(decided):
        return 0
    store(target, 0, where(decided, load_for(entries.who, first, tile), job.n))  # the spare slot takes the others'

    aim = load_rows(particles.aim, entries.who, first, tile)
    stay, side = 2.0 * where(back, turn - due, abs(transit)), where(back, transit, -transit)
    due, transit, aim, soonest = next_entry(job, accumulators, particles, target, due, stay, side, aim)
    if ballot(decided & ~(soonest >= end)):
        accumulators.status = EARLY_RETURN

    store(entries.time, 0, due)
    store(entries.held, 0, copysign(transit, side))
    store_rows(particles.aim, target, 0, aim)
    for lane in range(lane_count(tile)):
        i = target[lane]
        particles.due[i], particles.transit[i] = entries.time[lane], entries.held[lane]
    return ballot(across)


@not_inlined
def reversal(job: Any, accumulators: Any, particles: Particles, entries: Entries, count: int, end: float) -> int:
    """Send each decided particle back or across, and on through its urn. List the crossings for `tally`."""
    crossings, full = 0, full_tile(particles.aim)
    size = lane_count(full)
    for first in range(0, count, size):
        if job.n > CACHED:
            for k in range(first + size, min(first + 2 * size, count)):
                prefetch(particles.aim, 4 * entries.who[k])
                prefetch(particles.due, entries.who[k])
                prefetch(particles.transit, entries.who[k])
        if size == WIDTH or count - first > WIDTH:
            crossed = reverse_tile(job, accumulators, particles, entries, first, end, full)
        else:
            crossed = reverse_tile(job, accumulators, particles, entries, first, end, like(particles.aim, 0.0))
        while crossed:
            k = first + lowest_bit(crossed)
            entries.key[crossings] = max(entries.due[k] + abs(entries.transit[k]), accumulators.now)
            entries.transit[crossings] = entries.transit[k]
            crossings, crossed = crossings + 1, crossed & (crossed - 1)
    particles.due[job.n] = inf
    return crossings


@spliced
def run(
    job: Any,
    accumulators: Any,
    particles: Particles,
    lists: tuple[Entries, Candidates],
    clock: np.ndarray,
    budget: float,
) -> float:
    """Step until t_stop or until the budget is spent, and return what is left of it."""
    entries, candidates = lists
    span, watched, watched_until = candidates_span(job), np.int64(-1), 0.0
    catching_up = False
    while ((accumulators.now < job.t_stop and budget >= 0) or catching_up) and accumulators.status == RUNNING:
        end = step_end(job, accumulators)
        if span and end > watched_until:
            watched_until = end + span
            watched = renew_candidates(job, particles, candidates, watched_until)

        listed = flight(job, particles, entries, candidates, watched, end)
        count, gated, passages, effort = flown(job, accumulators, particles, entries, listed, end)
        lap(clock, FLIGHT)
        reversals = gate_count(job, accumulators, entries, count, gated, end)
        lap(clock, GATE_COUNT)
        crossings = reversal(job, accumulators, particles, entries, count, end)
        for k in range(passages):
            entries.key[crossings], entries.transit[crossings] = abs(entries.passages[k]), 0.0 * entries.passages[k]
            crossings += 1
        lap(clock, REVERSAL)

        if particles.counted:
            count_events(job, particles, entries, crossings, reversals)
        count_own(job, accumulators, entries, crossings)
        tally(job, accumulators, particles, entries, crossings, end)
        for k in range(listed if span else 0):
            candidates.due[candidates.found[k]] = particles.due[candidates.who[candidates.found[k]]]
        lap(clock, TALLY)
        # Where flight goes bounce by bounce, those who have just left the channel get to a stop in a step of no length.
        catching_up = job.bounce_rate > 0.0 and accumulators.now < job.t_stop <= end
        accumulators.now = end
        budget -= effort + job.n / 128 + 4
    return budget


@compiled
def advance(
    jobs: np.ndarray,
    batch_accumulators: np.ndarray,
    content_change: np.ndarray,
    counts: np.ndarray,
    state: np.ndarray,
    aim: np.ndarray,
    exits: np.ndarray,
    walls: Any,
    space: tuple[np.ndarray, np.ndarray, np.ndarray],
    clock: np.ndarray,
    current: int,
    budget: float,
) -> int:
    """Run the jobs in turn from `current`, for about `budget` gate visits. Return the first unfinished one.

    With a negative budget, that job's start is only drawn. The type of `aim` sets the precision; in float64 it is
    the last columns of `state`, where the starts are.
    """
    lists, starts = lists_in(*space), pointer(state, 2 * (state.size // COLUMNS))
    while current < jobs.size:
        job, accumulators = jobs[current], batch_accumulators[current]
        particles = particles_in(state, aim, content_change, counts, exits, walls, current)
        lap(clock, START)
        if accumulators.status == TO_DRAW:
            draw_start(job, accumulators, particles, starts, lists[0], state.size // COLUMNS)
        if accumulators.status == GIVEN and budget >= 0:
            launch(job, accumulators, particles, starts, lists[0])
            budget -= 2 * job.n
        lap(clock, START)
        budget = run(job, accumulators, particles, lists, clock, budget)
        if accumulators.now < job.t_end or accumulators.status != RUNNING:
            break
        current += 1
        if budget < 0:
            break
    return current
