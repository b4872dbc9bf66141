"""What the scheduler asks of the place where work runs."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from .._base.engine import State


class Executor(Protocol):
    """A set of workers, each with an engine: the threads of this machine, or a Dask cluster."""

    batch_seconds: float  # Short jobs are bundled into batches of about this much work.
    work_unit_seconds: float  # After this long, a work unit comes back with its work paused.
    is_remote: bool  # A remote executor needs a queue of work to stay busy, and cannot be told to pause.
    breadth: int  # The number of jobs that one worker needs at once to be busy.
    tasks: int  # The number of tasks of `switching` that one worker needs at once to be busy.

    def workers(self) -> int:
        """Return the number of workers, which can change in a cluster."""

    def prepare(self) -> Any:
        """Begin to compile the engine, and return a future that is done when work can be handed out."""

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return the future of function(engine, *arguments). An executor that can stop work also passes `go_on`."""

    def submit_batch(self, jobs: np.ndarray, paused: dict[int, State], seconds: float, is_long: bool) -> Any:
        """Return the future of a `WorkUnit` of these jobs. A batch that `is_long` will probably come back paused."""

    def result(self, future: Any) -> Any:
        """Return a future's value. A batch's paused states may be tokens, which `submit_batch` and `fetched` take."""

    def fetched(self, paused: dict[Any, State]) -> dict[Any, State]:
        """Return the states for those of `paused` that are tokens, as far as the workers still have them."""

    def progress(self) -> float:
        """Return how far the work units that are under way have come, in jobs."""

    def advise(self) -> None:
        """Let the engines warn of a poor choice of settings, once the run has turned out to be long."""

    def stop(self, futures: list[Any]) -> list[Any]:
        """End all work soon, and return those of the futures that will still give a result."""
