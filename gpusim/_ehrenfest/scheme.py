"""How the urn is run."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import checks, legs
from .._base.engine import Engine
from .._base.gpu import Gpu
from .._base.replicas import OneByOne, ReplicaSystem
from .._base.scheme import COUNTS, OBSERVABLES, SavedVariable, Scheme
from .engine import ArrayWalks, CompiledWalks, prepare
from .jobs import WALK, sample_steps, walk_job
from .model import STEPS, Ehrenfest
from .replicas import ArrayReplicas, CompiledReplicas

# A step of the array code is 11 launches. At a guessed 10 µs each, a core takes about this many steps meanwhile.
WALKERS_PER_CORE = 15_000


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

    def replica_system(self, model: Ehrenfest) -> ReplicaSystem:
        job = np.array([walk_job(model, 0.0, 0, 0, 1, 2, None)], WALK)
        return ReplicaSystem(job, model.n, 1.0, model.n // 2 + 1, 3 * WALK.itemsize, 4096, 10_001, kicked=False)

    def times(self, t_end: Any, samples: int) -> np.ndarray:
        return sample_steps(t_end, samples, np.arange(samples))

    def saved_variables(self) -> dict[str, SavedVariable]:
        at_snapshots = {"snapshot_n_left": SavedVariable(("snapshot",), np.int64, "particles in the left half")}
        return (at_snapshots if self.save_at.times else {}) | (COUNTS if self.save_at.counts else {})

    def states_in(self, start: Any) -> Any:
        """Return the content of the left urn in each realization. Of a result, that at its end is taken."""
        import xarray as xr

        if isinstance(start, xr.DataArray):
            start = start.to_dataset(name="snapshot_n_left" if "snapshot" in start.dims else "n_left")
        if not isinstance(start, xr.Dataset):
            values = np.asarray(start, object)
            if values.ndim > 1:
                raise ValueError(f"start must have shape (realizations,), the n_left of each, not {values.shape}")
            start = xr.Dataset({"n_left": (["realization"][: values.ndim], np.array(values.tolist()))})
        if "n_left" not in start and "snapshot_n_left" not in start:
            raise ValueError("start has no n_left")
        moment, name = legs.last_sample_or_snapshot(start, "n_left", "snapshot_n_left")
        if moment.result[name].dtype.kind not in "iuf":
            raise ValueError("start must be a result, or the n_left of each realization")
        return legs.as_states(moment, (name,))

    def checked_states(self, job: np.void, states: np.ndarray, numbers: Sequence[int]) -> np.ndarray:
        valid = (states >= 0) & (states <= job["n"]) & (states == states.round())
        if not valid.all():
            k = int(valid.argmin())
            raise ValueError(
                f"start of realization {numbers[k]} must be a whole n_left from 0 to {job['n']}, not {states[k, 0]:g}"
            )
        return states

    def _in_arrays(self, gpu: Gpu | None, breadth: int) -> Engine:
        backend, hardware = ("cuda", gpu.name) if gpu else ("numpy", "CPU")
        begin, replica_pool = (
            functools.partial(ArrayWalks, gpu, self.save_at),
            functools.partial(OneByOne, functools.partial(ArrayReplicas, gpu)),
        )
        return Engine(backend, hardware, begin, breadth=breadth, replica_pool=replica_pool)

    def on_host(self, backend: str) -> Engine:
        if backend == "numpy":
            return self._in_arrays(None, 4096)
        return Engine(
            "cpu",
            "CPU",
            functools.partial(CompiledWalks, self.save_at),
            prepare,
            replica_pool=functools.partial(OneByOne, CompiledReplicas),
        )

    def suits_gpu(self, jobs: int, n: int, cores: int) -> bool:
        return jobs >= WALKERS_PER_CORE * cores

    def on_gpu(self, gpu: Gpu, replicas: bool = False) -> Engine:
        with gpu.current():  # it must compile and run array code
            if int(gpu.cupy.arange(5).sum()) != 10:
                raise checks.BackendError("its results differ from the CPU's")
        return self._in_arrays(gpu, 2**18)


def chosen(backend: str, target: Any) -> Walks:
    return Walks(None if target is None else checks.whole("target", target))
