"""The search for the value of a parameter at which the two lifetimes are equal.

The *log odds* are log(polarized lifetime / homogeneous lifetime), and a *reading* is what is known of them at one
value. Bisection, mostly on surveys and pilots alone, closes in on the range with two phases. There the log odds are
nearly straight in the parameter, so a weighted line through the readings so far places the next two, one on each side
of its root.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._run.scheduler import Scheduler
from .._storage.task_work import TaskWork
from . import basins
from .finding import Finding, finding
from .sampler import PHASES, Sampler
from .workload import prepare_samplers, run_samplers

CHEAP_RTOL, CHEAP_REPEATS = 0.5, 6  # A reading that is only to tell the side of the root is measured this roughly.
PILOT_ERROR = 1.5  # The pilots alone give log odds with this error: a quarter for each of some 35 interfaces.
DOUBTFUL_LOG_ODDS = 4.0  # Within these, the sign that the pilots give is in doubt.
STRAIGHT_LOG_ODDS = 2.5  # The line is fitted within these. The Ehrenfest urn's bend moves its root by 0.2 errors.
FLANKING_LOG_ODDS = 1.0  # Two readings at ± these give the slope, while neither lifetime gets much longer.
SLOPE_RTOL = 0.25  # The root's error is a ratio, and is normally distributed only if the slope is known this well.
MOST_HALVINGS, MOST_PAIRS = 40, 12
FINEST = 2.0**-12  # A range with two phases counts as none if it is narrower than this share of the bracket.


@dataclass
class Reading:
    """What is known at one value of the parameter."""

    value: float
    sampler: Sampler
    log_odds: float = math.nan  # Where there are no lifetimes, these are +∞ or −∞, by the phase that is ahead.
    error: float = math.inf
    found: Finding | None = None  # This is set once repeats have given both lifetimes.

    @property
    def degrees_of_freedom(self) -> float:
        return min(self.found.repeats) - 1 if self.found else math.inf

    @property
    def is_polarized(self) -> bool:
        return self.log_odds > 0

    def update(self) -> None:
        """Take the log odds from the best that the sampler has: its repeats, its pilots, or its survey."""
        sampler = self.sampler
        assert sampler.histograms is not None
        found = finding(sampler)
        mean, sem, _, _ = found.lifetime.T
        if sampler.ended and np.isfinite(mean).all():
            self.log_odds = math.log(mean[1] / mean[0])
            self.error = float(np.hypot(*(sem / mean)))
            self.found = found
        elif sampler.piloted:
            with np.errstate(divide="ignore"):
                logarithms = [np.log(each.costs[0]) - np.log(each.probabilities).sum() for each in sampler.piloted]
            self.log_odds = float(logarithms[1] - logarithms[0])
            self.error = PILOT_ERROR
        else:
            polarized = basins.is_polarized(sampler.histograms, sampler.context.system.n, sampler.marks)
            self.log_odds = math.inf if polarized else -math.inf


class Line(NamedTuple):
    """A straight line through the log odds of some readings, by weighted least squares."""

    readings: list[Reading]
    root: float
    slope: float
    slope_error: float
    weights: np.ndarray  # Summed with any quantity at the readings, these give its own line's value at the root.
    log_odds_error: float  # This is the standard error of the log odds at the root.
    shares: np.ndarray  # The readings have these shares in the square of that error.

    @classmethod
    def through(cls, readings: list[Reading]) -> "Line | None":
        """Return the line, or None if there are too few readings or it has no root."""
        if len(readings) < 2:
            return None
        values, log_odds, errors = np.array([(each.value, each.log_odds, each.error) for each in readings]).T
        precisions = errors**-2 / np.sum(errors**-2)
        centre = precisions @ values
        spread = precisions @ (values - centre) ** 2
        slope = precisions @ ((values - centre) * log_odds) / spread
        if slope == 0:
            return None
        root = centre - precisions @ log_odds / slope

        # Where the scatter about the line is larger than the errors allow, it sets them.
        chi_squared = np.sum(((log_odds - slope * (values - root)) / errors) ** 2)
        misfit = math.sqrt(max(chi_squared / max(values.size - 2, 1), 1))
        slope_error = misfit / math.sqrt(spread * np.sum(errors**-2))
        weights = precisions * (1 + (root - centre) * (values - centre) / spread)
        variance = np.sum((weights * errors) ** 2)
        shares = (weights * errors) ** 2 / variance
        # The weights are estimates, so they favour a reading whose error is too small by chance (Meier 1953).
        variance *= 1 + 4 * np.sum(shares * (1 - shares) / [each.degrees_of_freedom for each in readings])
        return cls(readings, root, slope, slope_error, weights, misfit * math.sqrt(variance), shares)


class Search:
    """Searches the parameter `name`. `sampler_at` makes the sampler for one of its values."""

    def __init__(
        self,
        scheduler: Scheduler,
        work: TaskWork,
        sampler_at: Callable[[float], Sampler],
        name: str,
        is_whole: bool,
        rtol: float,
    ) -> None:
        self.scheduler = scheduler
        self.work = work
        self.sampler_at = sampler_at
        self.name = name
        self.is_whole = is_whole  # Whether the parameter takes whole numbers only.
        self.rtol = rtol
        self.readings: dict[float, Reading] = {}
        self.bracket = math.nan, math.nan  # The bisection has come this far.
        self.line: Line | None = None
        self.reached_rtol = False
        self.ended = False

    def run(self, low: float, high: float) -> None:
        """Search between two values, until the log odds at the root are known to rtol or MOST_PAIRS are used up."""
        self._bisect(*self._checked_ends(low, high))
        rtol = self.rtol
        for _ in range(MOST_PAIRS):
            rough_line = self._fit(measured_only=False)
            if rough_line is None:
                break
            flanks = self._flanks(rough_line, low, high)
            if all(value in self.readings and self.readings[value].sampler.request.rtol <= rtol for value in flanks):
                rtol /= math.sqrt(2)  # Whole numbers leave no new place, so the same readings are made more precise.
            self._measure(self._prepared(flanks), rtol)
            line = self._fit(measured_only=True)
            if line is not None:
                self.line = line
                values = [reading.value for reading in line.readings]
                is_precise = line.slope_error <= SLOPE_RTOL * abs(line.slope) and line.log_odds_error <= self.rtol
                self.reached_rtol = is_precise and min(values) <= line.root <= max(values)
            if self.reached_rtol:
                break
        self.ended = True

    def _rounded(self, value: float) -> float:
        return round(value) if self.is_whole else float(f"{value:.12g}")

    def _prepared(self, values: list[float]) -> list[Reading]:
        """Return the readings at these values, each with at least its survey and its pilots."""
        values = list(dict.fromkeys(values))
        new = [Reading(value, self.sampler_at(value)) for value in values if value not in self.readings]
        prepare_samplers(self.scheduler, self.work, [reading.sampler for reading in new])
        for reading in new:
            reading.sampler.repeats = [CHEAP_REPEATS, CHEAP_REPEATS]
            reading.update()
            self.readings[reading.value] = reading
        return [self.readings[value] for value in values]

    def _measure(self, readings: list[Reading], rtol: float) -> None:
        """Add repeats to these readings until their lifetimes are known to rtol."""
        samplers = [reading.sampler for reading in readings]
        for sampler in samplers:
            sampler.request = sampler.request._replace(rtol=min(rtol, sampler.request.rtol))
        run_samplers(self.scheduler, self.work, samplers)
        for reading in readings:
            reading.update()

    def _with_side_known(self, values: list[float]) -> list[Reading]:
        """Return the readings at these values, made as cheaply as will tell which phase is ahead."""
        readings = self._prepared(values)
        self._measure([reading for reading in readings if abs(reading.log_odds) < DOUBTFUL_LOG_ODDS], CHEAP_RTOL)
        return readings

    def _checked_ends(self, low: float, high: float) -> list[Reading]:
        """Return the readings at the ends of the bracket, or refuse it if the same phase is ahead at both."""
        ends = self._with_side_known([low, high])
        if ends[0].is_polarized == ends[1].is_polarized:
            self._measure([end for end in ends if abs(end.log_odds) < 2 * end.error < math.inf], self.rtol)
        if ends[0].is_polarized == ends[1].is_polarized:
            raise ValueError(
                f"bracket must have the point of equal odds inside it, but the {PHASES[ends[0].is_polarized]} phase is "
                f"ahead both at {self.name} = {low:g} and at {high:g}"
            )
        return ends

    def _fit(self, measured_only: bool) -> Line | None:
        """Return the line through the readings near the root, and as many further ones as its slope needs.

        With `measured_only`, readings that rest on pilots alone are left out.
        """
        if measured_only:
            usable = [reading for reading in self.readings.values() if reading.found]
        else:
            usable = [reading for reading in self.readings.values() if reading.error < math.inf]
        line = Line.through(usable)
        if line is None:
            return None
        for _ in range(2):  # Readings are chosen by their values, since choosing by log odds would bias those.
            distances = np.array([abs(reading.value - line.root) for reading in usable])
            usable = [usable[k] for k in np.argsort(distances, kind="stable")]
            near = int(np.sum(abs(line.slope) * distances < STRAIGHT_LOG_ODDS))
            for count in range(max(near, 2), len(usable) + 1):
                candidate = Line.through(usable[:count])
                if candidate and candidate.slope_error < abs(candidate.slope) / 2:
                    line = candidate
                    break
        return line

    def _bisect(self, low: Reading, high: Reading) -> None:
        """Narrow the bracket until one of its ends has been measured, and the line's slope is roughly known."""
        finest = 1 if self.is_whole else FINEST * (high.value - low.value)
        for _ in range(MOST_HALVINGS):
            self.bracket = low.value, high.value
            line = self._fit(measured_only=False)
            rises = high.log_odds > low.log_odds
            has_slope = line and line.slope_error < abs(line.slope) / 3 and (line.slope > 0) == rises
            if (has_slope and (low.found or high.found)) or high.value - low.value <= finest:
                return
            fall = low.log_odds - high.log_odds
            share = low.log_odds / fall if math.isfinite(fall) else 0.5
            share = min(max(share, 0.2), 0.8)  # So the bracket shrinks by a fifth at least.
            value = self._rounded(low.value + share * (high.value - low.value))
            if self.is_whole:
                value = min(max(value, low.value + 1), high.value - 1)
            (middle,) = self._with_side_known([value])
            if middle.is_polarized == low.is_polarized:
                low = middle
            else:
                high = middle

    def _flanks(self, line: Line, first: float, last: float) -> list[float]:
        """Return the next two values, one on each side of the line's root.

        They lie between `first` and `last`, and at most halfway to a value that has no lifetimes.
        """
        one_phase = [reading.value for reading in self.readings.values() if math.isinf(reading.log_odds)]
        middle = sum(self.bracket) / 2
        lowest = max([first, *(value for value in one_phase if value < middle)])
        highest = min([last, *(value for value in one_phase if value > middle)])
        root = min(max(line.root, lowest), highest)
        reach = FLANKING_LOG_ODDS / abs(line.slope)
        low = max(root - reach, (root + lowest) / 2 if lowest in one_phase else lowest)
        high = min(root + reach, (root + highest) / 2 if highest in one_phase else highest)
        if self.is_whole:
            return [math.floor(low), math.ceil(high)]
        return [self._rounded(low), self._rounded(high)]
