"""How the runs of one point are laid out. Nothing here depends on the error, the back end or the workers.

Runs grow in *rounds*. After round 0, 1, 2, 3, 4, ... they are 2, 3, 4, 6, 8, ... times `first_samples` long. So the
last two rounds always make up half of a run, and the last four make up three quarters. One of those is the *window*
of the averages, and what comes before it is the burn-in.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.bins import Bins
from .._base.model import Model
from .._base.scheme import Scheme

STARTS = ("even", "polarized")  # Runs with even numbers have the first start, and the others have the second.
START_CHI0 = (0.0, 1.0)
SHORT_WINDOW, LONG_WINDOW = 2, 4  # These are the numbers of rounds in the two windows.
FIRST_ROUND = SHORT_WINDOW  # This is the first round after which there is a window.
FIRST_RUNS = 32  # The scatter of so many runs gives an error that is itself good to an eighth.
MOST_RUNS = 4096
MOST_BYTES_OF_RUNS = 2**27  # Runs are added only while the states of a point take less memory than this.

SAMPLES_PER_TRIP = 8  # The shortest correlation time is about a quarter of a trip, and these resolve it.
FEWEST_SAMPLES, MOST_SAMPLES = 2**6, 2**15  # The first leg has at least, and any leg has at most, so many samples.
# The first leg has about so many gate visits, so that setting it up costs little. It has fewer if they would take
# longer than so many seconds.
FEWEST_VISITS, SLOW_LEG_SECONDS = 2**16, 0.1
MOST_VISITS = 2**32  # A leg has at most about so many, so that no engine's sums overflow.
MOST_SAMPLED_VALUES = 2**22  # A leg of a model with many urns has fewer samples, so that they fit in memory.
PRICED_TRIPS = 256  # The cost of a trip is estimated from a job of so many.


def growth(step: int) -> int:
    """Return a term of the sequence 2, 3, 4, 6, 8, 12, ..., in which both the runs' length and their number grow."""
    return (2 + step % 2) * 2 ** (step // 2)


def more_runs(runs: int) -> int:
    """Return the next number of runs above this one. It is even, so that both starts have as many."""
    step = 0
    while growth(step) <= runs or growth(step) < FIRST_RUNS:
        step += 1
    return growth(step)


def _power_of_two_below(value: float) -> int:
    return 2 ** max(math.floor(math.log2(value)), 0)


class Schedule(NamedTuple):
    """All that a worker needs to know of a point. Lengths are counted in samples of m."""

    model: Model
    seed: int
    jobs: np.ndarray  # There is one job for each start. Each leg sets its own window in it.
    trip: float  # This is in the model's unit of time, and so is the period.
    period: Any  # This is the time between two samples. It is an int on a clock that counts steps.
    first_samples: int
    most_leg_samples: int
    sample_seconds: float  # One run takes roughly this long on one core for each sample.
    bins: Bins
    shapes: dict[str, tuple[int, ...]]  # These are the shapes of the observables that are averaged, by name.
    state_bytes: int  # This is about the size of one run's state.
    leg_bytes: int  # This is about the memory that the samples of one leg take.

    @classmethod
    def of(cls, scheme: Scheme, model: Model, seed: int) -> "Schedule":
        """Lay out the runs of a model, or raise a ValueError if the scheme cannot run them."""
        # The scheme's estimate of the gate visits in a short job gives the length of a trip.
        short = 1 if scheme.clock.whole else scheme.usual_window(model)[1] / 2**20
        even_job, visits, _ = scheme.job(model, START_CHI0[0], seed, (0, short), 2)
        trip = model.n * short / visits
        period = _period(trip, scheme.clock.whole)
        priced_samples = PRICED_TRIPS * SAMPLES_PER_TRIP
        polarized_job, _, seconds = scheme.job(model, START_CHI0[1], seed, (0, priced_samples * period), 2)
        jobs = np.array([even_job, polarized_job], scheme.job_type)
        scheme.leg_job(jobs[:1], model, period, 2, 0)  # A scheme that has no legs says so here.

        sample_seconds = seconds / priced_samples
        sample_visits = model.n * period / trip
        first_samples = _power_of_two_below(min(FEWEST_VISITS / sample_visits, SLOW_LEG_SECONDS / sample_seconds))
        sizes = scheme.dimension_sizes(model)
        sampled_values = sizes.get("urn", 1)
        most_leg_samples = _power_of_two_below(
            min(MOST_SAMPLES, MOST_VISITS / sample_visits, MOST_SAMPLED_VALUES / sampled_values)
        )

        shapes: dict[str, tuple[int, ...]] = {name: () for name in scheme.observables if name != "chi"}
        for name, variable in scheme.saved_variables().items():
            if "time" not in variable.dimensions:
                shapes[name] = tuple(sizes[dimension] for dimension in variable.dimensions)
        bins = Bins(model.n, scheme.most_bins)
        # A run keeps each sum for five rounds in float64, and a table's state is padded by up to 512 particles.
        sums_bytes = 40 * (64 + bins.size + sum(math.prod(shape) for shape in shapes.values()))
        particle_bytes = 64 * (model.n + 512) if scheme.bytes_per_particle else 0
        return cls(
            model=model,
            seed=seed,
            jobs=jobs,
            trip=trip,
            period=period,
            first_samples=min(max(first_samples, FEWEST_SAMPLES), MOST_SAMPLES),
            most_leg_samples=most_leg_samples,
            sample_seconds=sample_seconds,
            bins=bins,
            shapes=shapes,
            state_bytes=sums_bytes + particle_bytes,
            leg_bytes=16 * most_leg_samples * sampled_values,
        )

    @property
    def most_runs(self) -> int:
        return min(max(MOST_BYTES_OF_RUNS // self.state_bytes, FIRST_RUNS), MOST_RUNS)

    def key(self, run: int) -> str:
        """Return the name under which a run is stored."""
        return f"{self.seed} run {run}"

    def length(self, round_: int) -> int:
        """Return the number of samples in a run at the end of a round. Before round 0 there are none."""
        return self.first_samples * growth(round_) if round_ >= 0 else 0

    def round_samples(self, round_: int) -> int:
        """Return the number of samples that a round adds to a run. It is a power of two."""
        return self.length(round_) - self.length(round_ - 1)

    def round_of(self, sample: int) -> int:
        """Return the round that takes the sample with this number. The first sample has the number 1."""
        round_ = 0
        while self.length(round_) < sample:
            round_ += 1
        return round_

    def time(self, round_: int) -> float:
        """Return the length of a run at the end of a round, in the model's unit of time."""
        return self.length(round_) * self.period

    def trips(self, round_: int) -> float:
        return self.time(round_) / self.trip


def _period(trip: float, is_whole: bool) -> Any:
    """Return the time between two samples."""
    if is_whole:
        # An urn in which every step moves a ball alternates between even and odd contents. An odd period sees both.
        return 2 * int(trip / SAMPLES_PER_TRIP / 2) + 1
    # The period keeps five bits. So the length of every leg is exact, and no rounding of the trip can change it.
    fraction, exponent = math.frexp(trip / SAMPLES_PER_TRIP)
    return math.ldexp(round(32 * fraction), exponent - 5)
