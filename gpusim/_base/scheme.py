"""What a run asks of a model, once the back end and the model's own options are known."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .engine import Engine
from .gpu import Gpu
from .model import Clock
from .replicas import ReplicaSystem

# The usual observables, each with its long name.
OBSERVABLES = {
    "chi": "mass displacement: time average of |N_R - N_L| / N",
    "imbalance": "time average of (N_R - N_L) / N",
    "crossing_rate": "crossings between the two halves per unit time",
    "reversal_rate": "bounce-backs per unit time",
}


class SaveAt(NamedTuple):
    """What a run saves besides its averages. Saving changes no bit of the averages."""

    times: tuple[float, ...] = ()  # A snapshot is taken at each of these times.
    counts: bool = False  # The cumulative counts are saved with each sample.
    visits: bool | str = False  # True logs all gate visits, and "crossings" only those that cross.
    particles: tuple[int, ...] = ()  # Snapshots and the log keep these particles, which rise. With none, they keep all.


class SavedVariable(NamedTuple):
    """A variable of a result that the engines return in their recording, and not in their rows.

    The engines return it as an array over their finished jobs and then over `dimensions`. Each of those may be as
    long as the longest job of the batch needs. A variable over `visit` holds floats, and is padded with NaN. Along
    any other dimension, the padding may have any value.
    """

    dimensions: tuple[str, ...]  # These follow `realization`.
    dtype: type
    long_name: str


COUNTS = {
    "crossings": SavedVariable(("time",), np.int64, "crossings between the two halves so far"),
    "reversals": SavedVariable(("time",), np.int64, "bounce-backs so far"),
}


class Scheme(abc.ABC):
    """A model's way to run: it makes the jobs, names the results, and offers the engines.

    A scheme travels to the workers of a cluster, so it must pickle.
    """

    name: str  # Schemes of one name give the same numbers.
    clock: Clock
    job_type: np.dtype  # The record of a job. It has the field `realization`.
    work_measure: str  # Names what work is counted in, such as "gate visits". Each is one trip of one particle.
    observables = OBSERVABLES  # The long name of each result that is one number for each realization.
    implied: dict[str, Any] = {}  # noqa: RUF012  Stored work that is older than an option was run with this value.
    bytes_per_particle = 0  # The memory that a running realization needs.
    deterministic = False  # A start decides the whole run, so that the seed does not count when a start is given.
    save_at = SaveAt()
    most_bins = 200  # With more possible values of m than this, its distribution is kept in a hundred bins.
    may_trap = False  # Some orbits may never lead to a gate.
    has_frozen_disorder = False  # Each realization draws something that it keeps for ever, such as its speeds.
    ratios: dict[str, str] = {}  # noqa: RUF012  For each observable that is a ratio of averages, this is its numerator.

    @abc.abstractmethod
    def usual_window(self, model: Any) -> tuple[Any, Any]:
        """Return the default t_burn and t_end."""

    @abc.abstractmethod
    def job(
        self, model: Any, chi0: float, seed: int, window: tuple[Any, Any], samples: int
    ) -> tuple[Any, float, float]:
        """Return the record of a job, its work, and roughly the seconds that it takes on one core."""

    @abc.abstractmethod
    def on_host(self, backend: str) -> Engine:
        """Return the engine that runs on the CPU for this back end."""

    def row_type(self, samples: int) -> np.dtype:
        """Return the record of a finished job. A field that is an array runs over the sample times."""
        return np.dtype([*((name, "f8") for name in self.observables), ("n_left", "i4", (samples,))])

    def saved_variables(self) -> dict[str, SavedVariable]:
        """Return the variables of the recording: those that `save_at` asks for, and those over `urn` and the like."""
        if self.save_at.times or self.save_at.counts:
            raise ValueError("snapshots and counts are not offered by this model")
        return {}

    def dimension_sizes(self, model: Any) -> dict[str, int]:
        """Return the size of each dimension that the model brings, such as {"urn": 8, "channel": 8}."""
        return {}

    def expected_visits(self, model: Any, window: tuple[Any, Any]) -> float:
        """Return about how many visits one realization logs. It only serves to refuse a log that is too large."""
        return 0.0

    def states_in(self, start: Any) -> Any:
        """Return an array or a result as a DataArray of states.

        The dimensions within one state come last, and their names begin with an underscore. The states of a result
        keep its coordinates. If they are not its last ones, the attribute `moment` says which they are.
        """
        raise ValueError("start is not offered by this model")

    def checked_states(self, job: np.void, states: np.ndarray, numbers: Sequence[int]) -> np.ndarray:
        """Return the states of one point's realizations, fit to run. `numbers` names the realizations in errors.

        An engine gets each state, flattened, as the part `start` of a `State`.
        """
        return states

    def suits_gpu(self, jobs: int, n: int, cores: int) -> bool:
        """Return False if so many cores are plainly faster than a GPU. No cores means that a GPU is demanded."""
        return not cores

    def on_gpu(self, gpu: Gpu, replicas: bool = False) -> Engine:
        """Return the engine for this GPU. With `replicas`, it must be able to run replicas too."""
        raise NotImplementedError("this model has no CUDA engine")

    def replica_system(self, model: Any) -> ReplicaSystem:
        """Return what the engines need to run replicas of this model."""
        raise ValueError("backend must have an engine that can run replicas of its gas, as 'cpu' and 'cuda' do")

    def leg_job(self, job: np.ndarray, model: Any, duration: Any, samples: int, leg: int) -> np.ndarray:
        """Change an array of one job into that of a leg of a longer run, and return it. `leg` counts from 0.

        The leg averages over its whole duration. It begins from what `Batch.continuations` gave for the leg before.
        """
        raise ValueError("backend must have an engine that can extend its runs, as 'cpu' and 'cuda' do")

    def displacements(self, model: Any, results: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return m, whose time average is χ, at each sample. `results` has one job's row and recording by name."""
        return np.abs(model.n - 2 * results["n_left"]) / model.n

    def options(self, decisive: bool = False) -> dict[str, Any]:
        """Return the options for a result's attributes, or with `decisive` only those that its numbers depend on.

        Each is a number, a text, a one-dimensional array, or None if it is not in use.
        """
        return {}

    def times(self, t_end: Any, samples: int) -> np.ndarray:
        """Return the times of the samples."""
        return np.linspace(0, t_end, samples)
