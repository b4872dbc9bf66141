"""A tiny case that a GPU must get right to the last bit before it is used."""

import functools
import pkgutil
import warnings
from typing import Any

import numpy as np

from ..._base.checks import BackendError
from ..._base.engine import Engine
from ..._base.gpu import Gpu
from ..._base.model import MODELS, parameters
from ..._base.replicas import TRIAL, OneByOne, ReplicaPool, ReplicaSystem, TrialGroup
from ..._base.scheme import SaveAt
from .. import planning
from ..cpu.engine import CpuBatch, prepare
from ..cpu.replicas import CpuReplicas
from ..layout import JOB, Variant, columns
from ..states.batch_state import Setup
from .engine import CudaBatch
from .replicas import CudaReplicaPool
from .shape import Shape
from .source import Kernels

BLOCKS_PER_MULTIPROCESSOR = 64  # four waves of the smallest blocks
TASKS_PER_MULTIPROCESSOR = 1  # of splitting; each has some four to ten copies running
MOST_LAUNCHES = 1000  # far more than a sound device needs
BENT = {"outline": [(0, -0.7), (2, -0.8, 0.5), (1.8, 0.9, -0.2), (0, 0.6)], "discs": [(1.2, 0.1, 0.2)]}
CASES: tuple[tuple[dict[str, Any], str, float | None], ...] = (  # a table takes the parameters that it has
    ({"n": 150, "threshold": 2, "radius": 1.1, "second_width": 0.2, "urn": BENT, "left_threshold": 1}, "exact", None),
    ({"n": 60, "threshold": 1, "width": 0.9, "length": 0.7, "second_width": 1.2}, "sampled", 0.9),
    (
        {"n": 400, "threshold": 70, "width": 1.5, "length": 3.0, "urn": "polygon(40)"},
        "exact",
        None,
    ),  # too many entries for shared memory
)


def _bits(state: np.ndarray, n: int) -> bytes:
    return b"".join(column.tobytes() for column in columns(state, n))


@functools.cache
def _mention_mixed(name: str) -> None:
    text = f"{name} is slow at float64; precision='mixed' (--precision mixed) should be several times as fast on it"
    warnings.warn(text, RuntimeWarning, stacklevel=2)


def _cases(variant: Variant) -> tuple[Any, list[Any]]:
    """A scheme of their own, and the tables."""
    kind: Any = MODELS[variant.table]
    scheme = pkgutil.resolve_name(kind._about.scheme)("cpu", "exact", None, variant.precision)
    prepare(scheme.setup)
    return scheme, [kind(**{name: case[name] for name in case.keys() & parameters(kind)}) for case, _, _ in CASES]


def _stepping(gpu: Gpu, variant: Variant) -> Kernels:
    kernels, (scheme, tables) = gpu.once(Kernels, variant), _cases(variant)
    jobs = np.concatenate(
        [scheme.geometry.table_job(t, *case[1:]) for t, case in zip(tables, CASES, strict=True)], dtype=JOB
    )
    for job in jobs:
        planning.set_start(job, chi0=0.0, seed=2020)
        planning.set_window(job, t_burn=3.0, t_end=12.0, samples=4)
    for setup in (scheme.setup, scheme.setup._replace(save_at=SaveAt(counts=True))):
        on_gpu = CudaBatch(kernels, setup, jobs, {}, shape=Shape(64, 64))
        for _ in range(MOST_LAUNCHES):
            if not on_gpu.advance():
                break
        found = on_gpu.outcome()
        with gpu.current():
            states = list(on_gpu.particles(np.arange(on_gpu.batch_state.jobs.size)))
        for k, state, _ in states:
            on_cpu = CpuBatch(setup, jobs[k : k + 1], {})
            while on_cpu.advance():
                pass
            pair = (found.only(found.finished == k), state), (on_cpu.outcome(), on_cpu.particles())
            if (
                len(
                    {(_bits(s, jobs["n"][k]), *(a.tobytes() for a in (o.rows, *o.recording.values()))) for o, s in pair}
                )
                > 1
            ):
                raise BackendError("its results differ from the CPU engine's")
    return kernels


def _story(replica_pool: ReplicaPool, gas: ReplicaSystem) -> bytes:
    """Start a copy, run it, kick a child of it, and run both."""
    (replicas,), histogram = replica_pool.members, np.zeros(gas.bins()[-1] + 1, np.int64)
    replicas.start(np.arange(1), gas.n // 2, np.arange(1))
    for count in (1, 2):
        trials = np.zeros(count, TRIAL)
        trials["replica"], trials["low"], trials["high"], trials["most_samples"] = np.arange(count), -1, gas.n + 1, 3
        for _ in range(MOST_LAUNCHES):
            if not trials["ended"].all():
                replica_pool.advance([TrialGroup(replicas, trials, histogram)])
        if count == 1:
            replicas.branch(np.array([0]), np.array([1]), np.array([1]), 0.01)
    states = replicas.saved()["states"].reshape(2, -1)
    return b"".join([trials.tobytes(), histogram.tobytes(), *(_bits(state, gas.n) for state in states)])


def _copying(gpu: Gpu, variant: Variant) -> Kernels:
    kernels, (scheme, tables) = gpu.once(Kernels, variant, "replicas.cu"), _cases(variant)
    wanted = [(gas := scheme.replica_system(tables[0]), 2)]
    if _story(CudaReplicaPool(kernels, scheme.setup, wanted), gas) != _story(
        OneByOne(functools.partial(CpuReplicas, scheme.setup), wanted), gas
    ):
        raise BackendError("its copies differ from the CPU engine's")
    return kernels


def tested_engine(gpu: Gpu, setup: Setup, replicas: bool) -> Engine:
    begin = functools.partial(CudaBatch, gpu.once(_stepping, setup.variant), setup)
    replica_pool = functools.partial(CudaReplicaPool, gpu.once(_copying, setup.variant), setup) if replicas else None
    slow = setup.variant.precision == "double" and gpu.slow_float64
    advise = functools.partial(_mention_mixed, gpu.name) if slow else lambda: None
    breadth, tasks = BLOCKS_PER_MULTIPROCESSOR * gpu.multiprocessors, TASKS_PER_MULTIPROCESSOR * gpu.multiprocessors
    return Engine(
        "cuda", gpu.name, begin, breadth=breadth, replica_pool=replica_pool, tasks=max(tasks, 16), advise=advise
    )
