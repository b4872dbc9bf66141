"""A Dask cluster as a pool. Workers need no shared files, and keep the states of paused jobs between saves."""

import contextlib
import dataclasses
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any, NamedTuple

import numpy as np

from .._base import backends
from .._base.checks import BackendError, shown
from .._base.engine import Engine, State
from .._base.work_unit import WorkUnit, work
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


def _on_worker(
    version: str, needs: backends.Needs, ranks: dict[str, int], task: Callable[..., Any], *arguments: Any
) -> Any:
    """Workers that share a host take its GPUs in turn, by their rank there."""
    if version != __version__:
        raise BackendError(f"a worker has gpusim {__version__} and the client {version}; install the same on both")
    (engine,) = backends.engines(needs, first_gpu=ranks.get(_distributed().get_worker().address, 0))
    engine.prepare()
    began, found = time.monotonic(), task(engine, *arguments)
    if time.monotonic() > began + Cluster.work_unit_seconds:
        engine.advise()  # in the worker's log
    return found


def _work(engine: Engine, jobs: np.ndarray, paused: dict[int, Any], seconds: float, *earlier: WorkUnit) -> WorkUnit:
    """A paused job comes with its state, or with its place in one of the `earlier` shifts.

    Dask computes a shift again if its worker is lost. It may then get further than the client knows, or less far.
    """
    states: dict[int, State] = {}
    ended: dict[int, dict[int, int]] = {}  # by shift and place there, the places here
    for k, at in paused.items():
        if not isinstance(at, list):
            states[k] = at
        elif at[1] in (before := earlier[at[0]].outcome).paused:
            states[k] = before.paused[at[1]]
        elif at[1] in before.finished:
            ended.setdefault(at[0], {})[at[1]] = k
    if ended:  # they are reported first, and the others wait for the next shift
        number, places = ended.popitem()
        outcome = (before := earlier[number].outcome).only(np.isin(before.finished, list(places)))
        outcome.finished = np.array([places[place] for place in outcome.finished])
        shift = dataclasses.replace(earlier[number], outcome=outcome)
    else:
        shift = work(engine, jobs, states, seconds)
    finished = set(shift.outcome.finished.tolist())
    shift.outcome.paused = {k: state for k, state in states.items() if k not in finished} | shift.outcome.paused
    return shift


def _breadth(engine: Engine) -> tuple[int, int]:
    return engine.breadth, engine.tasks


def _without_states(shift: WorkUnit) -> WorkUnit:
    paused: dict[int, State] = {k: {} for k in shift.outcome.paused}
    return dataclasses.replace(shift, outcome=dataclasses.replace(shift.outcome, paused=paused))


class Held(NamedTuple):
    """A state that a worker keeps."""

    shift: Any  # a future
    place: int
    since: float  # when the client last had this job's state


class Cluster:
    # An adaptive cluster grows while over 5 s of work wait for each worker. It sees only what has been submitted.
    batch_seconds = 8.0
    work_unit_seconds = 20.0  # how long a cancelled task lingers
    save_seconds = 300.0  # between two fetches of a state: at most what a lost worker costs
    queues_all = True

    def __init__(self, client: Any, needs: backends.Needs) -> None:
        if not isinstance(client, _distributed().Client):
            raise ValueError(f"client must be a dask.distributed.Client, not {shown(client)}")
        self.client, self.needs = client, needs
        self.breadth = self.tasks = 1  # until a worker reports a GPU
        self.threads: dict[str, int] = {}
        self.asked = -np.inf
        self.wholes: dict[Any, tuple[Any, float]] = {}  # behind each future that leaves the states out

    def lanes(self) -> int:
        if time.monotonic() > self.asked + 1:  # workers come and go
            if self.client.status != "running":
                raise BackendError("the connection to the cluster's scheduler is lost")
            self.threads, self.asked = self.client.nthreads(), time.monotonic()
        return max(sum(self.threads.values()), 1)

    def prepare(self) -> Future:
        """Ask a worker how many jobs it needs at once, since a GPU would stay nearly empty with one."""
        ready: Future = Future()

        def note(future: Any) -> None:
            with contextlib.suppress(Exception):  # the first batch will meet the same failure, and report it
                self.breadth, self.tasks = future.result()
            ready.set_result(None)

        self.lanes()
        self.asking = self.call(_breadth)
        self.asking.add_done_callback(note)
        return ready

    def _ranks(self) -> dict[str, int]:
        seen: Counter[str] = Counter()
        ranks = {}
        for address in sorted(self.threads):
            host = address.rpartition(":")[0]
            ranks[address] = seen[host]
            seen[host] += 1
        return ranks

    def call(self, task: Callable[..., Any], *arguments: Any) -> Any:
        return self.client.submit(_on_worker, __version__, self.needs, self._ranks(), task, *arguments, pure=False)

    def submit(self, jobs: np.ndarray, paused: dict[int, Any], seconds: float, lasting: bool) -> Any:
        held = {k: state for k, state in paused.items() if isinstance(state, Held)}
        earlier = list(dict.fromkeys(state.shift for state in held.values()))
        places = {k: [earlier.index(state.shift), state.place] for k, state in held.items()}
        whole = self.call(_work, jobs, paused | places, seconds, *earlier)
        since = min((state.since for state in held.values()), default=time.monotonic())
        if not (lasting or paused) or time.monotonic() > since + self.save_seconds:
            return whole
        future = self.client.submit(_without_states, whole, priority=1)
        self.wholes[future] = whole, since
        return future

    def result(self, future: Any) -> Any:
        try:
            found = future.result()
        except CancelledError:
            raise BackendError("the cluster dropped a task: its scheduler has stopped or restarted") from None
        except _distributed().KilledWorker as error:
            raise BackendError(
                f"{error.allowed_failures + 1} workers died on one task, most likely for lack of memory or at their "
                "time limit; see their logs, and give each more memory or fewer threads"
            ) from None
        if future in self.wholes:
            whole, since = self.wholes.pop(future)
            found.outcome.paused = {k: Held(whole, k, since) for k in found.outcome.paused}
        return found

    def fetched(self, paused: dict[int, Any]) -> dict[int, State]:
        """Those of the states that workers keep, and can still hand over."""
        held, shifts = {k: state for k, state in paused.items() if isinstance(state, Held)}, {}
        for future in {state.shift for state in held.values() if state.shift.status == "finished"}:
            with contextlib.suppress(Exception):  # its worker or the scheduler has just gone
                shifts[future] = future.result(CONNECT_SECONDS)
        found = {k: shifts[at.shift].outcome.paused.get(at.place) for k, at in held.items() if at.shift in shifts}
        return {k: state for k, state in found.items() if state is not None}

    def progress(self) -> float:
        return 0.0

    def stop(self, futures: list[Any]) -> list[Any]:
        arrived = [future for future in futures if future.done()]
        if self.client.status == "running":
            waiting = [future for future in futures if future not in arrived]
            self.client.cancel(waiting + [self.wholes.pop(future)[0] for future in waiting if future in self.wholes])
        return arrived
