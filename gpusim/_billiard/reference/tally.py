"""The tally of the reference engine: what each crossing and each reversal adds to the accumulators and to the log."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from ..._base.jit import inlined
from ..layout import ALL_VISITS, BOUNDARY_GATE, GATE_URN, NO_LOG
from ..states.positions import IN_GATE


class Tally(NamedTuple):
    """The records of one realization, which records.py describes."""

    accumulators: np.ndarray  # This is an array of one record.
    urns: np.ndarray
    net_crossings: np.ndarray  # It runs over a network's channels, and is empty for a table with two urns.
    visits: np.ndarray  # This is the buffer of the log.
    averaging: bool  # The realization is past t_burn.


@inlined
def log_visit(tally: Tally, particle: int, gate: int, start: float, u: float, v: float) -> None:
    """Append a visit that ends now to the buffer."""
    accumulators = tally.accumulators[0]
    visit = tally.visits[accumulators.logged]
    accumulators.logged += 1
    visit.start, visit.end = start, accumulators.now
    visit.u, visit.v = u, v
    visit.particle = particle
    visit.gate = gate


@inlined
def tally_reversal(job: Any, tally: Tally, gas: np.ndarray, particles: list[int]) -> None:
    """Count the reversal of one gate, which turns these particles back."""
    tally.accumulators[0].reversals += 1
    if tally.averaging and job.log == ALL_VISITS:
        for particle in particles:
            p = gas[particle]
            log_visit(tally, particle, ~p.gate, p.entry_time, p.entry_u, p.entry_v)


@inlined
def change_content(job: Any, tally: Tally, urn: int, change: int) -> None:
    """Change the content of an urn, and with it the deviation Σ|K·n_k − N|."""
    before = tally.urns[urn].content
    after = before + change
    tally.urns[urn].content = after
    tally.accumulators[0].deviation += abs(job.urns * after - job.n) - abs(job.urns * before - job.n)


@inlined
def tally_crossing(job: Any, gates: np.ndarray, tally: Tally, p: Any, particle: int) -> None:
    """Count a particle that has just crossed the middle of a channel or the periodic boundary, and has its new gate."""
    accumulators = tally.accumulators[0]
    now = accumulators.now
    is_network = tally.net_crossings.size > 0
    old_gate = p.gate ^ 1
    direction = 1 if p.gate > old_gate else -1  # With two urns, this is 1 from the left urn to the right.

    # Integrate what has been constant since the last crossing.
    elapsed = now - accumulators.last_crossing
    accumulators.last_crossing = now
    accumulators.signed_sum += accumulators.surplus * elapsed
    accumulators.absolute_sum += (accumulators.deviation if is_network else abs(accumulators.surplus)) * elapsed

    # Add the particle's stay to the sums of the urn that it leaves.
    old_urn = gates[old_gate, GATE_URN]
    stay = now - p.arrival_time
    p.arrival_time = now
    tally.urns[old_urn].occupancy_sum += stay
    tally.urns[old_urn].energy_sum += 0.5 * p.speed * p.speed * stay
    change_content(job, tally, old_urn, -1)
    change_content(job, tally, gates[p.gate, GATE_URN], 1)

    if is_network:
        tally.net_crossings[p.gate // 2] += direction
    else:
        accumulators.surplus += 2 * direction
    if p.in_channel == IN_GATE:
        accumulators.crossings += 1
        accumulators.passages += direction
    else:
        accumulators.second_crossings += 1
        accumulators.second_passages -= direction  # Whoever passes the boundary towards +x arrives on the left.

    if tally.urns[0].content == job.target and accumulators.passage_time == inf:
        accumulators.passage_time = now

    if tally.averaging and job.log != NO_LOG:
        if p.in_channel == IN_GATE:
            log_visit(tally, particle, old_gate, p.entry_time, p.entry_u, p.entry_v)
        else:
            log_visit(tally, particle, BOUNDARY_GATE + old_gate, now, abs(p.u), p.v)
