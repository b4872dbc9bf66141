"""Find the particles that are due at a mouth.

Behind a narrow mouth few are, so those due within the next steps are put on a watch list, and only it is scanned.
"""

from math import inf, sqrt
from typing import Any

import numpy as np

from ..._base.jit import inlined, not_inlined
from .access import list_bits, load, store
from .lanes import WIDTH, Pointer, ballot, broadcast
from .memory import Candidates, Particles

CANDIDATES_FROM = 24  # particles per entry, above which a watch list pays


@not_inlined
def scan(due: Pointer, size: int, end: float, found: Pointer, candidates: Candidates) -> int:
    """List each i < size with due[i] < end, in order, and return their number. Reads up to a multiple of 64."""
    words = 0
    for first in range(0, size, 64):
        word = 0
        for lane in range(0, 64, WIDTH):
            word |= ballot(load(due, first + lane) < end) << lane
        candidates.words[words], candidates.offsets[words] = word, first
        words += word != 0
    count = 0
    for k in range(words):
        count += list_bits(found, count, candidates.words[k], candidates.offsets[k])
    return count


@inlined
def candidates_span(job: Any) -> float:
    """The time that a watch list should cover, or 0 for none. The square root balances the two scans."""
    particles_per_entry = job.n / (job.visit_rate * job.step)
    return sqrt(particles_per_entry) * job.step if particles_per_entry > CANDIDATES_FROM else 0.0


@inlined
def renew_candidates(job: Any, particles: Particles, candidates: Candidates, until: float) -> int:
    size = scan(particles.due, np.int64(job.n), until, candidates.who, candidates)
    for k in range(size):
        candidates.due[k] = particles.due[candidates.who[k]]
    for lane in range(0, 64, WIDTH):
        store(candidates.due, size + lane, broadcast(inf))
    return size
