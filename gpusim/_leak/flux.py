"""The flux model of a network: each urn gains what its neighbours' gates let through, and loses what its own do.

Channel c has the gates 2c and 2c + 1, and what crosses from one of them enters the urn of the other.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import BDF

from .balance import URN_SHARES, Gate

TOLERANCE = 1e-8  # This is the relative error that is allowed in each step of the integration.
MOST_STEPS = 200_000


def _groups(keys: list[Any]) -> dict[Any, np.ndarray]:
    """Return the indices at which each distinct key stands."""
    groups: dict[Any, list[int]] = {}
    for index, key in enumerate(keys):
        groups.setdefault(key, []).append(index)
    return {key: np.array(indices) for key, indices in groups.items()}


class FluxModel:
    """The equations for the contents of a network's urns.

    `gate_urns` and `thresholds` have an entry for each gate. `entry_rates` and `loads` have one for each urn: the rate
    of entries and the load that each particle in it gives each of its gates. `gate_for` returns the estimate of a gate
    with a given threshold.
    """

    def __init__(
        self,
        n: int,
        gate_urns: np.ndarray,
        thresholds: list[int],
        entry_rates: np.ndarray,
        loads: np.ndarray,
        gate_for: Callable[[int], Gate],
    ) -> None:
        self.gate_urns = gate_urns
        self.entry_rates = entry_rates
        self.loads = loads
        self.gates_by_threshold = _groups(thresholds)
        self.estimates = {threshold: gate_for(threshold) for threshold in self.gates_by_threshold}

        # These sparse matrices give each urn's net gain from the gates' fluxes, and each gate's urn.
        gates = np.arange(gate_urns.size)
        self.urn_of_gate = sparse.csr_array((np.ones(gates.size), (gates, gate_urns)), (gates.size, loads.size))
        self.gains = (self.urn_of_gate[gates ^ 1] - self.urn_of_gate).T.tocsr()

        # An urn's content includes its gates. Those hold twice the number inbound, since each particle takes as long to
        # get out as it took to get in. Urns with the same thresholds share one relation between the two numbers.
        own_thresholds: list[list[int]] = [[] for _ in loads]
        for urn, threshold in zip(gate_urns, thresholds, strict=True):
            own_thresholds[urn].append(threshold)
        in_urn = n * URN_SHARES
        self.relations = []
        for kind, urns in _groups([tuple(sorted(each)) for each in own_thresholds]).items():
            load = loads[urns[0]] * in_urn
            in_gates = sum(2 * kind.count(each) * self.estimates[each].held(load)[0] for each in set(kind))
            if np.any(in_gates):
                contents = np.maximum.accumulate(in_urn + in_gates)
                self.relations.append((urns, contents, contents - in_urn))

    def gate_fluxes(self, content: np.ndarray) -> np.ndarray:
        """Return the rate at which particles cross from each gate. The last axis of `content` runs over the urns."""
        # The integrator may overshoot an empty urn a little. A kink at 0 would stall it, so the flux is made odd.
        in_urn = np.abs(content, dtype=float)
        for urns, contents, in_gates in self.relations:
            in_urn[..., urns] -= np.interp(in_urn[..., urns], contents, in_gates)
        fluxes = (self.entry_rates * np.sign(content) * in_urn)[..., self.gate_urns]
        loads = (self.loads * in_urn)[..., self.gate_urns]
        for threshold, gates in self.gates_by_threshold.items():
            fluxes[..., gates] *= np.exp(self.estimates[threshold].log_passing(loads[..., gates]))
        return fluxes

    def currents(self, content: np.ndarray) -> np.ndarray:
        """Return each channel's net rate of crossings, from the urn of its first gate to that of its second."""
        fluxes = self.gate_fluxes(content)
        return fluxes[..., ::2] - fluxes[..., 1::2]

    def _change(self, time: float, content: np.ndarray) -> np.ndarray:
        return self.gains @ self.gate_fluxes(content)

    def _jacobian(self, time: float, content: np.ndarray) -> Any:
        """Return the derivatives of `_change`. A gate's flux depends on its own urn only, so one difference serves."""
        content = np.abs(content)
        step = 1e-6 * (content + 1e-3)
        slopes = (self.gate_fluxes(content + step) - self.gate_fluxes(content)) / step[self.gate_urns]
        return sparse.csc_matrix(self.gains @ self.urn_of_gate.multiply(slopes[:, None]))

    def contents(self, start: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the contents over (time, urn), from those at t = 0. The times must not fall.

        The steps are implicit, so that they can grow without bound while a cluster hardly leaks.
        """
        found = np.tile(start, (times.size, 1))
        done = int(np.searchsorted(times, 0, side="right"))
        if done == times.size:
            return found
        solver = BDF(self._change, 0, start, times[-1], rtol=TOLERANCE, atol=TOLERANCE, jac=self._jacobian)
        for _ in range(MOST_STEPS):
            solver.step()
            if solver.status == "failed":
                break
            reached = int(np.searchsorted(times, solver.t, side="right"))
            if reached > done:
                found[done:reached] = solver.dense_output()(times[done:reached]).T
                done = reached
            if done == times.size:
                return np.maximum(found, 0)
        raise ValueError(f"the flux model cannot be followed beyond t = {solver.t:.6g}; ask for earlier times")
