"""From the sums of the runs to estimates with errors.

Runs are independent, so every error comes from a jackknife over whole runs, and none needs a correlation time.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from .._analysis.statistics import describe
from .._base.engine import State
from .._base.scheme import Scheme
from .._run.distribution import Distribution
from .schedule import Schedule
from .sums import round_sums

EVEN, POLARIZED = slice(0, None, 2), slice(1, None, 2)  # These choose runs by their start.
BLOCK_IN_CORRELATION_TIMES = 4  # A block must be this long. The correlation time then comes out at most 1% short.
PLATEAU_SLACK, PLATEAU_ERRORS = 0.1, 4  # Longer blocks may give a time that is larger by this share and so many errors.
NO_VARIANCE = 1e-14  # Below this, the variance of m is only the rounding of its sums.

Estimator = Callable[..., np.ndarray]  # It takes means over runs, each of which may have a leading axis.


def with_interval(mean: np.ndarray, sem: np.ndarray, runs: int) -> np.ndarray:
    """Return the mean, the standard error and the two ends of Student's 95% interval, along a new last axis."""
    reach = stdtrit(runs - 1, 0.975) * sem
    return np.stack([mean, sem, mean - reach, mean + reach], axis=-1)


def jackknife(estimator: Estimator, *by_run: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a function of the means of some arrays over their first axis, and its standard error."""
    runs = len(by_run[0])
    with np.errstate(invalid="ignore", divide="ignore"):
        value = estimator(*(each.mean(axis=0) for each in by_run))
        but_one = estimator(*((each.sum(axis=0) - each) / (runs - 1) for each in by_run))
        return value, np.sqrt((runs - 1) * but_one.var(axis=0))


class Averages:
    """What the runs of one point say at the end of a round. The window is the last `window_rounds` rounds."""

    def __init__(
        self, scheme: Scheme, schedule: Schedule, states: list[State], round_: int, window_rounds: int
    ) -> None:
        self.scheme = scheme
        self.schedule = schedule
        self.round_ = round_
        self.runs = len(states)
        self._states = states
        self._rounds = range(round_ + 1 - window_rounds, round_ + 1)
        self.window = sum(map(schedule.round_samples, self._rounds))  # This is its number of samples.

        self._m_by_round = np.array([state["m_by_round"] for state in states])
        self.m = self._m_by_round[:, self._rounds].sum(axis=1) / self.window  # This is each run's mean.
        early, late = (self._m_by_round[:, k] / schedule.round_samples(k) for k in (round_ - 1, round_))
        self.changes = late - early  # By run, the mean of m has changed so much from the round before to this one.
        # No block reaches from one round into the next, so the shortest round limits their size.
        self.block_sizes = 2 ** np.arange(schedule.round_samples(self._rounds[0]).bit_length())
        self.block_squares = self._window_means("block_squares")[:, : self.block_sizes.size] * self.block_sizes

        self.chi_sem = float(self.m.std(ddof=1)) / math.sqrt(self.runs)
        self.by_start = describe(np.array([self.m[EVEN], self.m[POLARIZED]])).T  # This is over (start, statistic).
        self.gap = abs(float(self.by_start[1, 0] - self.by_start[0, 0]))
        self.gap_sem = math.hypot(*self.by_start[:, 1])
        self.variance = float(self._block_variances(*self._block_means())[0])
        self._block, self.is_resolved = self._chosen_block()

    def _window_means(self, name: str) -> np.ndarray:
        """Return one of the sums over the window, divided by its samples, over (run, its own flattened shape)."""
        return np.sum([round_sums(self._states, name, round_) for round_ in self._rounds], axis=0) / self.window

    def starts_agree(self, errors: float) -> bool:
        """Return whether the means from the two starts lie within so many standard errors of each other."""
        return self.gap <= errors * self.gap_sem + NO_VARIANCE

    def memory_samples(self) -> float:
        """Return how long the start was remembered: the gap between the starts, at first 1, summed over time."""
        burn_in = self._m_by_round[:, : self._rounds[0]].sum(axis=1)
        return abs(float(burn_in[POLARIZED].mean() - burn_in[EVEN].mean()))

    def relative_error_of_variance(self) -> float:
        variance, sem = jackknife(lambda m, m2: m2 - m**2, self.m, self.block_squares[:, 0])
        return float(sem / variance) if variance > NO_VARIANCE else 0.0

    # ---- The correlation time ----
    # The mean of m over a block of b samples has the variance (2τ/b) var(m), less a term in 1/b², once b is beyond τ.

    def _block_means(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.block_squares.mean(axis=0), self.m.mean(), (self.m**2).mean()

    def _block_variances(self, squares: np.ndarray, m: np.ndarray, m_squared: np.ndarray) -> np.ndarray:
        """Return the variance of a block's mean, by block size along the last axis.

        If each run has its own frozen disorder, it also has its own mean, about which the variance is then taken.
        """
        if self.scheme.has_frozen_disorder:
            return (squares - m_squared[..., None]) / (1 - self.block_sizes / self.window)
        return squares - m[..., None] ** 2

    def _apparent_times(self, *means: np.ndarray) -> np.ndarray:
        """Return the correlation time that each block size suggests, in samples. It is too short by a term in 1/b."""
        variances = self._block_variances(*means)
        return self.block_sizes * variances / (2 * variances[..., :1])

    def _chosen_block(self) -> tuple[int, bool]:
        """Return the index of the shortest block size that resolves the correlation time, and whether there is one."""
        longest = self.block_sizes.size - 2
        if self.variance < NO_VARIANCE:
            return longest, True
        times, sizes = self._apparent_times(*self._block_means()), self.block_sizes
        if not self.scheme.has_frozen_disorder:  # The whole window is one more block.
            times = np.append(times, self.window * self.m.var(ddof=1) / (2 * self.variance))
            sizes = np.append(sizes, self.window)
        relative_errors = np.sqrt(2 * sizes / (self.runs * self.window))
        for block in range(longest + 1):
            time = max(2 * times[block + 1] - times[block], times[block + 1])
            # A slow motion that has a small share of the variance shows only in the longer blocks.
            plateau = time * (1 + PLATEAU_SLACK + PLATEAU_ERRORS * relative_errors[block + 2 :])
            if sizes[block] >= BLOCK_IN_CORRELATION_TIMES * time and (times[block + 2 :] <= plateau).all():
                return block, True
        return longest, False

    def correlation_samples(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the correlation time in samples, and its standard error. It is 0 if m never changes."""
        if self.variance < NO_VARIANCE:
            return np.array(0.0), np.array(0.0)

        def extrapolated(*means: np.ndarray) -> np.ndarray:  # Two block sizes together cancel the term in 1/b.
            times = self._apparent_times(*means)
            return 2 * times[..., self._block + 1] - times[..., self._block]

        return jackknife(extrapolated, self.block_squares, self.m, self.m**2)

    def scatter_over_noise(self) -> float:
        """Return the variance among the runs' means, over what the fluctuations within the runs would explain."""
        noise = 2 * float(self.correlation_samples()[0]) * self.variance / self.window
        return float(self.m.var(ddof=1)) / noise if noise > 0 else 1.0

    # ---- The estimates ----

    def estimates(self, with_gap: bool) -> dict[str, np.ndarray]:
        """Return each quantity of the result over (its own dimensions, statistic).

        With `with_gap`, each error also holds half the difference between the values from the two starts.
        """
        n = self.schedule.model.n
        m2, m4 = self.block_squares[:, 0], self._window_means("m4")[:, 0]

        def pooled(estimator: Estimator, *by_run: np.ndarray) -> np.ndarray:
            value, sem = jackknife(estimator, *by_run)
            if with_gap:
                even, _ = jackknife(estimator, *(each[EVEN] for each in by_run))
                polarized, _ = jackknife(estimator, *(each[POLARIZED] for each in by_run))
                sem = np.hypot(sem, (polarized - even) / 2)
            return with_interval(value, sem, self.runs)

        correlation, correlation_sem = self.correlation_samples()
        if not self.is_resolved:  # Only its order of magnitude is known.
            correlation_sem = np.maximum(correlation_sem, np.abs(correlation))
        found = {
            "chi": pooled(np.asarray, self.m),
            "susceptibility": pooled(lambda m, m2: n * np.maximum(m2 - m**2, 0), self.m, m2),
            "binder": pooled(lambda m2, m4: 1 - m4 / (3 * m2**2), m2, m4),
            "correlation_time": self.schedule.period * with_interval(correlation, correlation_sem, self.runs),
        }
        for name, shape in self.schedule.shapes.items():
            estimator: Estimator = np.divide if name in self.scheme.ratios else np.asarray
            names = [self.scheme.ratios[name], name] if name in self.scheme.ratios else [name]
            by_run = [self._window_means(each).reshape(self.runs, *shape) for each in names]
            if self.tells_urns_apart(name):
                found[name] = with_interval(
                    *jackknife(estimator, *(each[POLARIZED] for each in by_run)), self.runs // 2
                )
            else:
                found[name] = pooled(estimator, *by_run)
        return found

    def tells_urns_apart(self, name: str) -> bool:
        """Return whether an observable depends on which urn is the full one.

        A polarized gas can keep its side long after m has forgotten the start, and a mean over both sides would mean
        nothing. So such an observable is taken from the polarized start alone, whose full urn is known.
        """
        return name == "imbalance" or name in self.schedule.model._about.signed or self.schedule.shapes[name] != ()

    def distribution(self) -> Distribution:
        probability, sem = jackknife(np.asarray, self._window_means("histogram"))
        return Distribution(self.schedule.bins.middles(), probability, sem)

    def crossing_share(self, runs: slice) -> float:
        """Return the share of the gate visits in these runs that ended in a crossing."""
        crossings = float(self._window_means("crossing_rate")[runs].sum())
        visits = crossings + float(self._window_means("reversal_rate")[runs].sum())
        return crossings / visits if visits else 0.0
