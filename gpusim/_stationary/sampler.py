"""The sampler of one point, which decides after each round whether to stop, to lengthen the runs, or to add more.

Whether to stop depends on the error, but how to go on does not. So a call with a smaller error goes through the same
rounds as one with a larger, and can go on from where that one stopped. How to go on does depend on `t_max`, at which
runs are added in place of being lengthened.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.scheme import Scheme
from .._run.distribution import Distribution
from .._storage.task_work import TaskWork
from .averages import Averages
from .diagnosis import diagnose
from .runs import Extension, samples_in
from .schedule import FIRST_ROUND, FIRST_RUNS, LONG_WINDOW, SHORT_WINDOW, Schedule, more_runs
from .trapping import TRAPPED_TRIPS

AGREEING_ERRORS = 2.0  # The runs may stop only if the two starts agree within so many standard errors.
DIFFERING_ERRORS = 3.5  # Beyond so many, the starts differ. In between, more work shows which is the case.
PLAINLY_DIFFERING_ERRORS = 4.5  # Chance does not explain so many.
# A rare second peak makes the errors too small until it has been visited often. So while that is cheap, the runs go on
# until the window is so many times the memory of the start, and the variance of m is known to this share.
WINDOW_IN_MEMORIES, VARIANCE_RTOL, CHEAP_SECONDS = 64, 0.1, 20.0
# A small gap between the starts can close very slowly, as the last few particles leave their long flights. After so
# many trips, a gap below this share of the error is accepted, and is added to the errors.
NEGLIGIBLE_TRIPS, NEGLIGIBLE_SHARE = 256, 0.5
PLAINLY_TRAPPED = 0.05  # With a larger share of trapped particles, there is no use in waiting for the limit.

# Runs are added, in place of being lengthened, once the window holds so many correlation times and each run has so many
# gate visits. The burn-in is a fixed share, so both ways cost the same, but more runs fill more workers.
AMPLE_WINDOW, AMPLE_VISITS = 128, 2**22
# If the runs scatter so many times more than their noise explains, frozen disorder sets the error. Only more runs help.
MOSTLY_DISORDER = 3.0

# The default limits are in seconds of one core, by the scheme's fixed estimate, so they are the same on any machine.
PATIENCE_SECONDS, PATIENCE_TRIPS = 120.0, 512  # Starts that have not met get the longer of these two.
MOST_SECONDS = 1e6  # An error that would take longer to reach is given up.


class Finding(NamedTuple):
    """What is known of one point."""

    distribution: Distribution
    estimates: dict[str, np.ndarray] = {}  # noqa: RUF012  There are none unless the point is settled.
    chi_by_start: np.ndarray = np.full((2, 4), np.nan)
    cause: str = ""  # This says why the point is not settled.
    trapped_share: float = math.nan
    t_burn: float = 0.0
    t_end: float = 0.0
    runs: int = 0
    concerns: dict[str, str] = {}  # noqa: RUF012  These are the warnings, by kind.


class Sampler:
    """Asks for `runs` runs to be taken to the end of `round_`, again and again, until it has a `finding`."""

    def __init__(self, scheme: Scheme, schedule: Schedule, work: TaskWork, error: float, t_max: float | None) -> None:
        self.scheme = scheme
        self.schedule = schedule
        self.work = work
        self.error = error
        self.t_max = t_max
        self.trapped_key = f"{schedule.seed} trapped share"
        self.wants_trapped_share = False
        self.finding: Finding | None = None
        self.round_ = FIRST_ROUND
        self.runs = FIRST_RUNS

    def resume(self, stored_runs: int) -> None:
        """Go on with the furthest round that any stored run has begun. `stored_runs` is the highest number plus 1."""
        self.runs = max(FIRST_RUNS, more_runs(stored_runs - 1))
        self.round_ = max(FIRST_ROUND, self.schedule.round_of(max(map(self.samples_of, range(self.runs)))))

    def samples_of(self, run: int) -> int:
        return samples_in(self.work.paused.get(self.schedule.key(run)))

    def missing(self) -> list[Extension]:
        """Return what must be run before the next decision."""
        wanted = self.schedule.length(self.round_)
        return [Extension(self.schedule, run, self.round_) for run in range(self.runs) if self.samples_of(run) < wanted]

    def decide(self) -> None:
        """With nothing missing, either set `finding`, or ask for more runs, longer runs or the trapped share."""
        averages = self._averages(self.runs, self.round_)
        if self._may_have_met(averages):
            self._decide_on_error(averages)
        elif self._gap_is_negligible(averages):
            self.finding = self._settled(averages, with_gap=True)
        else:
            self._decide_on_waiting(averages)

    def finding_so_far(self) -> Finding:
        """Return the finding, or for a point that was cut short, what the last complete round says."""
        if self.finding:
            return self.finding
        for round_ in range(self.round_, max(self.round_ - 2, FIRST_ROUND - 1), -1):
            is_complete = [self.samples_of(run) >= self.schedule.length(round_) for run in range(self.runs)]
            runs = [*is_complete, False].index(False) // 2 * 2
            if runs >= FIRST_RUNS:
                averages = self._averages(runs, round_)
                if self._may_have_met(averages):
                    return self._settled(averages)
                return self._described(averages)._replace(cause="cut short")
        return Finding(Distribution.unknown(self.schedule.bins.middles()), cause="cut short")

    def forget_runs(self) -> None:
        """Free the memory of the runs' states."""
        for run in range(self.runs):
            self.work.paused.pop(self.schedule.key(run), None)

    # ---- The decisions ----

    @staticmethod
    def _may_have_met(averages: Averages) -> bool:
        """Return whether the starts do not clearly differ, and the correlation time is resolved.

        A resolved one is under a sixteenth of the burn-in, so no memory of the start can hide in the noise.
        """
        return averages.is_resolved and averages.starts_agree(DIFFERING_ERRORS)

    def _gap_is_negligible(self, averages: Averages) -> bool:
        """Return whether long runs leave only a steady gap between the starts that is well below the error."""
        tolerance = NEGLIGIBLE_SHARE * self.error
        return (
            self.schedule.trips(self.round_) >= NEGLIGIBLE_TRIPS
            and (averages.variance <= self.error**2 or self._seconds_so_far() > CHEAP_SECONDS)
            and averages.gap + AGREEING_ERRORS * averages.gap_sem <= tolerance
            and abs(averages.changes.mean()) <= tolerance
        )

    def _seconds_so_far(self) -> float:
        return self.runs * self.schedule.length(self.round_) * self.schedule.sample_seconds

    def _is_precise(self, averages: Averages) -> bool:
        """Return whether χ has its error, and that error can be trusted."""
        if averages.chi_sem > self.error or not averages.starts_agree(AGREEING_ERRORS):
            return False
        return self._seconds_so_far() > CHEAP_SECONDS or (
            averages.window >= WINDOW_IN_MEMORIES * averages.memory_samples()
            and averages.relative_error_of_variance() <= VARIANCE_RTOL
        )

    def _decide_on_error(self, averages: Averages) -> None:
        """Decide for a point whose starts seem to have met."""
        if self._is_precise(averages):
            self.finding = self._settled(averages)
            return
        schedule = self.schedule
        seconds_so_far = self._seconds_so_far()
        seconds_needed = seconds_so_far * (averages.chi_sem / self.error) ** 2
        can_add = more_runs(self.runs) <= schedule.most_runs
        can_lengthen = self.t_max is None or schedule.time(self.round_ + 1) <= self.t_max
        is_disorder = self.scheme.has_frozen_disorder and averages.scatter_over_noise() > MOSTLY_DISORDER
        are_long = (
            averages.window >= AMPLE_WINDOW * averages.correlation_samples()[0]
            and schedule.trips(self.round_) * schedule.model.n >= AMPLE_VISITS
        )

        if self.t_max is None and max(seconds_so_far, seconds_needed) > MOST_SECONDS:
            limit = f"that would take about {seconds_needed / 86400:.2g} days of one core; set t_max to go on anyway"
        elif can_add and (are_long or is_disorder or not can_lengthen):
            self.runs = more_runs(self.runs)
            return
        elif can_lengthen and not is_disorder:
            self.round_ += 1
            return
        elif is_disorder:
            limit = f"each run has its own speeds, and {self.runs} runs are the limit; pool calls with other seeds"
        else:
            limit = f"the runs have reached t_max, and {self.runs} of them are the limit"
        self.finding = self._settled(averages)
        if averages.chi_sem > self.error:
            text = f"chi has the standard error {averages.chi_sem:.2g} and not {self.error:g}: {limit}"
            self.finding = self.finding._replace(concerns={"rough": text})

    def _is_at_limit(self, averages: Averages) -> bool:
        """Return whether runs whose starts have not met may get no further round."""
        schedule, next_round = self.schedule, self.round_ + 1
        if self.t_max is not None:
            return schedule.time(next_round) > self.t_max
        if schedule.trips(next_round) <= 1.1 * PATIENCE_TRIPS:  # The tenth allows for the rounding of the period.
            return False
        # Runs are added only where the starts seemed to have met. Unless they now plainly differ, that may be chance,
        # and the added runs do not count against the limit.
        runs = FIRST_RUNS if averages.starts_agree(PLAINLY_DIFFERING_ERRORS) else self.runs
        return runs * schedule.length(next_round) * schedule.sample_seconds > PATIENCE_SECONDS

    def _decide_on_waiting(self, averages: Averages) -> None:
        """Decide for a point whose starts have not met."""
        schedule = self.schedule
        is_at_limit = self._is_at_limit(averages)
        is_suspect = schedule.trips(self.round_) >= TRAPPED_TRIPS and not averages.starts_agree(DIFFERING_ERRORS)
        is_measured = self.trapped_key in self.work.records
        self.wants_trapped_share = self.scheme.may_trap and (is_suspect or is_at_limit) and not is_measured
        if self.wants_trapped_share:
            return
        is_hopeless = is_suspect and self._trapped_share() >= PLAINLY_TRAPPED and self.t_max is None
        if is_at_limit or is_hopeless:
            cause, text = diagnose(averages, self._trapped_share())
            self.finding = self._described(averages)._replace(cause=cause, concerns={cause: text})
        else:
            self.round_ += 1

    # ---- The findings ----

    def _averages(self, runs: int, round_: int) -> Averages:
        """Return the averages with a burn-in of a quarter of the runs if that is enough, or else of half."""
        states = [self.work.paused[self.schedule.key(run)] for run in range(runs)]
        if round_ >= LONG_WINDOW:
            averages = Averages(self.scheme, self.schedule, states, round_, LONG_WINDOW)
            if self._may_have_met(averages):
                return averages
        return Averages(self.scheme, self.schedule, states, round_, SHORT_WINDOW)

    def _trapped_share(self) -> float:
        trapped, followed = self.work.records.get(self.trapped_key, (math.nan, 1))
        return float(trapped / followed)

    def _described(self, averages: Averages) -> Finding:
        """Return a finding with all that holds whether or not the point is settled."""
        return Finding(
            distribution=Distribution.unknown(self.schedule.bins.middles()),
            chi_by_start=averages.by_start,
            trapped_share=self._trapped_share(),
            t_burn=float(self.schedule.time(averages.round_) - averages.window * self.schedule.period),
            t_end=float(self.schedule.time(averages.round_)),
            runs=averages.runs,
        )

    def _settled(self, averages: Averages, with_gap: bool = False) -> Finding:
        described = self._described(averages)
        return described._replace(estimates=averages.estimates(with_gap), distribution=averages.distribution())
