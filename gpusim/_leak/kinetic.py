"""The kinetic theory of two urns, which keeps a flux for each side and each class of |θ|.

The theory is solved at given *ratios*: the rate of entries of the left gate over that of the right. Most ratios are not
steady. They are held in place by a *source*, which puts particles into the right urn and takes as many from the left,
with the angles of equilibrium. A steady state is a ratio that needs no source.

Arrays run over (ratio, side, class), and the right side comes first.
"""

from typing import NamedTuple

import numpy as np

from . import angles
from .angles import CLASSES, TRANSITS, UNIFORM
from .balance import SteadyState, with_mirrored

MOST_ITERATIONS = 40
DAMPING = 0.8  # Each iteration goes this share of the way to its solution.
RATIOS = np.r_[np.geomspace(1e-9, 1e-3, 5), np.linspace(0.05, 1, 40)[:-1] ** 2, 0.99]


class Flow(NamedTuple):
    """The state of the gas at each of some ratios."""

    outflow: np.ndarray  # The log of what the left side loses over what it gains.
    imbalance: np.ndarray
    drift: np.ndarray  # The net rate at which particles go from left to right.
    noise: np.ndarray  # The rate at which the variance of their number grows.
    current: np.ndarray  # The net rate through the second channel, out of the right urn.
    leaving: np.ndarray  # The flux from the gated channel into the urns, by side and class.


class Circuit:
    """Two equal urns, their gated channel and their second channel, if they have one.

    `flux` and `times` describe an urn, as `urn_map` returns them. Inside this class, time is in units of the quickest
    transit of a gate.
    """

    def __init__(
        self, n: float, threshold: int, length: float, second_length: float, flux: np.ndarray, times: np.ndarray
    ) -> None:
        self.n = n
        self.threshold = threshold
        self.time_unit = length / 2
        self.times = times / self.time_unit
        self.second_length = second_length / self.time_unit
        self.source = np.outer([1, -1], flux.sum(axis=0))

        # An urn's classes are those of the gate's mouth, followed by those of the second channel's.
        gate = slice(CLASSES)
        second = slice(CLASSES, None)
        chances = flux / flux.sum(axis=0)  # This is the chance to leave in a class, by the class of entry.
        same_side = np.eye(2)
        other_side = same_side[::-1]
        second_to_gate = np.kron(other_side, chances[gate, second])
        # A particle may pass through the second channel any number of times. Solving with this matrix sums over them.
        passages = np.eye(2 * len(times[second])) - np.kron(other_side, chances[second, second])

        # These matrices take the flux out of the gated channel to the entries of the second channel and of the gates.
        self.to_second = np.linalg.solve(passages, np.kron(same_side, chances[second, gate]))
        self.to_gate = np.kron(same_side, chances[gate, gate]) + second_to_gate @ self.to_second
        # These vectors are the entries that a source of unit strength causes.
        from_source = self.source @ chances.T
        self.source_to_second = np.linalg.solve(passages, from_source[:, second].ravel())
        self.source_to_gate = from_source[:, gate].ravel() + second_to_gate @ self.source_to_second

    def _mixes(self, ratio: np.ndarray, passing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each gate's steady mix of angles at these passing shares, and the strength of the source.

        The unknowns are the entries by side and class, and that strength. The right gate's entries add up to 1.
        """
        size = 2 * CLASSES
        passing = passing.reshape(ratio.size, 1, -1)
        after_crossing = np.roll(self.to_gate, CLASSES, axis=1)
        system = np.zeros((ratio.size, size + 1, size + 1))
        wanted = np.zeros((ratio.size, size + 1, 1))
        system[:, :size, :size] = np.eye(size) - self.to_gate - (after_crossing - self.to_gate) * passing
        system[:, :size, size] = -self.source_to_gate
        # Particles are conserved, so one balance follows from the others. Its row fixes the left gate's entries.
        system[:, 0, :] = np.r_[np.zeros(CLASSES), np.ones(CLASSES), 0]
        wanted[:, 0, 0] = ratio
        system[:, size, :CLASSES] = 1
        wanted[:, size, 0] = 1
        solved = np.linalg.solve(system, wanted)
        entries = solved[:, :size].reshape(-1, 2, CLASSES).clip(1e-300)
        return entries / entries.sum(axis=2, keepdims=True), solved[:, size]

    def _contents(
        self, entries: np.ndarray, passed: np.ndarray, leaving: np.ndarray, inbound: np.ndarray, source: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each side's content, which is flux times time, and its rate of entries into the second channel."""
        second = leaving.reshape(len(entries), -1) @ self.to_second.T + source * self.source_to_second
        second = second.reshape(len(entries), 2, -1)
        in_urns = (np.concatenate([leaving, second[:, ::-1]], axis=2) + source[..., None] * self.source) @ self.times
        # A reversed particle takes as long again to get out, and one that passes takes as long again in the other gate.
        in_gates = 2 * np.sum(entries * inbound, axis=2) + (passed[:, ::-1] - passed) @ TRANSITS
        in_second = (second @ TRANSITS[: second.shape[2]]).sum(axis=1, keepdims=True) * self.second_length / 2
        return in_urns + in_gates + in_second, second.sum(axis=2)

    def flow(self, ratio: np.ndarray) -> Flow:
        """Return the state at these ratios.

        Three steps are repeated until nothing changes. The gates' passing shares follow from their entries. The mixes
        follow from the passing shares and the urns. The rates are scaled so that the table holds N particles.
        """
        weights = np.stack([np.ones_like(ratio), ratio], axis=1)
        rate = self.n / (UNIFORM @ self.times[:CLASSES]) * weights / weights.sum(axis=1, keepdims=True)
        mix = np.tile(UNIFORM, (ratio.size, 2, 1))
        for _ in range(MOST_ITERATIONS):
            gate = angles.gate(self.threshold, rate, mix)
            passing = (np.exp(gate.log_share)[..., None] * gate.shares).clip(max=1)
            new_mix, source = self._mixes(ratio, passing)
            entries = rate[..., None] * new_mix
            passed = passing * entries
            leaving = entries - passed + passed[:, ::-1]
            contents, second = self._contents(entries, passed, leaving, gate.inbound, rate[:, :1] * source)
            growth = self.n / contents.sum(axis=1, keepdims=True)
            if max(np.abs(new_mix - mix).max(), np.abs(growth - 1).max()) < 1e-6:
                break
            mix = mix + DAMPING * (new_mix - mix)
            rate = rate * growth**DAMPING

        # The losses are taken in logarithms, since the passing share of a saturated gate underflows.
        with np.errstate(divide="ignore"):
            log_crossings = gate.log_share + np.log(np.sum(gate.shares * entries, axis=2))
            log_losses = np.logaddexp(log_crossings, np.log(second.clip(0)))
        crossings = passed.sum(axis=2) / self.time_unit
        second = second / self.time_unit
        losses = crossings + second
        return Flow(
            outflow=log_losses[:, 1] - log_losses[:, 0],
            imbalance=(contents[:, 0] - contents[:, 1]) / contents.sum(axis=1),
            drift=losses[:, 1] - losses[:, 0],
            noise=np.sum(gate.fano * crossings + second, axis=1),
            current=second[:, 0] - second[:, 1],
            leaving=leaving / self.time_unit,
        )

    def steady_ratios(self, flow: Flow) -> list[tuple[float, bool]]:
        """Return the ratio and the stability of each polarized state, the most polarized first. `flow` is at RATIOS."""
        loses = flow.outflow > 0
        found = [(RATIOS[0], True)] if loses[0] else []  # Then the left urn is as good as empty.
        for k in np.flatnonzero(loses[1:] != loses[:-1]):
            stable = bool(loses[k + 1])
            between = np.geomspace(RATIOS[k], RATIOS[k + 1], 6)
            outflow = self.flow(between).outflow
            rising = np.maximum.accumulate(outflow if stable else -outflow)
            found.append((float(np.exp(np.interp(0, rising, np.log(between)))), stable))
        return found

    def polarized(self, flow: Flow) -> Flow | None:
        """Return the most polarized steady state, or None if there is none. `flow` is at RATIOS."""
        ratios = self.steady_ratios(flow)
        return self.flow(np.array([ratios[0][0]])) if ratios else None

    def steady_states(self) -> list[SteadyState]:
        """Return all steady states, in the order of their imbalances."""
        flow = self.flow(RATIOS)
        polarized = [
            SteadyState(self.flow(np.array([ratio])).imbalance.item(), stable)
            for ratio, stable in self.steady_ratios(flow)
        ]
        return with_mirrored(polarized, homogeneous_stable=not flow.outflow[-1] > 0)

    def instability(self) -> float:
        """Return a number that is positive if a small imbalance grows."""
        return self.flow(RATIOS[-1:]).outflow.item()
