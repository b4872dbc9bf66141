"""Two urns that remember angles: a flux for each side and each class of |θ|.

Arrays run over (trial, side, class). A trial holds the two gates' entries at some ratio; the right side comes first.
"""

from typing import NamedTuple

import numpy as np

from . import angles
from .angles import CLASSES, TRANSITS, UNIFORM
from .balance import SteadyState, with_mirrored

MOST_ROUNDS = 40
RATIOS = np.r_[np.geomspace(1e-9, 1e-3, 5), np.linspace(0.05, 1, 40)[:-1] ** 2, 0.99]


class Flow(NamedTuple):
    """By trial."""

    outflow: np.ndarray  # the log of what the left side loses against what it gains
    imbalance: np.ndarray
    drift: np.ndarray  # the net rate from left to right
    noise: np.ndarray  # the rate at which that number's variance grows
    current: np.ndarray  # through the second channel, from the right side
    leaving: np.ndarray  # from the gated channel into the urns, by side and class


class Circuit:
    """`flux` and `times` are an urn's. Inside, time is in units of the quickest transit of a gate."""

    def __init__(
        self, n: float, threshold: int, length: float, second_length: float, flux: np.ndarray, times: np.ndarray
    ) -> None:
        self.n, self.threshold, self.unit = n, threshold, length / 2
        self.times, self.second_length = times / self.unit, second_length / self.unit
        both, swapped, own, rest = np.eye(2), np.eye(2)[::-1], slice(CLASSES), slice(CLASSES, None)
        # A trial that is not steady is held by a stream into the right urn and out of the left, as in equilibrium.
        chances, self.stream = flux / flux.sum(axis=0), np.outer([1, -1], flux.sum(axis=0))
        # What comes out of the gated channel arrives at a second mouth, or at a gate, after any number of passages.
        loop = np.eye(2 * len(times[rest])) - np.kron(swapped, chances[rest, rest])
        self.to_second = np.linalg.solve(loop, np.kron(both, chances[rest, own]))
        self.to_gate = np.kron(both, chances[own, own]) + np.kron(swapped, chances[own, rest]) @ self.to_second
        flown = self.stream @ chances.T
        self.stream_to_second = np.linalg.solve(loop, flown[:, rest].ravel())
        self.stream_to_gate = flown[:, own].ravel() + np.kron(swapped, chances[own, rest]) @ self.stream_to_second

    def _mixes(self, ratio: np.ndarray, passing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each gate's steady mix, and the strength of the stream that holds their entries at this ratio."""
        size, passing = 2 * CLASSES, passing.reshape(ratio.size, 1, -1)
        system, wanted = np.zeros((ratio.size, size + 1, size + 1)), np.zeros((ratio.size, size + 1, 1))
        crossed = np.roll(self.to_gate, CLASSES, axis=1)
        system[:, :size, :size] = np.eye(size) - self.to_gate - (crossed - self.to_gate) * passing
        system[:, :size, size] = -self.stream_to_gate
        system[:, 0, :] = np.r_[np.zeros(CLASSES), np.ones(CLASSES), 0]  # one of the balances follows from the others
        system[:, size, :CLASSES], wanted[:, 0, 0], wanted[:, size, 0] = 1, ratio, 1
        solved = np.linalg.solve(system, wanted)
        entries = solved[:, :size].reshape(-1, 2, CLASSES).clip(1e-300)
        return entries / entries.sum(axis=2, keepdims=True), solved[:, size]

    def _count(
        self, entries: np.ndarray, passed: np.ndarray, leaving: np.ndarray, inbound: np.ndarray, held: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Flux times time: the number on each side. Also the entries of the second channel."""
        second = leaving.reshape(len(entries), -1) @ self.to_second.T + held * self.stream_to_second
        second = second.reshape(len(entries), 2, -1)
        urns = (np.concatenate([leaving, second[:, ::-1]], axis=2) + held[..., None] * self.stream) @ self.times
        # Who is turned back takes as long again to get out, and who passes as long again in the other half.
        gated = 2 * np.sum(entries * inbound, axis=2) + (passed[:, ::-1] - passed) @ TRANSITS
        beyond = (second @ TRANSITS[: second.shape[2]]).sum(axis=1, keepdims=True) * self.second_length / 2
        return urns + gated + beyond, second.sum(axis=2)

    def flow(self, ratio: np.ndarray) -> Flow:
        """The fixed point of the three maps: the gate, the urn and the count."""
        sizes, mix = np.stack([np.ones_like(ratio), ratio], axis=1), np.tile(UNIFORM, (ratio.size, 2, 1))
        rate = self.n / (UNIFORM @ self.times[:CLASSES]) * sizes / sizes.sum(axis=1, keepdims=True)
        for _ in range(MOST_ROUNDS):
            gate = angles.gate(self.threshold, rate, mix)
            passing = (np.exp(gate.log_share)[..., None] * gate.shares).clip(max=1)
            solved, stream = self._mixes(ratio, passing)
            passed = passing * (entries := rate[..., None] * solved)
            leaving = entries - passed + passed[:, ::-1]
            sides, second = self._count(entries, passed, leaving, gate.inbound, rate[:, :1] * stream)
            growth = self.n / sides.sum(axis=1, keepdims=True)
            if max(np.abs(solved - mix).max(), np.abs(growth - 1).max()) < 1e-6:
                break
            mix, rate = mix + 0.8 * (solved - mix), rate * growth**0.8
        with np.errstate(divide="ignore"):  # in logarithms, since a saturated gate's share underflows
            losses = np.logaddexp(
                gate.log_share + np.log(np.sum(gate.shares * entries, axis=2)), np.log(second.clip(0))
            )
        passed, second = passed.sum(axis=2) / self.unit, second / self.unit
        outflow, excess, drift, current = (np.diff(pair)[:, 0] for pair in (losses, -sides, passed + second, -second))
        noise = np.sum(gate.fano * passed + second, axis=1)
        return Flow(outflow, excess / sides.sum(axis=1), drift, noise, current, leaving / self.unit)

    def steady_ratios(self, flow: Flow) -> list[tuple[float, bool]]:
        """From the flow at RATIOS, the polarized states and their stability, the outermost first."""
        rising = flow.outflow > 0
        found = [(RATIOS[0], True)] if rising[0] else []  # an urn that is as good as empty
        for k in np.flatnonzero(rising[1:] != rising[:-1]):
            trials, sign = np.geomspace(RATIOS[k], RATIOS[k + 1], 6), 1 if rising[k + 1] else -1
            outflow = np.maximum.accumulate(sign * self.flow(trials).outflow)
            found.append((float(np.exp(np.interp(0, outflow, np.log(trials)))), sign > 0))
        return found

    def polarized(self, flow: Flow) -> Flow | None:
        """The outermost steady state."""
        ratios = self.steady_ratios(flow)
        return self.flow(np.array(ratios[0][:1])) if ratios else None

    def steady_states(self) -> list[SteadyState]:
        ratios = self.steady_ratios(flow := self.flow(RATIOS))
        found = [SteadyState(self.flow(np.array([ratio])).imbalance.item(), stable) for ratio, stable in ratios]
        return with_mirrored(found, not flow.outflow[-1] > 0)

    def instability(self) -> float:
        """Positive if a small imbalance grows."""
        return self.flow(RATIOS[-1:]).outflow.item()
