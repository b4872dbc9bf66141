"""Which tasks to run. Each choice depends only on tasks of lower numbers, and so not on the pool or on pauses."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._base.engine import Engine
from . import basins, splitting
from .estimate import Estimate, estimate
from .splitting import Ladder, Tally, Way
from .swarm import Context, Trapped, bin_numbers

PHASES = ("homogeneous", "polarized")
FIRST_REPEATS, GROWTH, MOST_REPEATS = 12, 1.25, 5000
DOUBLING = 24  # after so many repeats, each has twice the copies
HOPELESS = 96, 3.0  # after so many repeats, with fewer ancestors than this
RAREST_MARK = 1e-4  # the share of its basin's time that the gas must spend beyond a mark
Done = dict[str, np.ndarray]


class Task(NamedTuple):
    name: str
    function: Callable[..., np.ndarray]
    arguments: tuple[Any, ...]


def perform(engine: Engine, context: Context, task: Task, **go_on: Any) -> tuple[np.ndarray, str, str]:
    """An empty result means that a copy was trapped."""
    try:
        found = task.function(engine, context, task.name, *task.arguments, **go_on)
    except Trapped:
        found = np.zeros(0)
    return found, engine.backend, engine.hardware


class Campaign:
    """`rounds` yields the tasks that it needs next, and after them some that it may need. They go into `done`."""

    def __init__(self, context: Context, marks: tuple[float, float] | None, rtol: float, method: str) -> None:
        self.context, self.marks, self.rtol, self.method = context, marks, rtol, method
        self.done: Done = {}
        self.surveyed: np.ndarray | None = None
        self.one_phase = False
        self.ways: tuple[Way, Way] | None = None
        self.ladders: list[Ladder] = []
        self.alternating, self.trapped = False, [False, False]
        self.repeats, self.overhead = [FIRST_REPEATS, FIRST_REPEATS], 0.0

    def rounds(self, ahead: int) -> Iterator[tuple[list[Task], list[Task]]]:
        yield from self._survey()
        if self.ways is None:
            return
        yield from self._pilots()
        for _ in range(2 * MOST_REPEATS if self.ladders else 0):
            needed = [
                self._repeat(phase, k) for k in range(max(self.repeats)) for phase in (0, 1) if self._runs(phase, k)
            ]
            short = self._short()
            yield needed, [self._repeat(phase, self.repeats[phase] + k) for k in range(ahead) for phase in short]
            if not (short := self._short()):
                return
            for phase in (0, 1) if self.alternating else short:
                self.repeats[phase] = math.ceil(GROWTH * self.repeats[phase])

    def _survey(self) -> Iterator[tuple[list[Task], list[Task]]]:
        n, total = self.context.gas.n, 0.0
        for round_ in range(basins.MOST_ROUNDS):
            sides = [(side, group) for side in (False, True) for group in range(basins.GROUPS)]
            tasks = [Task(f"survey {round_} {side} {group}", basins.survey, (side, round_)) for side, group in sides]
            yield tasks, []
            rows = np.array([self.done[task.name] for task in tasks])
            self.overhead += rows[:, 0].sum()
            self.surveyed = total = total + rows[:, 1:].reshape(2, basins.GROUPS, -1)
            found = basins.find_basins(self.surveyed, n)
            if not basins.DOUBTFUL < found.evidence < basins.SURE:
                break
        two = found.evidence > (basins.DOUBTFUL + basins.SURE) / 2
        if two and self.marks is None:
            self.marks = found.homogeneous / n, found.polarized / n
        self.one_phase = not two
        if self.marks is not None:
            self._set_ways(found, two)

    def _set_ways(self, found: basins.Basins, two: bool) -> None:
        assert self.marks is not None and self.surveyed is not None
        n, counts = self.context.gas.n, self.surveyed.sum(axis=1)
        low, high = math.floor(self.marks[0] * n + 1e-9), math.ceil(self.marks[1] * n - 1e-9)
        levels = 2 * np.arange(counts.shape[1]) + n % 2
        beyond = np.array([counts[:, levels <= low].sum(axis=1), counts[:, levels >= high].sum(axis=1)])
        if two and low < found.ridge < high:
            sides = counts[:, levels <= found.ridge].sum(), counts[:, levels > found.ridge].sum()
            usable, homes = (beyond.sum(axis=1) >= RAREST_MARK * np.array(sides)).all(), found[:2]
        else:  # without a barrier between the marks, the gas must be seen to reach both from either start
            usable, homes = (beyond >= 10 * RAREST_MARK * counts.sum(axis=1)).all(), (low, high)
        if usable:
            self.one_phase = False
            self.ways = Way(1, homes[0], low, high, homes[1]), Way(-1, -homes[1], -high, -low, -homes[0])
        elif two:
            raise ValueError(
                f"marks must lie within reach of the two basins, near {found.homogeneous / n:.3g} and "
                f"{found.polarized / n:.3g}, and on both sides of the ridge near {found.ridge / n:.2g}, "
                f"not at {self.marks}"
            )

    def _pilots(self) -> Iterator[tuple[list[Task], list[Task]]]:
        assert self.ways is not None
        tasks = [Task(f"pilot {PHASES[k]}", splitting.pilot, (self.ways[k], self.method == "split")) for k in (0, 1)]
        yield tasks, []
        rows = [self.done[task.name] for task in tasks]
        self.trapped = [not row.size for row in rows]
        if any(self.trapped):
            return
        self.overhead += rows[0][0] + rows[1][0]
        ladders = [Ladder(*row[1:].reshape(3, -1)) for row in rows]
        # The looks that buy a relative variance of 1. Likeness among copies about doubles that of splitting.
        settling = basins.SETTLING * self.context.gas.relaxation
        direct = np.array([ladder.lifetime + settling for ladder in ladders])
        by_splitting = np.array([2 * ladder.variances.sum() * ladder.costs.sum() for ladder in ladders])
        counted = direct <= by_splitting if self.method == "auto" else np.full(2, self.method == "direct")
        self.alternating = all(counted) or (
            self.method == "auto" and direct.sum() <= np.minimum(direct, by_splitting).sum() * 1.5
        )
        for way, ladder, is_counted in zip(self.ways, ladders, counted, strict=True):
            plain = Ladder(np.array([way.exit]), np.ones(1), np.array([ladder.lifetime]))
            self.ladders.append(plain if is_counted or self.alternating else ladder)

    def _runs(self, phase: int, number: int) -> bool:
        return number < self.repeats[phase] and not (self.alternating and phase)

    def _repeat(self, phase: int, number: int) -> Task:
        assert self.ways is not None
        gas, ladder = self.context.gas, self.ladders[phase]
        variance = min(0.25, 6 * self.rtol**2) / 2 ** min(number // DOUBLING, 20)
        longest = max(each.costs[0] for each in self.ladders) if self.alternating else ladder.costs[0]
        patience = int(min(max(splitting.PATIENCE * gas.relaxation, 100 * longest), 1e15))
        if self.alternating:
            first, pairs = (
                int(self.ladders[1].costs[0] < self.ladders[0].costs[0]),
                min(math.ceil(1 / variance), 4 * gas.most_copies),
            )
            return Task(f"both {number}", splitting.alternate, (self.ways, first, pairs, patience))
        counts = splitting.copies_by_level(ladder, variance, gas)
        return Task(
            f"{PHASES[phase]} {number}",
            splitting.split,
            (self.ways[phase], ladder.levels.astype(int), counts, patience),
        )

    def tallies(self) -> list[Tally]:
        """Of the repeats up to the first that is missing, since later ones that are done are the quick ones."""
        found = []
        for phase, ladder in enumerate(self.ladders):
            rows: list[np.ndarray] = []
            for number in range(self.repeats[phase]):
                row = self.done.get(f"{'both' if self.alternating else PHASES[phase]} {number}")
                if row is None or not row.size:
                    self.trapped[phase] |= row is not None
                    break
                rows.append(row.reshape(2, -1)[phase] if self.alternating else row)
            bins = bin_numbers(self.context.gas.n, self.context.gas.most_bins)[-1] + 1
            table = np.reshape([] if self.trapped[phase] else rows, (-1, 3 + 2 * ladder.levels.size + 2 * bins))
            found.append(Tally.unpacked(table, ladder.levels.size))
        return found

    def estimate(self) -> Estimate | None:
        return estimate(self.tallies()) if self.ladders else None

    def _short(self) -> list[int]:
        """The phases that need more repeats."""
        found, short = self.estimate(), set()
        assert found is not None
        for phase, (mean, sem, _, _) in enumerate(found.lifetimes):
            if not sem <= self.rtol * mean:
                short.add(phase if np.isnan(mean) else int(np.nan_to_num(found.variances[phase], posinf=0).argmax()))
        return [
            phase
            for phase in sorted(short)
            if not self.trapped[phase]
            and self.repeats[phase] < MOST_REPEATS
            and (
                self.repeats[phase] < HOPELESS[0]
                or found.ancestors[phase] >= HOPELESS[1] * math.sqrt(self.repeats[phase] / HOPELESS[0])
            )
        ]
