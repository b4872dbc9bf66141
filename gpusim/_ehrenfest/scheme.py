"""How the urn is run."""

import functools
from typing import Any

import numpy as np

from .._base import checks
from .._base.copies import Gas
from .._base.engine import Engine
from .._base.gpu import Gpu
from .._base.scheme import OBSERVABLES, Scheme
from .copies import ArrayCopies, CompiledCopies
from .engine import ArrayWalks, CompiledWalks, prepare
from .jobs import WALK, sample_steps, walk_job
from .model import STEPS, Ehrenfest

FEW_WALKERS = 4096  # below this, launching array operations costs a GPU more than the walks cost a CPU


class Walks(Scheme):
    name, clock, job_type, work_unit = "ehrenfest", STEPS, WALK, "steps"

    def __init__(self, target: int | None) -> None:
        self.target = target
        if target is not None:
            self.observables = OBSERVABLES | {"passage_time": "first step at which n_left equals target"}

    def options(self, decisive: bool = False) -> dict[str, Any]:
        return {"target": self.target}

    def usual_window(self, model: Ehrenfest) -> tuple[Any, Any]:
        return 100 * model.n, 120 * model.n  # a hundred turns for each ball

    def job(self, model: Ehrenfest, chi0: float, seed: int, window: Any, samples: int) -> tuple[Any, float, float]:
        t_burn, t_end = window
        return walk_job(model, chi0, seed, t_burn, t_end, samples, self.target), t_end, 1e-6 + 6e-9 * t_end

    def gas(self, model: Ehrenfest) -> Gas:
        job = np.array([walk_job(model, 0.0, 0, 0, 1, 2, None)], WALK)
        return Gas(job, model.n, 1.0, model.n // 2 + 1, 3 * WALK.itemsize, 4096, 10_001, kicked=False)

    def times(self, t_end: Any, samples: int) -> np.ndarray:
        return sample_steps(t_end, samples, np.arange(samples))

    def on_host(self, backend: str) -> Engine:
        if backend == "numpy":
            return Engine(
                "numpy",
                "CPU",
                functools.partial(ArrayWalks, None),
                breadth=4096,
                copies=functools.partial(ArrayCopies, None),
            )
        return Engine("cpu", "CPU", CompiledWalks, prepare=prepare, copies=CompiledCopies)

    def suits_gpu(self, jobs: int, n: int, demanded: bool) -> bool:
        return demanded or jobs >= FEW_WALKERS

    def on_gpu(self, gpu: Gpu) -> Engine:
        with gpu.current():  # it must compile and run array code
            if int(gpu.cupy.arange(5).sum()) != 10:
                raise checks.BackendError("its results differ from the CPU's")
        return Engine(
            "cuda",
            gpu.name,
            functools.partial(ArrayWalks, gpu),
            breadth=2**18,
            copies=functools.partial(ArrayCopies, gpu),
        )


def chosen(backend: str, target: Any) -> Walks:
    return Walks(None if target is None else checks.whole("target", target))
