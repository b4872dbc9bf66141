"""The scan, the first stage of a step: list the particles that act in it.

A particle acts if its `entry_time` is before the end of the step, which includes those that are still inbound.
Behind a narrow mouth very few do. Then the particles that will act within the next several steps are copied to a short
list of candidates, and only that list is scanned in each step.
"""

from math import inf, sqrt
from typing import Any

import numpy as np

from ..._base.jit import inlined, not_inlined
from .access import list_bits, load, store
from .lanes import WIDTH, Pointer, ballot, broadcast
from .memory import Candidates, Entries, Groups, Particles
from .numbering import copy_gates

CANDIDATES_FROM = 24  # A list of candidates pays if there are more particles than this for each entry of a step.
NO_CANDIDATES = np.int64(-1)


@not_inlined
def list_earlier(times: Pointer, size: int, end: float, found: Pointer, groups: Groups) -> int:
    """Write each i < size with times[i] < end to `found`, in order, and return their number.

    `times` must be padded with ∞ up to a multiple of 64.
    """
    words = 0
    for first in range(0, size, 64):
        word = 0
        for lane in range(0, 64, WIDTH):
            word |= ballot(load(times, first + lane) < end) << lane
        # An empty word is written too and then overwritten, which saves a branch that is hard to predict.
        groups.word[words] = word
        groups.first_particle[words] = first
        words += word != 0
    count = 0
    for k in range(words):
        count += list_bits(found, count, groups.word[k], groups.first_particle[k])
    return count


@inlined
def candidate_span(job: Any) -> float:
    """Return the time that one list of candidates should cover, or 0 if no list pays.

    The square root balances the cost of renewing the list against the cost of scanning it.
    """
    particles_per_entry = job.n / (job.visit_rate * job.step)
    return sqrt(particles_per_entry) * job.step if particles_per_entry > CANDIDATES_FROM else 0.0


@inlined
def renew_candidates(job: Any, particles: Particles, candidates: Candidates, groups: Groups, until: float) -> int:
    """List the particles that act before the time `until` as the candidates, and return their number."""
    size = list_earlier(particles.entry_time, np.int64(job.n), until, candidates.particle, groups)
    for k in range(size):
        candidates.entry_time[k] = particles.entry_time[candidates.particle[k]]
    for lane in range(0, 64, WIDTH):
        store(candidates.entry_time, size + lane, broadcast(inf))
    return size


@inlined
def update_candidates(particles: Particles, candidates: Candidates, count: int) -> None:
    """Copy the new entry times of the `count` candidates that have acted in this step."""
    for k in range(count):
        candidate = candidates.found[k]
        candidates.entry_time[candidate] = particles.entry_time[candidates.particle[candidate]]


@not_inlined
def scan(
    table: Any,
    job: Any,
    particles: Particles,
    entries: Entries,
    candidates: Candidates,
    groups: Groups,
    size: int,
    end: float,
) -> int:
    """Fill `entries` with the particles that act before `end`, and return their number.

    `size` is the number of candidates, or NO_CANDIDATES if all particles are to be scanned.
    """
    if size == NO_CANDIDATES:
        count = list_earlier(particles.entry_time, np.int64(job.n), end, entries.particle, groups)
    else:
        count = list_earlier(candidates.entry_time, size, end, candidates.found, groups)
        for k in range(count):
            entries.particle[k] = candidates.particle[candidates.found[k]]
    # The last tile is filled up with the spare particle, number n, which never enters and is in no gate.
    for k in range(WIDTH):
        entries.particle[count + k] = job.n
    particles.transit_time[job.n] = 0.0
    for k in range((count + WIDTH - 1) // WIDTH * WIDTH):
        particle = entries.particle[k]
        entries.entry_time[k] = particles.entry_time[particle]
        entries.transit_time[k] = particles.transit_time[particle]
    copy_gates(table, job, particles, entries, count)
    return count
