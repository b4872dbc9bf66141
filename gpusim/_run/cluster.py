"""A Dask cluster as an executor. Workers need no shared files, and keep the states of paused jobs between saves."""

import contextlib
import dataclasses
import math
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


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise BackendError('a cluster needs Dask: in the checkout, run pip install ".[cluster]"') from None
    return distributed


def connect(address: str) -> Any:
    """Return a client of the Dask scheduler at this address."""
    distributed = _distributed()
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BackendError(f"scheduler {address} cannot be reached: {error}") from None


def _on_worker(
    version: str, needs: backends.Needs, ranks: dict[str, int], function: Callable[..., Any], *arguments: Any
) -> Any:
    """Call a function with this worker's engine. Workers that share a host take its GPUs in turn, by their ranks."""
    if version != __version__:
        raise BackendError(f"a worker has gpusim {__version__} and the client {version}; install the same on both")
    rank = ranks.get(_distributed().get_worker().address, 0)
    (engine,) = backends.engines(needs, first_gpu=rank)
    engine.prepare()
    began = time.monotonic()
    value = function(engine, *arguments)
    if time.monotonic() > began + Cluster.work_unit_seconds:
        engine.advise()  # The advice goes into the worker's log.
    return value


def _continue_batch(
    engine: Engine, jobs: np.ndarray, paused: dict[int, Any], seconds: float, *earlier: WorkUnit
) -> WorkUnit:
    """Work on a batch. Each paused job comes with its state, or with [which of `earlier` has it, its place there].

    Dask computes a work unit again if its worker is lost. It may then get further than the client knows, or less far,
    so a job that the client saw paused can have finished there, or not have begun.
    """
    states: dict[int, State] = {}
    already_finished: dict[int, dict[int, int]] = {}  # By earlier work unit and by place there, the place here.
    for place, given in paused.items():
        if not isinstance(given, list):
            states[place] = given
            continue
        number, earlier_place = given
        outcome = earlier[number].outcome
        if earlier_place in outcome.paused:
            states[place] = outcome.paused[earlier_place]
        elif earlier_place in outcome.finished:
            already_finished.setdefault(number, {})[earlier_place] = place

    if already_finished:  # These are reported first, and the others wait for the next work unit.
        number, places = already_finished.popitem()
        outcome = earlier[number].outcome
        outcome = outcome.only(np.isin(outcome.finished, list(places)))
        outcome.finished = np.array([places[earlier_place] for earlier_place in outcome.finished])
        work_unit = dataclasses.replace(earlier[number], outcome=outcome)
    else:
        work_unit = work(engine, jobs, states, seconds)

    finished = set(work_unit.outcome.finished.tolist())
    untouched = {place: state for place, state in states.items() if place not in finished}
    work_unit.outcome.paused = untouched | work_unit.outcome.paused
    return work_unit


def _needed_at_once(engine: Engine) -> tuple[int, int]:
    """Return how many jobs and how many tasks an engine needs at once."""
    return engine.breadth, engine.tasks


def _without_states(work_unit: WorkUnit) -> WorkUnit:
    paused: dict[int, State] = {place: {} for place in work_unit.outcome.paused}
    return dataclasses.replace(work_unit, outcome=dataclasses.replace(work_unit.outcome, paused=paused))


class HeldState(NamedTuple):
    """The client's token for the state of a paused job, which a worker keeps."""

    future: Any  # This is the future of the work unit that has the state.
    place: int
    fetched_at: float  # This is when the client last had a state of this job.


class Cluster:
    """An `Executor` on the cluster of a Dask client. Each worker chooses its own engine, by `needs`."""

    # An adaptive cluster grows while over 5 s of work wait for each worker. It sees only what has been submitted.
    batch_seconds = 8.0
    work_unit_seconds = 20.0  # This is also how long a work unit lingers after it is cancelled.
    save_seconds = 300.0  # A state is fetched this often, so a lost worker costs at most this much.
    is_remote = True

    def __init__(self, client: Any, needs: backends.Needs) -> None:
        if not isinstance(client, _distributed().Client):
            raise ValueError(f"client must be a dask.distributed.Client, not {shown(client)}")
        self.client = client
        self.needs = needs
        self.breadth = self.tasks = 1  # They grow when a worker reports a GPU.
        self.threads_by_address: dict[str, int] = {}
        self._counted_at = -math.inf
        # For each future that leaves the states out: the future that has them, and when they were last fetched.
        self._with_states: dict[Any, tuple[Any, float]] = {}

    def workers(self) -> int:
        if time.monotonic() > self._counted_at + 1:
            if self.client.status != "running":
                raise BackendError("the connection to the cluster's scheduler is lost")
            self.threads_by_address = self.client.nthreads()
            self._counted_at = time.monotonic()
        return max(sum(self.threads_by_address.values()), 1)

    def prepare(self) -> Future:
        """Ask a worker how many jobs it needs at once, since a GPU would stay nearly empty with one."""
        ready: Future = Future()

        def note(answer: Any) -> None:
            with contextlib.suppress(Exception):  # The first work unit will meet the same failure, and report it.
                self.breadth, self.tasks = answer.result()
            ready.set_result(None)

        self.workers()
        self._question = self.call(_needed_at_once)  # Dask cancels a future that nobody holds.
        self._question.add_done_callback(note)
        return ready

    def _ranks(self) -> dict[str, int]:
        """Return each worker's number among the workers on its host, by its address."""
        workers_on: Counter[str] = Counter()
        ranks = {}
        for address in sorted(self.threads_by_address):
            host = address.rpartition(":")[0]
            ranks[address] = workers_on[host]
            workers_on[host] += 1
        return ranks

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self.client.submit(_on_worker, __version__, self.needs, self._ranks(), function, *arguments, pure=False)

    def submit_batch(self, jobs: np.ndarray, paused: dict[int, Any], seconds: float, is_long: bool) -> Any:
        held = {place: state for place, state in paused.items() if isinstance(state, HeldState)}
        earlier = list(dict.fromkeys(token.future for token in held.values()))
        references = {place: [earlier.index(token.future), token.place] for place, token in held.items()}
        with_states = self.call(_continue_batch, jobs, paused | references, seconds, *earlier)

        fetched_at = min((token.fetched_at for token in held.values()), default=time.monotonic())
        if not (is_long or paused) or time.monotonic() > fetched_at + self.save_seconds:
            return with_states
        future = self.client.submit(_without_states, with_states, priority=1)
        self._with_states[future] = with_states, fetched_at
        return future

    def result(self, future: Any) -> Any:
        try:
            work_unit = future.result()
        except CancelledError:
            raise BackendError("the cluster dropped a task: its scheduler has stopped or restarted") from None
        except _distributed().KilledWorker as error:
            raise BackendError(
                f"{error.allowed_failures + 1} workers died on one task, most likely for lack of memory or at their "
                "time limit; see their logs, and give each more memory or fewer threads"
            ) from None
        if future in self._with_states:
            with_states, fetched_at = self._with_states.pop(future)
            outcome = work_unit.outcome
            outcome.paused = {place: HeldState(with_states, place, fetched_at) for place in outcome.paused}
        return work_unit

    def fetched(self, paused: dict[Any, Any]) -> dict[Any, State]:
        held = {key: state for key, state in paused.items() if isinstance(state, HeldState)}
        work_units = {}
        for future in {token.future for token in held.values() if token.future.status == "finished"}:
            with contextlib.suppress(Exception):  # Its worker or the scheduler may just have gone.
                work_units[future] = future.result(CONNECT_SECONDS)
        states = {}
        for key, token in held.items():
            if token.future in work_units and token.place in work_units[token.future].outcome.paused:
                states[key] = work_units[token.future].outcome.paused[token.place]
        return states

    def progress(self) -> float:
        return 0.0

    def advise(self) -> None:
        """The workers do that themselves."""

    def stop(self, futures: list[Any]) -> list[Any]:
        arrived = [future for future in futures if future.done()]
        if self.client.status == "running":
            waiting = [future for future in futures if future not in arrived]
            behind_them = [self._with_states.pop(future)[0] for future in waiting if future in self._with_states]
            self.client.cancel(waiting + behind_them)
        return arrived
