"""The speeds of the particles: the forms of the option `speeds`, their limits, and Maxwell's distribution.

Particles never collide, so each keeps its speed for ever, and follows the path that it would follow at speed 1.
"""

import abc
import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.jit import compiled, inlined
from .._base.philox import philox as _philox

philox = inlined(_philox)

SLOWEST_SPEED, FASTEST_SPEED = 1e-12, 1e12  # Between these, a time in a channel fits in a float32.
# The fastest particle may be this many times as fast as the slowest. The engines sum energies as whole numbers below
# 2⁶², and the slowest particle's then still has four digits.
MOST_SPREAD = 1e7
MAXWELL_STREAM = 2**31  # No other random numbers have this second word in their counter.
MAXWELL_BITS = 40  # With so many bits in a uniform number, Maxwell's speeds stay within MOST_SPREAD.


class Speeds(abc.ABC):
    """The rule that gives each particle of a realization its speed."""

    mean = 1.0  # This is the mean speed, from which the work of a run and the size of its log are estimated.
    highest = 1.0  # No particle of the run is faster than this.
    needs_start = False
    uses_seed = False

    @property
    @abc.abstractmethod
    def option(self) -> Any:
        """The value of `speeds` that asks for this rule."""

    def check_count(self, n: int) -> None:  # noqa: B027
        """Raise a ValueError if the rule does not fit n particles."""

    @abc.abstractmethod
    def of(self, job: np.ndarray, start: np.ndarray | None) -> np.ndarray:
        """Return the speed of each of the job's particles. `start` holds the rows of a given start."""


class MaxwellSpeeds(Speeds):
    """The square of each speed is exponential with mean 1, and is drawn from the realization's random numbers."""

    option = "maxwell"
    mean = math.sqrt(math.pi) / 2
    highest = math.sqrt((MAXWELL_BITS + 1) * math.log(2))
    uses_seed = True

    def of(self, job: np.ndarray, start: np.ndarray | None) -> np.ndarray:
        speeds = np.empty(job["n"][0])
        _draw_maxwell(job, speeds)
        return speeds


class StartSpeeds(Speeds):
    """Each particle keeps the speed that it has in the given start."""

    option = "start"
    needs_start = True

    def take_note_of(self, states: np.ndarray) -> None:
        """Set `mean` and `highest` from the fastest of these starts, which run over (..., particle, column).

        Speeds that are out of range are left out. They are padding, or are refused when the starts are checked.
        """
        speeds = speeds_in(states)
        in_range = (speeds >= SLOWEST_SPEED) & (speeds <= FASTEST_SPEED)
        if in_range.any():
            means = speeds.sum(axis=-1, where=in_range) / np.maximum(in_range.sum(axis=-1), 1)
            self.mean = float(means.max())
            self.highest = float(speeds.max(where=in_range, initial=0.0))

    def of(self, job: np.ndarray, start: np.ndarray | None) -> np.ndarray:
        assert start is not None
        return speeds_in(start)


class ListedSpeeds(Speeds):
    """The user has listed a speed for each particle, which holds in every realization."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.mean = float(values.mean())
        self.highest = float(values.max())

    @property
    def option(self) -> np.ndarray:
        return self.values

    def check_count(self, n: int) -> None:
        if self.values.size != n:
            raise ValueError(f"speeds must hold one number for each of the n = {n} particles, not {self.values.size}")

    def of(self, job: np.ndarray, start: np.ndarray | None) -> np.ndarray:
        return self.values


def checked_speeds(speeds: Any) -> Speeds | None:
    """Return the rule that the user's `speeds` asks for, or None if all particles have speed 1."""
    if speeds is None:
        return None
    if isinstance(speeds, str) and speeds in ("maxwell", "start"):
        return MaxwellSpeeds() if speeds == "maxwell" else StartSpeeds()
    try:
        values = np.asarray(speeds)
    except (TypeError, ValueError):
        values = np.array(None)
    if values.dtype.kind not in "iuf" or values.ndim != 1 or not values.size:
        raise ValueError(
            f"speeds must be 'maxwell', 'start' or a list of one number for each particle, not {checks.shown(speeds)}"
        )
    values = np.ma.filled(speeds.astype(float), np.nan) if np.ma.isMA(speeds) else values.astype(float)
    check_values("speeds", values)
    return ListedSpeeds(values)


def check_values(name: str, speeds: np.ndarray) -> None:
    """Refuse the speeds of one realization if any is out of range, or if they spread too widely."""
    in_range = (speeds >= SLOWEST_SPEED) & (speeds <= FASTEST_SPEED)
    if not in_range.all():
        particle = int(np.argmin(in_range))
        speed = speeds[particle]
        demand = f"between {SLOWEST_SPEED:g} and {FASTEST_SPEED:g}" if 0 < speed < math.inf else "positive and finite"
        raise ValueError(f"{name} must be {demand}, but particle {particle} has the speed {speed:g}")
    if speeds.max() > MOST_SPREAD * speeds.min() * (1 + 1e-6):
        raise ValueError(
            f"{name} may spread by a factor of at most {MOST_SPREAD:g}, but particle {speeds.argmin()} has the speed "
            f"{speeds.min():g} and particle {speeds.argmax()} has {speeds.max():g}"
        )


def speeds_in(rows: np.ndarray) -> np.ndarray:
    """Return the speeds of rows whose last two columns are vx and vy."""
    vx, vy = rows[..., -2], rows[..., -1]
    with np.errstate(over="ignore"):
        return np.sqrt(vx * vx + vy * vy)


def adapt_job(job: np.ndarray, speeds: np.ndarray) -> None:
    """Fit a job that was planned for speed 1 to these speeds."""
    mean, highest = float(speeds.mean()), float(speeds.max())
    job["step"] /= highest
    for rate in ("visit_rate", "listed_rate", "bounce_rate"):
        job[rate] *= mean
    # This power of two takes the square of the highest speed to between 2⁶¹ and 2⁶².
    job["energy_scale"] = 2.0 ** (62 - math.frexp(highest * highest)[1])


@inlined
def _logarithm(x: float) -> float:
    """Return ln x for 0 < x < 1. Unlike a library's logarithm, this has the same last bit on every machine."""
    mantissa, exponent = math.frexp(x)
    if mantissa < math.sqrt(0.5):
        mantissa *= 2.0
        exponent -= 1
    # ln m = 2 (z + z³/3 + z⁵/5 + ...) with z = (m − 1)/(m + 1), and |z| < 0.172.
    z = (mantissa - 1.0) / (mantissa + 1.0)
    series = 0.0
    for odd in range(21, 0, -2):
        series = 1.0 / odd + z * z * series
    return 2.0 * z * series + exponent * 0.6931471805599453


@compiled
def _draw_maxwell(jobs: np.ndarray, speeds: np.ndarray) -> None:
    job, word = jobs[0], np.uint64
    key0, key1, key2 = word(job.key[0]), word(job.key[1]), word(job.key[2])
    for particle in range(speeds.size):
        high, low, _, _ = philox(word(particle), word(MAXWELL_STREAM), word(job.realization), key2, key0, key1)
        bits = ((high << word(32)) | low) >> word(64 - MAXWELL_BITS)
        uniform = (np.int64(bits) + 0.5) * 2.0**-MAXWELL_BITS
        speeds[particle] = math.sqrt(-_logarithm(uniform))
