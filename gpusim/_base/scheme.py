"""What a run asks of a model, once the back end and the model's own options are known."""

import abc
from typing import Any

import numpy as np

from .copies import Gas
from .engine import Engine
from .gpu import Gpu
from .model import Clock

OBSERVABLES = {
    "chi": "mass displacement: time average of |N_R - N_L| / N",
    "imbalance": "time average of (N_R - N_L) / N",
    "crossing_rate": "crossings between the two halves per unit time",
    "reversal_rate": "bounce-backs per unit time",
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

    @abc.abstractmethod
    def usual_window(self, model: Any) -> tuple[Any, Any]: ...

    @abc.abstractmethod
    def job(
        self, model: Any, chi0: float, seed: int, window: tuple[Any, Any], samples: int
    ) -> tuple[Any, float, float]:
        """The record, its work, and roughly the seconds that it takes on one core."""

    @abc.abstractmethod
    def on_host(self, backend: str) -> Engine: ...

    def suits_gpu(self, jobs: int, n: int, demanded: bool) -> bool:
        return demanded

    def on_gpu(self, gpu: Gpu) -> Engine:
        raise NotImplementedError("this model has no CUDA engine")

    def gas(self, model: Any) -> Gas:
        raise ValueError("backend must have an engine that can copy its gas, as 'cpu' and 'cuda' do")

    def options(self, decisive: bool = False) -> dict[str, Any]:
        """For a result's attributes; or only those that its numbers depend on."""
        return {}

    def times(self, t_end: Any, samples: int) -> np.ndarray:
        return np.linspace(0, t_end, samples)
