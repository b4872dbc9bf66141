"""Find where the two lifetimes are equal. The *odds* are log(polarized lifetime / homogeneous lifetime).

Bisection, on surveys and pilots alone, closes in on the range with two phases. There the odds are nearly straight in
the parameter, so a weighted line through the runs so far places the next two, one on each side.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import basins
from .campaign import PHASES, Campaign
from .driver import Driver
from .result import Finding, finding

CHEAP_RTOL, CHEAP_REPEATS = 0.5, 6
PILOT_ERROR = 1.5  # of odds from the pilots alone: a quarter for each of some 35 levels
NEAR = 4.0  # odds within which a pilot's sign is in doubt
STRAIGHT = 2.5  # odds within which the line is drawn: the Ehrenfest urn's bend then moves the root by 0.2 errors
FLANK = 1.0  # odds at which a pair of runs is placed: they give the slope, and neither lifetime is much longer
SLOPE_RTOL = 0.25  # the value's error is a ratio, and is normal only if the slope is known this well
MOST_HALVINGS, MOST_PAIRS = 40, 12
FINEST = 2.0**-12  # of the bracket: a range with two phases that is narrower counts as none


@dataclass
class Reading:
    """What is known at one value."""

    value: float
    campaign: Campaign
    odds: float = math.nan  # ±∞ where there are no lifetimes, by the phase that is ahead
    error: float = math.inf
    found: Finding | None = None  # once repeats have given both lifetimes

    @property
    def freedom(self) -> float:
        """The degrees of freedom of `error`."""
        return min(self.found.repeats) - 1 if self.found else math.inf

    def update(self) -> None:
        campaign = self.campaign
        assert campaign.surveyed is not None
        if campaign.piloted:
            with np.errstate(divide="ignore"):
                rough = [np.log(ladder.costs[0]) - np.log(ladder.chances).sum() for ladder in campaign.piloted]
            self.odds, self.error = float(rough[1] - rough[0]), PILOT_ERROR
        else:
            self.odds = (
                math.inf
                if basins.is_polarized(campaign.surveyed, campaign.context.gas.n, campaign.marks)
                else -math.inf
            )
        mean, sem, _, _ = (found := finding(campaign)).lifetime.T
        if campaign.ended and np.isfinite(mean).all():
            self.odds, self.error, self.found = math.log(mean[1] / mean[0]), float(np.hypot(*(sem / mean))), found


class Line(NamedTuple):
    """Weighted least squares of the odds."""

    readings: list[Reading]
    root: float
    slope: float
    slope_error: float
    weights: np.ndarray  # their sum with any quantity at the readings is its own line's value at the root
    odds_error: float  # at the root
    shares: np.ndarray  # that the readings have in its square

    @classmethod
    def through(cls, readings: list[Reading]) -> "Line | None":
        if len(readings) < 2:
            return None
        x, y, error = np.array([(each.value, each.odds, each.error) for each in readings]).T
        w = error**-2 / np.sum(error**-2)
        centre, spread = w @ x, w @ (x - w @ x) ** 2
        if not (slope := w @ ((x - centre) * y) / spread):
            return None
        root = centre - w @ y / slope
        # Where the scatter is larger than the errors allow, it sets them.
        misfit = math.sqrt(max(np.sum(((y - slope * (x - root)) / error) ** 2) / max(x.size - 2, 1), 1))
        weights = w * (1 + (root - centre) * (x - centre) / spread)
        slope_error = misfit / math.sqrt(spread * np.sum(error**-2))
        shares = (weights * error) ** 2 / (variance := np.sum((weights * error) ** 2))
        # The weights are estimated, so favour a run whose error is too small by chance (Meier 1953).
        variance *= 1 + 4 * np.sum(shares * (1 - shares) / [each.freedom for each in readings])
        return cls(readings, root, slope, slope_error, weights, misfit * math.sqrt(variance), shares)


class Search:
    def __init__(
        self, driver: Driver, campaign_at: Callable[[float], Campaign], name: str, whole: bool, rtol: float
    ) -> None:
        self.driver, self.campaign_at, self.name, self.whole, self.rtol = driver, campaign_at, name, whole, rtol
        self.readings: dict[float, Reading] = {}
        self.line: Line | None = None
        self.ended = self.met = False
        self.bracket = math.nan, math.nan

    def _rounded(self, value: float) -> float:
        return round(value) if self.whole else float(f"{value:.12g}")

    def _prepared(self, values: list[float]) -> list[Reading]:
        fresh = [
            Reading(value, self.campaign_at(value)) for value in dict.fromkeys(values) if value not in self.readings
        ]
        self.driver.run([each.campaign for each in fresh], preparing=True)
        for each in fresh:
            each.campaign.repeats = [CHEAP_REPEATS] * 2
            each.update()
            self.readings[each.value] = each
        return [self.readings[value] for value in dict.fromkeys(values)]

    def _measure(self, readings: list[Reading], rtol: float) -> None:
        for each in readings:
            each.campaign.aim = each.campaign.aim._replace(rtol=min(rtol, each.campaign.aim.rtol))
        self.driver.run([each.campaign for each in readings])
        for each in readings:
            each.update()

    def _look_at(self, values: list[float]) -> list[Reading]:
        """As cheaply as tells the side."""
        readings = self._prepared(values)
        self._measure([each for each in readings if abs(each.odds) < NEAR], CHEAP_RTOL)
        return readings

    def _checked_ends(self, low: float, high: float) -> list[Reading]:
        ends = self._look_at([low, high])
        if (ends[0].odds > 0) == (ends[1].odds > 0):
            self._measure([each for each in ends if abs(each.odds) < 2 * each.error < math.inf], self.rtol)
        if (ends[0].odds > 0) == (ends[1].odds > 0):
            raise ValueError(
                f"bracket must have the point of equal odds inside it, but the {PHASES[ends[0].odds > 0]} phase is "
                f"ahead both at {self.name} = {low:g} and at {high:g}"
            )
        return ends

    def _fit(self, measured_only: bool) -> Line | None:
        """Through the readings near the root, or if those leave the slope open, through the nearest."""
        known = [each for each in self.readings.values() if each.found or (each.error < math.inf and not measured_only)]
        line = Line.through(known)
        for _ in range(2 if line else 0):  # the choice goes by place, since choosing by the odds would bias them
            assert line is not None
            known.sort(key=lambda each, root=line.root: abs(each.value - root))  # type: ignore[misc]
            near = sum(abs(line.slope * (each.value - line.root)) < STRAIGHT for each in known)
            lines = (Line.through(known[:count]) for count in range(max(near, 2), len(known) + 1))
            line = next((each for each in lines if each and each.slope_error < abs(each.slope) / 2), line)
        return line

    def _close_in(self, low: Reading, high: Reading) -> None:
        """Until the odds are known near even, and roughly their slope."""
        finest = 1 if self.whole else FINEST * (high.value - low.value)
        for _ in range(MOST_HALVINGS):
            self.bracket, line = (low.value, high.value), self._fit(measured_only=False)
            rising = high.odds > low.odds
            sloped = line and line.slope_error < abs(line.slope) / 3 and (line.slope > 0) == rising
            if (sloped and (low.found or high.found)) or high.value - low.value <= finest:
                return
            share = low.odds / (low.odds - high.odds) if math.isfinite(low.odds - high.odds) else 0.5
            value = self._rounded(
                low.value + min(max(share, 0.2), 0.8) * (high.value - low.value)
            )  # so that it shrinks
            (middle,) = self._look_at([min(max(value, low.value + 1), high.value - 1) if self.whole else value])
            low, high = (middle, high) if (middle.odds > 0) == (low.odds > 0) else (low, middle)

    def _flanks(self, line: Line, ends: tuple[float, float]) -> list[float]:
        """Never beyond the bracket, nor further than halfway to a value that has no lifetimes."""
        lone = [each.value for each in self.readings.values() if math.isinf(each.odds)]
        middle = sum(self.bracket) / 2
        lowest = max([ends[0], *(value for value in lone if value < middle)])
        highest = min([ends[1], *(value for value in lone if value > middle)])
        root, reach = min(max(line.root, lowest), highest), FLANK / abs(line.slope)
        low = max(root - reach, (root + lowest) / 2 if lowest in lone else lowest)
        high = min(root + reach, (root + highest) / 2 if highest in lone else highest)
        return [math.floor(low), math.ceil(high)] if self.whole else [self._rounded(low), self._rounded(high)]

    def run(self, low: float, high: float) -> None:
        self._close_in(*self._checked_ends(low, high))
        rtol = self.rtol
        for _ in range(MOST_PAIRS):
            if not (line := self._fit(measured_only=False)):
                break
            flanks = self._flanks(line, (low, high))
            if all(value in self.readings and self.readings[value].campaign.aim.rtol <= rtol for value in flanks):
                rtol /= math.sqrt(2)  # whole numbers leave no new place, so the same runs go on
            self._measure(self._prepared(flanks), rtol)
            if line := self._fit(measured_only=True):
                values, self.line = [each.value for each in line.readings], line
                known = line.slope_error <= SLOPE_RTOL * abs(line.slope) and line.odds_error <= self.rtol
                self.met = known and min(values) <= line.root <= max(values)
            if self.met:
                break
        self.ended = True
