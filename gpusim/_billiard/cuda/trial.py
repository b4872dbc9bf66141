"""A tiny case that a GPU must get right to the last bit before it is used."""

import functools
import warnings
from typing import Any

import numpy as np

from ..._base.checks import BackendError
from ..._base.engine import Engine
from ..._base.gpu import Gpu
from ..._base.model import MODELS, parameters
from .. import planning
from ..cpu.engine import CpuBatch
from ..layout import JOB, Variant, columns
from .copies import CudaCopies
from .engine import CudaBatch
from .shape import Shape
from .source import Kernels

BLOCKS_PER_MULTIPROCESSOR = 64  # four waves of the smallest blocks
CASES: tuple[tuple[dict[str, Any], str, float | None], ...] = (  # a table takes the parameters that it has
    ({"n": 150, "threshold": 2, "radius": 1.1, "second_width": 0.2}, "exact", None),
    ({"n": 60, "threshold": 1, "width": 0.9, "length": 0.7, "second_width": 1.2}, "sampled", 0.9),
    ({"n": 400, "threshold": 70, "width": 1.5, "length": 3.0}, "exact", None),  # too many entries for shared memory
)


def _bits(state: np.ndarray, n: int) -> bytes:
    return b"".join(column.tobytes() for column in columns(state, n))


@functools.cache
def _mention_mixed(name: str) -> None:
    text = f"{name} is slow at float64; precision='mixed' (--precision mixed) should be several times as fast on it"
    warnings.warn(text, RuntimeWarning, stacklevel=2)


def tried_engine(gpu: Gpu, variant: Variant) -> Engine:
    kernels = gpu.once(Kernels, variant)
    kind: Any = MODELS[variant.table]
    tables = [kind(**{name: case[name] for name in case.keys() & parameters(kind)}) for case, _, _ in CASES]
    jobs = np.concatenate(
        [planning.table_job(table, *case[1:]) for table, case in zip(tables, CASES, strict=True)], dtype=JOB
    )
    for job in jobs:
        planning.set_start(job, chi0=0.0, seed=2020)
        planning.set_window(job, t_burn=3.0, t_end=12.0, samples=4)
    on_gpu = CudaBatch(kernels, jobs, {}, shape=Shape(64, 64))
    for _ in range(1000):  # far more launches than a sound device needs
        if not on_gpu.advance():
            break
    rows = on_gpu.outcome().rows
    for k in range(jobs.size):
        on_cpu = CpuBatch(variant, jobs[k : k + 1], {})
        while on_cpu.advance():
            pass
        same = rows.size == jobs.size and rows[k].tobytes() == on_cpu.outcome().rows.tobytes()
        if not same or _bits(on_gpu.state(k), jobs["n"][k]) != _bits(on_cpu.particles()[0], jobs["n"][k]):
            raise BackendError("its results differ from the CPU engine's")
    advise = (
        functools.partial(_mention_mixed, gpu.name)
        if variant.precision == "double" and gpu.slow_float64
        else lambda: None
    )
    breadth = BLOCKS_PER_MULTIPROCESSOR * gpu.multiprocessors
    begin, copies = functools.partial(CudaBatch, kernels), functools.partial(CudaCopies, gpu, variant)
    return Engine("cuda", gpu.name, begin, breadth=breadth, copies=copies, advise=advise)
