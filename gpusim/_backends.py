"""Choose the engines for a run: one for each thread that is to work."""

import functools
from typing import Any

from . import _checks
from ._engine import Engine

BILLIARD = ("auto", "cpu", "cuda", "reference")
EHRENFEST = ("auto", "cpu", "cuda", "numpy")
FEW_WALKERS = 4096  # below this, launching array operations costs a GPU more than the walks cost a CPU


def checked_device(device: Any, backend: str) -> int | str | None:
    if device is None:
        return None
    if backend not in ("auto", "cuda"):
        raise ValueError(f"device chooses a GPU, so it does not go with backend={backend!r}")
    if isinstance(device, str) and device != "all":
        raise ValueError(f"device must be a GPU's number or 'all', not {_checks.shown(device)}")
    return "all" if isinstance(device, str) else _checks.whole("device", device, 0, 1023)


def _host_engine(kind: str, backend: str) -> Engine:
    if kind == "stepped":
        from ._cpu import engine as cpu

        return Engine("cpu", "CPU", cpu.CpuBatch, prepare=cpu.prepare)
    if kind == "ehrenfest":
        from ._ehrenfest import engine as ehrenfest

        return ehrenfest.on_numpy() if backend == "numpy" else ehrenfest.compiled()
    from ._reference import engine as reference

    begin = functools.partial(reference.ReferenceBatch, by_events=kind == "events")
    return Engine("reference", "CPU", begin, prepare=reference.prepare)


def engines(kind: str, backend: str, device: Any, workers: int, size: int) -> list[Engine]:
    """`kind` is a plan's. `size` is the largest n for the billiard, and the number of walkers for the urn."""
    device = checked_device(device, backend)
    if backend in ("auto", "cuda"):
        from ._cuda import devices

        suits = size >= FEW_WALKERS if kind == "ehrenfest" else size <= devices.MOST_PARTICLES
        demanded = backend == "cuda" or device is not None
        if demanded and kind == "stepped" and not suits:
            raise ValueError(f"n must be at most {devices.MOST_PARTICLES:,} on a GPU, not {size}; use backend='cpu'")
        if gpus := devices.required(device) if demanded else devices.if_any() if suits else []:
            return [gpu.engine(kind) for gpu in gpus]
    return [_host_engine(kind, backend)] * workers
