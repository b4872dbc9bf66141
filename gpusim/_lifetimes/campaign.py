"""Which tasks one model needs. Each choice depends only on tasks of lower numbers, so not on the pool or on pauses."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from . import basins
from .basins import SETTLING, Survey, Way
from .cycles import PATIENCE
from .estimate import Estimate, estimate
from .pilot import Ladder, Pilot, Rung, pilot_task
from .repeats import Tally, alternate_task, split_task
from .swarm import Context, Task

PHASES = ("homogeneous", "polarized")
FIRST_REPEATS = 12  # enough for their scatter to be known to a fifth
GROWTH, MOST_REPEATS = 1.25, 5000  # a round overshoots the need by a quarter at most
MOST_VARIANCE = 0.25  # relative, of one repeat: beyond it their mean is too skewed for Student's interval
PLANNED_REPEATS = 6  # half of the first, since copies of one parent are alike: that about doubles a variance
LIKENESS = 2
DOUBLING, MOST_DOUBLINGS = 24, 20  # after so many repeats, each has twice the copies, which keeps their number small
ALTERNATION_BONUS = 1.5  # whole stays need no kick and no landing, so they are counted up to this factor in cost
HOPELESS_REPEATS, HOPELESS_ANCESTORS = 96, 3.0  # a phase with fewer ancestors after so many repeats is given up
PATIENCE_IN_CYCLES, MOST_PATIENCE = 100, 1e15  # a waiting time exceeds 100 times its mean with the chance 10⁻⁴³
Done = dict[str, np.ndarray]  # the tasks' packed records, by key


class Aim(NamedTuple):
    marks: tuple[float, float] | None
    method: str
    rtol: float
    sized_for: float  # the rtol that sets the copies of a repeat; stored work keeps its own


class Round(NamedTuple):
    needed: list[Task]
    likely: list[Task]  # for idle workers, and for idle parts of a GPU


class Campaign:
    """The tasks of `rounds` are to go into `done`, each under its `key`."""

    def __init__(self, context: Context, aim: Aim, done: Done, prefix: str = "") -> None:
        self.context, self.aim, self.done, self.prefix = context, aim, done, prefix
        self.marks, self.ended = aim.marks, False
        self.surveyed: np.ndarray | None = None  # over (start, group, level // 2)
        self.ways: tuple[Way, Way] | None = None
        self.one_phase, self.refusal = False, ""
        self.piloted: list[Ladder] = []
        self.ladders: list[Ladder] = []  # as the repeats use them
        self.alternating, self.trapped = False, [False, False]
        self.repeats, self.overhead = [FIRST_REPEATS, FIRST_REPEATS], 0.0

    def key(self, name: str) -> str:
        return self.prefix + name

    def rounds(self, ahead: int) -> Iterator[Round]:
        """For a pool that can run `ahead` tasks at once."""
        yield from self.preparation()
        for _ in range(2 * MOST_REPEATS if self.ladders else 0):
            phases = (0,) if self.alternating else (0, 1)
            needed = [self._repeat(p, k) for k in range(max(self.repeats)) for p in phases if k < self.repeats[p]]
            short = self._short()
            yield Round(needed, [self._repeat(p, self.repeats[p] + k) for k in range(ahead) for p in short])
            if not (short := self._short()):
                break
            for phase in (0, 1) if self.alternating else short:
                self.repeats[phase] = math.ceil(GROWTH * self.repeats[phase])
        self.ended = True

    def preparation(self) -> Iterator[Round]:
        """All but the repeats."""
        if self.surveyed is None:
            yield from self.survey()
        if self.ways and not self.piloted:
            yield from self._pilots(self.ways)

    def survey(self) -> Iterator[Round]:
        n, total = self.context.gas.n, np.zeros(())
        for round_ in range(basins.MOST_ROUNDS):
            yield Round(tasks := basins.survey_tasks(self.context, round_), [])
            surveys = [Survey.unpacked(self.done[self.key(task.name)]) for task in tasks]
            self.overhead += sum(survey.looks for survey in surveys)
            self.surveyed = total = total + np.reshape([survey.histogram for survey in surveys], (2, basins.GROUPS, -1))
            found = basins.find_basins(total, n)
            if not basins.DOUBTFUL < found.evidence < basins.SURE:
                break
        if found.are_two and self.marks is None:
            self.marks = found.homogeneous / n, found.polarized / n
        self.ways = basins.ways_out(total, n, self.marks) if self.marks else None
        self.one_phase = not (self.ways or found.are_two)
        if found.are_two and not self.ways:
            self.refusal = (
                f"marks must lie within reach of the two basins, near {found.homogeneous / n:.3g} and "
                f"{found.polarized / n:.3g}, and on both sides of the ridge near {found.ridge / n:.2g}, "
                f"not at {self.marks}"
            )

    def _pilots(self, ways: tuple[Way, Way]) -> Iterator[Round]:
        tasks = [pilot_task(self.context, *pair, self.aim.method == "split") for pair in zip(PHASES, ways, strict=True)]
        yield Round(tasks, [])
        records = [self.done[self.key(task.name)] for task in tasks]
        self.trapped = [not record.size for record in records]
        if not any(self.trapped):
            pilots = [Pilot.unpacked(record) for record in records]
            self.overhead += sum(pilot.looks for pilot in pilots)
            self.piloted = [pilot.ladder for pilot in pilots]
            self._choose_methods(ways)

    def _choose_methods(self, ways: tuple[Way, Way]) -> None:
        """By the looks that buy a relative variance of 1."""
        method, settling = self.aim.method, SETTLING * self.context.gas.relaxation
        direct = np.array([ladder.lifetime + settling for ladder in self.piloted])
        by_splitting = np.array([LIKENESS * ladder.variances.sum() * ladder.costs.sum() for ladder in self.piloted])
        counted = direct <= by_splitting if method == "auto" else np.full(2, method == "direct")
        affordable = direct.sum() <= np.minimum(direct, by_splitting).sum() * ALTERNATION_BONUS
        self.alternating = all(counted) or (method == "auto" and affordable)
        for way, ladder, is_counted in zip(ways, self.piloted, counted, strict=True):
            self.ladders.append(
                Ladder.of(Rung(way.exit, 1, ladder.lifetime)) if is_counted or self.alternating else ladder
            )

    def _name(self, phase: int, number: int) -> str:
        return f"{'both' if self.alternating else PHASES[phase]} {number}"

    def _repeat(self, phase: int, number: int) -> Task:
        assert self.ways is not None
        variance = min(MOST_VARIANCE, PLANNED_REPEATS * self.aim.sized_for**2) / 2 ** min(
            number // DOUBLING, MOST_DOUBLINGS
        )
        cycles = [ladder.costs[0] for ladder in self.ladders]
        longest, name = max(cycles) if self.alternating else cycles[phase], self._name(phase, number)
        patience = int(min(max(PATIENCE * self.context.gas.relaxation, PATIENCE_IN_CYCLES * longest), MOST_PATIENCE))
        if self.alternating:  # the stay that is not counted is the shorter one
            return alternate_task(self.context, name, self.ways, int(cycles[1] < cycles[0]), variance, patience)
        return split_task(self.context, name, self.ways[phase], self.ladders[phase], variance, patience)

    def tallies(self) -> list[Tally]:
        """Of the repeats up to the first that is missing, since later ones that are done are the quick ones."""
        found, bins = [], int(self.context.gas.bins()[-1]) + 1
        for phase, ladder in enumerate(self.ladders):
            records: list[np.ndarray] = []
            for number in range(self.repeats[phase]):
                record = self.done.get(self.key(self._name(phase, number)))
                if record is None or not record.size:
                    self.trapped[phase] |= record is not None
                    break
                records.append(record.reshape(2, -1)[phase] if self.alternating else record)
            found.append(Tally.unpacked([] if self.trapped[phase] else records, ladder.levels.size, bins))
        return found

    def estimate(self) -> Estimate | None:
        return estimate(self.tallies()) if self.ladders else None

    def _is_hopeless(self, phase: int, ancestors: float) -> bool:
        needed = HOPELESS_ANCESTORS * math.sqrt(self.repeats[phase] / HOPELESS_REPEATS)
        return self.trapped[phase] or self.repeats[phase] >= (HOPELESS_REPEATS if ancestors < needed else MOST_REPEATS)

    def _short(self) -> list[int]:
        """The phases that need more repeats: for each lifetime that is too rough, the one that causes most of that."""
        found, short = self.estimate(), set()
        assert found is not None
        for phase, (mean, sem, _, _) in enumerate(found.lifetimes):
            if not sem <= self.aim.rtol * mean:
                short.add(phase if np.isnan(mean) else int(np.nan_to_num(found.variances[phase], posinf=0).argmax()))
        return [phase for phase in sorted(short) if not self._is_hopeless(phase, found.ancestors[phase])]
