"""What a run asks of a model, once the back end and the model's own options are known."""

import abc
from typing import Any, NamedTuple

import numpy as np

from .engine import Engine
from .gpu import Gpu
from .model import Clock
from .replicas import ReplicaSystem

OBSERVABLES = {
    "chi": "mass displacement: time average of |N_R - N_L| / N",
    "imbalance": "time average of (N_R - N_L) / N",
    "crossing_rate": "crossings between the two halves per unit time",
    "reversal_rate": "bounce-backs per unit time",
}


class SaveAt(NamedTuple):
    """What a run notes besides its averages. It changes no bit of those."""

    times: tuple[float, ...] = ()  # of the snapshots
    counts: bool = False


class SavedVariable(NamedTuple):
    """A variable that watching adds."""

    dimensions: tuple[str, ...]  # after `realization`
    dtype: type
    long_name: str


COUNTS = {
    "crossings": SavedVariable(("time",), np.int64, "crossings between the two halves so far"),
    "reversals": SavedVariable(("time",), np.int64, "bounce-backs so far"),
}


class Scheme(abc.ABC):
    """It travels to a cluster's workers, so it must pickle."""

    name: str  # schemes of one name give the same numbers
    clock: Clock
    job_type: np.dtype  # has the field `realization`
    work_unit: str
    observables = OBSERVABLES  # with their long names
    implied: dict[str, Any] = {}  # noqa: RUF012  (the options of stored work that is older than they are)
    bytes_per_particle = 0  # of a running realization
    deterministic = False  # whether a start decides all, so that the seed does not count
    save_at = SaveAt()

    @abc.abstractmethod
    def usual_window(self, model: Any) -> tuple[Any, Any]: ...

    @abc.abstractmethod
    def job(
        self, model: Any, chi0: float, seed: int, window: tuple[Any, Any], samples: int
    ) -> tuple[Any, float, float]:
        """The record, its work, and roughly the seconds that it takes on one core."""

    @abc.abstractmethod
    def on_host(self, backend: str) -> Engine: ...

    def saved_variables(self) -> dict[str, SavedVariable]:
        """What `save_at` adds. The engines return it as an outcome's `seen`."""
        if any(self.save_at):
            raise ValueError("snapshots and counts are not offered by this model")
        return {}

    def states_in(self, start: Any) -> Any:
        """An array or a result as a DataArray of states, whose own dimensions begin with an underscore."""
        raise ValueError("start is not offered by this model")

    def checked_states(self, job: np.void, states: np.ndarray, numbers: range) -> np.ndarray:
        """Those of one point's realizations, fit to run. An engine gets each as the part `start` of a `State`."""
        return states

    def suits_gpu(self, jobs: int, n: int, cores: int) -> bool:
        """False if the CPU is plainly faster. With no cores to compare with, a GPU is demanded."""
        return not cores

    def on_gpu(self, gpu: Gpu, replicas: bool = False) -> Engine:
        """With `copies`, the engine can copy its gas too."""
        raise NotImplementedError("this model has no CUDA engine")

    def replica_system(self, model: Any) -> ReplicaSystem:
        raise ValueError("backend must have an engine that can copy its gas, as 'cpu' and 'cuda' do")

    def options(self, decisive: bool = False) -> dict[str, Any]:
        """For a result's attributes; or only those that its numbers depend on."""
        return {}

    def times(self, t_end: Any, samples: int) -> np.ndarray:
        return np.linspace(0, t_end, samples)
