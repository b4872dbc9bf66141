"""How the Ehrenfest urn is run: its jobs, its results, its starts and its engines."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import checks, legs
from .._base.engine import Engine
from .._base.gpu import Gpu
from .._base.inputs.named_starts import as_start
from .._base.inputs.rows import loaded
from .._base.replicas import OneByOne, ReplicaSystem
from .._base.scheme import COUNTS, OBSERVABLES, SavedVariable, Scheme
from .engine import ArrayBatch, CompiledBatch, prepare
from .jobs import JOB, job_record, sample_steps
from .model import STEPS, Ehrenfest
from .replicas import ArrayReplicas, CompiledReplicas

# On a GPU, one step of all walks takes 11 launches. At a guessed 10 µs each, one CPU core takes about so many steps
# in that time, so the GPU can only win with more walks than that for each core.
WALKERS_PER_CORE = 15_000
SECONDS_PER_JOB = 1e-6
SECONDS_PER_STEP = 6e-9


def _as_dataset(start: Any) -> Any:
    """Return a start that is no result as a Dataset with `n_left`: one number for all realizations, or one for each."""
    import xarray as xr

    given = loaded("start", start)
    rows = as_start(given, ("n_left",), aliases={"left": "n_left"})
    if isinstance(rows, xr.Dataset):  # A column has numbered the realizations, and their rows lie along `particle`.
        if rows.sizes["particle"] > 1:
            raise ValueError("start has several rows for each realization; keep one point of a sweep")
        return rows.isel(particle=0)
    had_named_columns = rows is not given
    values = np.asarray(rows, object)[..., 0] if had_named_columns else np.asarray(rows, object)
    if values.ndim > 1:
        raise ValueError(f"start must have shape (realizations,), the n_left of each, not {values.shape}")
    dimensions = ["realization"] if values.ndim else []
    return xr.Dataset({"n_left": (dimensions, np.array(values.tolist()))})


class EhrenfestScheme(Scheme):
    """The Monte Carlo of the urn. With a `target`, it also times the first passage to that content of the left urn."""

    name = "ehrenfest"
    clock = STEPS
    job_type = JOB
    work_measure = "steps"
    most_bins = 10_001

    def __init__(self, target: int | None) -> None:
        self.target = target
        if target is not None:
            self.observables = OBSERVABLES | {"passage_time": "first step at which n_left equals target"}

    def options(self, decisive: bool = False) -> dict[str, Any]:
        return {"target": self.target}

    def usual_window(self, model: Ehrenfest) -> tuple[Any, Any]:
        return 100 * model.n, 120 * model.n  # The burn-in picks each ball a hundred times, on average.

    def job(self, model: Ehrenfest, chi0: float, seed: int, window: Any, samples: int) -> tuple[Any, float, float]:
        t_burn, t_end = window
        record = job_record(model, chi0, seed, t_burn, t_end, samples, self.target)
        return record, t_end, SECONDS_PER_JOB + SECONDS_PER_STEP * t_end

    def replica_system(self, model: Ehrenfest) -> ReplicaSystem:
        record = job_record(model, chi0=0.0, seed=0, t_burn=0, t_end=1, samples=2, target=None)
        return ReplicaSystem(
            job=np.array([record], JOB),
            n=model.n,
            period=1.0,
            relaxation=model.n // 2 + 1,
            replica_bytes=3 * JOB.itemsize,
            most_replicas=4096,
            most_bins=self.most_bins,
            kicked=False,
        )

    def leg_job(self, job: np.ndarray, model: Ehrenfest, duration: Any, samples: int, leg: int) -> np.ndarray:
        job["t_end"], job["samples"] = duration, samples
        job["key"][:, 2] += np.uint32(leg)  # Each leg counts its steps from 0, so it needs random numbers of its own.
        return job

    def times(self, t_end: Any, samples: int) -> np.ndarray:
        return sample_steps(t_end, samples, np.arange(samples))

    def saved_variables(self) -> dict[str, SavedVariable]:
        variables = {}
        if self.save_at.times:
            variables["snapshot_n_left"] = SavedVariable(("snapshot",), np.int64, "particles in the left half")
        if self.save_at.counts:
            variables |= COUNTS
        return variables

    def states_in(self, start: Any) -> Any:
        """Return the content of the left urn in each realization. Of a result, that at its end is taken."""
        import xarray as xr

        if isinstance(start, xr.DataArray):
            start = start.to_dataset(name="snapshot_n_left" if "snapshot" in start.dims else "n_left")
        if not isinstance(start, xr.Dataset):
            start = _as_dataset(start)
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

    def _array_engine(self, gpu: Gpu | None, breadth: int) -> Engine:
        """Return the engine that runs array code on this GPU, or with NumPy. It is busy with `breadth` walks."""
        return Engine(
            backend="numpy" if gpu is None else "cuda",
            hardware="CPU" if gpu is None else gpu.name,
            begin=functools.partial(ArrayBatch, gpu, self.save_at),
            breadth=breadth,
            replica_pool=functools.partial(OneByOne, functools.partial(ArrayReplicas, gpu)),
        )

    def on_host(self, backend: str) -> Engine:
        if backend == "numpy":
            return self._array_engine(None, 4096)
        return Engine(
            backend="cpu",
            hardware="CPU",
            begin=functools.partial(CompiledBatch, self.save_at),
            prepare=prepare,
            replica_pool=functools.partial(OneByOne, CompiledReplicas),
        )

    def suits_gpu(self, jobs: int, n: int, cores: int) -> bool:
        return jobs >= WALKERS_PER_CORE * cores

    def on_gpu(self, gpu: Gpu, replicas: bool = False) -> Engine:
        with gpu.current():  # A small sum shows whether CuPy can compile and run array code on this device.
            if int(gpu.cupy.arange(5).sum()) != 10:
                raise checks.BackendError("its results differ from the CPU's")
        return self._array_engine(gpu, 2**18)


def chosen(backend: str, target: Any) -> EhrenfestScheme:
    """Return the scheme for a run with this `target`. All back ends share it, since they give the same numbers."""
    return EhrenfestScheme(None if target is None else checks.whole("target", target))
