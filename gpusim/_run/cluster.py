"""A Dask cluster as a pool. Jobs and states travel with the tasks, so workers need no shared files."""

import time
from collections import Counter
from concurrent.futures import Future
from typing import Any

import numpy as np

from .._base import backends, devices
from .._base.checks import BackendError, shown
from .._base.engine import State
from .._base.shift import Shift, work
from .._version import __version__

CONNECT_SECONDS = 10
_INSTALL = 'a cluster needs Dask: in the checkout, run pip install ".[cluster]"'


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise BackendError(_INSTALL) from None
    return distributed


def connect(address: str) -> Any:
    distributed = _distributed()
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BackendError(f"scheduler {address} cannot be reached: {error}") from None


def _on_worker(version: str, needs: backends.Needs, ranks: dict[str, int], *task: Any) -> Shift:
    """Workers that share a host take its GPUs in turn, by their rank there."""
    if version != __version__:
        raise BackendError(f"a worker has gpusim {__version__} and the client {version}; install the same on both")
    gpus = devices.count() if needs.backend in ("auto", "cuda") else 0
    device = ranks.get(_distributed().get_worker().address, 0) % gpus if gpus > 1 else None
    engine = backends.engines(needs, device)[0]
    engine.prepare()
    return work(engine, *task)


class Cluster:
    batch_seconds = 1.0
    shift_seconds = 20.0  # what a lost worker costs, and how long a cancelled task lingers

    def __init__(self, client: Any, needs: backends.Needs) -> None:
        if not isinstance(client, _distributed().Client):
            raise ValueError(f"client must be a dask.distributed.Client, not {shown(client)}")
        self.client, self.needs = client, needs
        self.breadth = 1  # until a worker reports a GPU
        self.threads: dict[str, int] = {}
        self.asked = -np.inf

    def lanes(self) -> int:
        if time.monotonic() > self.asked + 1:  # workers come and go
            if self.client.status != "running":
                raise BackendError("the connection to the cluster's scheduler is lost")
            self.threads, self.asked = self.client.nthreads(), time.monotonic()
        return max(sum(self.threads.values()), 1)

    def prepare(self) -> Future:
        ready: Future = Future()
        ready.set_result(None)
        return ready

    def _ranks(self) -> dict[str, int]:
        seen: Counter[str] = Counter()
        ranks = {}
        for address in sorted(self.threads):
            host = address.rpartition(":")[0]
            ranks[address] = seen[host]
            seen[host] += 1
        return ranks

    def submit(self, jobs: np.ndarray, paused: dict[int, State], seconds: float) -> Any:
        return self.client.submit(_on_worker, __version__, self.needs, self._ranks(), jobs, paused, seconds, pure=False)

    def progress(self) -> float:
        return 0.0

    def stop(self, futures: list[Any]) -> list[Any]:
        arrived = [future for future in futures if future.done()]
        if self.client.status == "running":
            self.client.cancel([future for future in futures if future not in arrived])
        return arrived
