"""The sampler, which decides which tasks one model needs.

Each decision depends only on the tasks of earlier rounds. So the numbers depend neither on the workers nor on pauses.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._storage.task_work import Records
from . import basins
from .basins import SETTLING, Route, Survey
from .cycles import PATIENCE
from .estimate import Estimate, estimate
from .pilot import Interface, Interfaces, Pilot, pilot_task
from .repeats import RepeatSums, alternate_task, split_task
from .tasks import Context, Task

PHASES = ("homogeneous", "polarized")
FIRST_REPEATS = 12  # These are enough for their scatter to be known to a fifth.
GROWTH = 1.25  # Each round has so many times the repeats of the last, so it overshoots the need by a quarter at most.
MOST_REPEATS = 5000
MOST_VARIANCE = 0.25  # With a larger relative variance of one repeat, their mean is too skewed for Student's interval.
LIKENESS = 2  # Replicas of one parent are alike, which raises a variance about so many times.
PLANNED_REPEATS = FIRST_REPEATS // LIKENESS  # So many repeats would reach rtol if replicas were independent.
DOUBLING, MOST_DOUBLINGS = 24, 20  # After every 24 repeats they get twice as large, which keeps their number small.
ALTERNATION_BONUS = 1.5  # Whole stays need no kick and no landing, so they are counted up to this factor in cost.
HOPELESS_REPEATS, HOPELESS_ANCESTORS = 96, 3.0  # A phase with fewer ancestors after so many repeats is given up.
PATIENCE_IN_CYCLES = 100  # A waiting time exceeds 100 times its mean with the probability 10⁻⁴³.
MOST_PATIENCE = 1e15


class Request(NamedTuple):
    """What the user has asked for."""

    marks: tuple[float, float] | None
    method: str
    rtol: float
    sized_for: float  # This is the rtol that sets the size of a repeat. Stored work keeps its own.


class Round(NamedTuple):
    needed: list[Task]  # The sampler goes on when all of these are finished.
    likely: list[Task]  # These will probably be needed next, and may keep idle workers or idle parts of a GPU busy.


class Sampler:
    """Asks for the tasks of one model, in rounds. Whoever runs them puts each record in `records`, under its `key`."""

    def __init__(self, context: Context, request: Request, records: Records, prefix: str = "") -> None:
        self.context = context
        self.request = request
        self.records = records
        self.prefix = prefix
        self.ended = False

        # The survey fills these in.
        self.histograms: np.ndarray | None = None
        self.marks = request.marks
        self.routes: tuple[Route, Route] | None = None
        self.has_one_phase = False
        self.refusal = ""  # This says why the given marks cannot be used.

        # The pilots fill these in. Each list is by phase.
        self.piloted: list[Interfaces] = []
        self.interfaces: list[Interfaces] = []  # The repeats use these. A phase that is counted directly has only one.
        self.alternates = False  # Whether each repeat counts whole stays in both phases.
        self.stalled = [False, False]  # Whether a trial has used up its patience, which ends the work on that phase.

        self.repeats = [FIRST_REPEATS, FIRST_REPEATS]
        self.preparation_samples = 0.0

    def key(self, name: str) -> str:
        return self.prefix + name

    def rounds(self, at_once: Callable[[], int]) -> Iterator[Round]:
        """Yield all rounds. `at_once` tells how many tasks can run at a time, and so how many likely ones to offer."""
        yield from self.preparation()
        if self.interfaces:
            yield from self._rounds_of_repeats(at_once)
        self.ended = True

    def preparation(self) -> Iterator[Round]:
        """Yield the rounds of the survey and of the pilots, unless they have been through already."""
        if self.histograms is None:
            yield from self.survey()
        if self.routes and not self.piloted:
            yield from self._pilots(self.routes)

    def survey(self) -> Iterator[Round]:
        """Yield rounds of the survey until it is clear whether there are two basins, and then find the routes."""
        n = self.context.system.n
        histograms = np.zeros(())
        for round_ in range(basins.MOST_ROUNDS):
            tasks = basins.survey_tasks(self.context, round_)
            yield Round(tasks, [])
            surveys = [Survey.unpacked(self.records[self.key(task.name)]) for task in tasks]
            self.preparation_samples += sum(survey.samples for survey in surveys)
            histograms = histograms + np.reshape([survey.histogram for survey in surveys], (2, basins.GROUPS, -1))
            self.histograms = histograms
            found = basins.find_basins(histograms, n)
            if not basins.DOUBTFUL < found.evidence < basins.SURE:
                break

        if found.are_two and self.marks is None:
            self.marks = found.homogeneous / n, found.polarized / n
        self.routes = basins.find_routes(histograms, n, self.marks) if self.marks else None
        self.has_one_phase = not (self.routes or found.are_two)
        if found.are_two and not self.routes:
            self.refusal = (
                f"marks must lie within reach of the two basins, near {found.homogeneous / n:.3g} and "
                f"{found.polarized / n:.3g}, and on both sides of the ridge near {found.ridge / n:.2g}, "
                f"not at {self.marks}"
            )

    def _pilots(self, routes: tuple[Route, Route]) -> Iterator[Round]:
        must_split = self.request.method == "split"
        tasks = [pilot_task(self.context, name, route, must_split) for name, route in zip(PHASES, routes, strict=True)]
        yield Round(tasks, [])
        records = [self.records[self.key(task.name)] for task in tasks]
        self.stalled = [record.size == 0 for record in records]
        if not any(self.stalled):
            pilots = [Pilot.unpacked(record) for record in records]
            self.preparation_samples += sum(pilot.samples for pilot in pilots)
            self.piloted = [pilot.interfaces for pilot in pilots]
            self._choose_methods(routes)

    def _choose_methods(self, routes: tuple[Route, Route]) -> None:
        """Choose between counting and splitting for each phase, by the samples that buy a relative variance of 1."""
        method = self.request.method
        settling = SETTLING * self.context.system.relaxation
        by_counting = np.array([each.lifetime + settling for each in self.piloted])
        by_splitting = np.array([LIKENESS * each.variances.sum() * each.costs.sum() for each in self.piloted])
        if method == "auto":
            counted = by_counting <= by_splitting
            self.alternates = by_counting.sum() <= np.minimum(by_counting, by_splitting).sum() * ALTERNATION_BONUS
        else:
            self.alternates = method == "direct"
            counted = np.full(2, self.alternates)
        for route, piloted, is_counted in zip(routes, self.piloted, counted, strict=True):
            if is_counted or self.alternates:
                self.interfaces.append(Interfaces.of(Interface(route.other_mark, 1, piloted.lifetime)))
            else:
                self.interfaces.append(piloted)

    def _rounds_of_repeats(self, at_once: Callable[[], int]) -> Iterator[Round]:
        """Yield ever more repeats, until both lifetimes have reached rtol or have been given up."""
        phases = (0,) if self.alternates else (0, 1)
        for _ in range(2 * MOST_REPEATS):
            needed = [
                self._repeat(phase, number)
                for number in range(max(self.repeats))
                for phase in phases
                if number < self.repeats[phase]
            ]
            wanting = self._phases_that_want_more()
            likely = [self._repeat(phase, self.repeats[phase] + k) for k in range(at_once()) for phase in wanting]
            yield Round(needed, likely)
            wanting = self._phases_that_want_more()
            if not wanting:
                return
            for phase in (0, 1) if self.alternates else wanting:
                self.repeats[phase] = math.ceil(GROWTH * self.repeats[phase])

    def _repeat_name(self, phase: int, number: int) -> str:
        return f"{'both' if self.alternates else PHASES[phase]} {number}"

    def _repeat(self, phase: int, number: int) -> Task:
        assert self.routes is not None
        name = self._repeat_name(phase, number)
        first_variance = min(MOST_VARIANCE, PLANNED_REPEATS * self.request.sized_for**2)
        variance = first_variance / 2 ** min(number // DOUBLING, MOST_DOUBLINGS)
        cycles = [each.costs[0] for each in self.interfaces]
        longest = max(cycles) if self.alternates else cycles[phase]
        patience = int(min(max(PATIENCE * self.context.system.relaxation, PATIENCE_IN_CYCLES * longest), MOST_PATIENCE))
        if self.alternates:
            shorter_phase = int(cycles[1] < cycles[0])  # The first stay is not counted, so it had better be short.
            return alternate_task(self.context, name, self.routes, shorter_phase, variance, patience)
        return split_task(self.context, name, self.routes[phase], self.interfaces[phase], variance, patience)

    def repeat_sums(self) -> list[RepeatSums]:
        """Return the sums of each phase's repeats, and note a phase in which a trial has stalled.

        Only the repeats before the first missing one count, since later ones that are finished are the quick ones.
        """
        by_phase = []
        for phase, interfaces in enumerate(self.interfaces):
            records: list[np.ndarray] = []
            for number in range(self.repeats[phase]):
                record = self.records.get(self.key(self._repeat_name(phase, number)))
                if record is None:
                    break
                if record.size == 0:
                    self.stalled[phase] = True
                    break
                records.append(record.reshape(2, -1)[phase] if self.alternates else record)
            usable = [] if self.stalled[phase] else records
            by_phase.append(RepeatSums.unpacked(usable, interfaces.size, self.context.system.binning.size))
        return by_phase

    def estimate(self) -> Estimate | None:
        """Return what the repeats say so far, or None if there can be no repeats."""
        return estimate(self.repeat_sums()) if self.interfaces else None

    def _is_hopeless(self, phase: int, ancestors: float) -> bool:
        promising = ancestors >= HOPELESS_ANCESTORS * math.sqrt(self.repeats[phase] / HOPELESS_REPEATS)
        return self.stalled[phase] or self.repeats[phase] >= (MOST_REPEATS if promising else HOPELESS_REPEATS)

    def _phases_that_want_more(self) -> list[int]:
        """Return, for each lifetime that is too rough, the phase whose repeats cause most of its error."""
        found = self.estimate()
        assert found is not None
        wanting = set()
        for phase, (mean, sem, _, _) in enumerate(found.lifetimes):
            if np.isnan(mean):
                wanting.add(phase)
            elif sem > self.request.rtol * mean:
                wanting.add(int(np.nan_to_num(found.variances[phase], posinf=0).argmax()))
        return [phase for phase in sorted(wanting) if not self._is_hopeless(phase, found.ancestors[phase])]
