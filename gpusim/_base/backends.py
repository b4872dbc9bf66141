"""Choose the engines for a run: one for each thread that is to work."""

import functools
from typing import Any, NamedTuple

from . import checks, devices
from .engine import Engine
from .scheme import Scheme


class Needs(NamedTuple):
    scheme: Scheme
    backend: str
    jobs: int
    n: int  # the largest
    replicas: bool = False  # for splitting


def checked_device(device: Any, backend: str) -> int | str | None:
    if device is None:
        return None
    if backend not in ("auto", "cuda"):
        raise ValueError(f"device chooses a GPU, so it does not go with backend={backend!r}")
    if isinstance(device, str) and device != "all":
        raise ValueError(f"device must be a GPU's number or 'all', not {checks.shown(device)}")
    return "all" if isinstance(device, str) else checks.whole("device", device, 0, 1023)


def engines(needs: Needs, device: Any = None, workers: int = 1, first_gpu: int = 0) -> list[Engine]:
    scheme, backend, jobs, n, replicas = needs
    device = checked_device(device, backend)
    demanded = backend == "cuda" or device is not None
    if backend in ("auto", "cuda") and scheme.suits_gpu(jobs, n, 0 if demanded else workers):
        make = functools.partial(scheme.on_gpu, replicas=replicas)
        if found := devices.required(device, make, first_gpu) if demanded else devices.if_any(make, first_gpu):
            return found
    return [scheme.on_host(backend)] * workers
