"""Choose the engines for a run: one for each thread that is to work."""

import functools
from typing import Any, NamedTuple

from . import checks, devices
from .engine import Engine
from .scheme import Scheme


class Needs(NamedTuple):
    """What decides between the CPU and a GPU. It travels to the workers of a cluster, which each decide alone."""

    scheme: Scheme
    backend: str
    jobs: int  # About so many realizations or replicas can run at once.
    n: int  # This is the largest number of particles.
    replicas: bool = False  # Whether the engine must be able to run replicas.


def checked_device(device: Any, backend: str) -> int | str | None:
    """Return a GPU's number, "all", or None if no device was named."""
    if device is None:
        return None
    if backend not in ("auto", "cuda"):
        raise ValueError(f"device chooses a GPU, so it does not go with backend={backend!r}")
    if not isinstance(device, str):
        return checks.whole("device", device, 0, 1023)
    if device != "all":
        raise ValueError(f"device must be a GPU's number or 'all', not {checks.shown(device)}")
    return device


def engines(needs: Needs, device: Any = None, workers: int = 1, first_gpu: int = 0) -> list[Engine]:
    """Return an engine for each GPU that is to be used, or else one for each of the CPU's `workers`.

    A GPU that was asked for must work. With the back end "auto", one is taken only if it works and would help.
    """
    scheme = needs.scheme
    device = checked_device(device, needs.backend)
    make = functools.partial(scheme.on_gpu, replicas=needs.replicas)
    on_gpus = None
    if needs.backend == "cuda" or device is not None:
        if scheme.suits_gpu(needs.jobs, needs.n, 0):
            on_gpus = devices.required(device, make, first_gpu)
    elif needs.backend == "auto" and scheme.suits_gpu(needs.jobs, needs.n, workers):
        on_gpus = devices.if_any(make, first_gpu)
    return on_gpus or [scheme.on_host(needs.backend)] * workers
