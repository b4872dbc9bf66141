"""One realization, step by step: flight, gate count, reversal."""

from typing import Any

import numpy as np

from .._jit import compiled, inlined, phase
from .._layout import COLUMNS, EARLY_RETURN, EXIT_COLUMNS, GIVEN, RUNNING, TO_DRAW
from .channel import channel_flight, transit_time
from .gate import gate_count
from .lanes import WIDTH, Lanes, ballot, copysign, count_bits, load, load_rows, lowest_bit, store, store_rows, where
from .memory import Entries, Particles, entries_in, particles_in
from .start import draw_start, launch
from .tally import tally
from .urn import urn_flight


@inlined
def step_end(job: Any, ledger: Any) -> float:
    end = min(ledger.now + job.step, job.t_burn if ledger.now < job.t_burn else job.t_end)
    return end if job.look == 0.0 else min(end, (ledger.looks + 1) * job.look)


@phase
def flight(job: Any, particles: Particles, entries: Entries, end: float) -> int:
    """List the particles that reach a mouth before `end`, or are inbound already, and return their number."""
    count, who = 0, entries.who
    for first in range(0, job.n, 64):
        arrivals = 0
        for lane in range(0, 64, WIDTH):
            arrivals |= ballot(load(particles.due, first + lane) < end) << lane
        found, count = count, count + count_bits(arrivals)
        while found < count:  # eight at a time, as an exact count would be a mispredicted branch
            for k in range(8):
                who[found + k] = first + lowest_bit(arrivals)
                arrivals &= arrivals - 1
            found += 8
    for k in range(WIDTH):  # a spare slot fills the last tile
        who[count + k] = job.n
    for k in range((count + WIDTH - 1) // WIDTH * WIDTH):
        entries.due[k], entries.transit[k] = particles.due[who[k]], particles.transit[who[k]]
    return count


@inlined
def note_exits(particles: Particles, entries: Entries, first: int, decided: int, column: int, values: Lanes) -> None:
    store(entries.held, 0, values)
    for lane in range(WIDTH):
        if decided >> lane & 1:
            particles.exits[EXIT_COLUMNS * entries.who[first + lane] + column] = entries.held[lane]


@phase
def reversal(job: Any, ledger: Any, particles: Particles, entries: Entries, count: int, end: float) -> int:
    """Send each decided particle back or across, and on through its urn. List the crossings for `tally`."""
    crossings = 0
    for first in range(0, count, WIDTH):
        due, transit, turn = load(entries.due, first), load(entries.transit, first), load(entries.turn, first)
        crossing = due + abs(transit)
        back = crossing > turn
        across = ~back & (crossing < end)
        decided = back | across
        if not ballot(decided):
            continue
        y, angle, cos, sin = load_rows(particles.aim, entries.who, first)
        stay, side = 2.0 * where(back, turn - due, abs(transit)), where(back, transit, -transit)
        exit_y, flip = channel_flight(job, y, sin, stay)
        time, aim, secant = urn_flight(job, exit_y, flip * angle, cos, flip * sin)
        next_due = due + stay + time
        if ballot(decided & ~(next_due >= end)):
            ledger.status = EARLY_RETURN
        if particles.traced:
            for column, values in enumerate((due, due + stay, exit_y, copysign(cos, side), flip * sin)):
                note_exits(particles, entries, first, ballot(decided), column, values)

        kept = where(decided, aim[0], y), where(decided, aim[1], angle), where(decided, aim[2], cos)
        store_rows(particles.aim, entries.who, first, (*kept, where(decided, aim[3], sin)))
        store(entries.time, first, where(decided, next_due, due))
        store(entries.turn, first, where(decided, copysign(transit_time(job, next_due, secant), side), transit))
        crossed = ballot(across)
        while crossed:
            k = first + lowest_bit(crossed)
            entries.key[crossings] = max(entries.due[k] + abs(entries.transit[k]), ledger.now)
            entries.transit[crossings] = entries.transit[k]
            crossings, crossed = crossings + 1, crossed & (crossed - 1)
        for k in range(first, first + WIDTH):
            particles.due[entries.who[k]], particles.transit[entries.who[k]] = entries.time[k], entries.turn[k]
    return crossings


@compiled
def advance(
    jobs: np.ndarray,
    ledgers: np.ndarray,
    flux: np.ndarray,
    state: np.ndarray,
    exits: np.ndarray,
    space: tuple[np.ndarray, np.ndarray],
    current: int,
    budget: float,
) -> int:
    """Run the jobs in turn from `current`, for about `budget` gate visits. Return the first unfinished one."""
    entries = entries_in(*space)
    while current < jobs.size:
        job, ledger, particles = jobs[current], ledgers[current], particles_in(state, flux[current], exits)
        if ledger.status == TO_DRAW:
            draw_start(job, ledger, particles, entries, state.size // COLUMNS)
        if budget < 0:
            break
        if ledger.status == GIVEN:
            launch(job, ledger, particles, entries)
            budget -= 3 * job.n
        while ledger.now < job.t_end and ledger.status == RUNNING and budget >= 0:
            end = step_end(job, ledger)
            count = flight(job, particles, entries, end)
            gate_count(job, ledger, entries, count, end)
            crossings = reversal(job, ledger, particles, entries, count, end)
            tally(job, ledger, particles, entries, crossings, end)
            ledger.now = end
            budget -= count + job.n / 128 + 4
        if ledger.now < job.t_end or ledger.status != RUNNING:
            break
        current += 1
        if budget < 0:
            break
    return current
