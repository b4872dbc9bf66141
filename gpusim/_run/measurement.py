"""What the calls that go on until they reach an error share: `switching`, `coexistence` and `stationary`."""

import abc
import contextlib
import math
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base import checks, origins
from .._base.backends import Needs
from .._base.model import Model
from .._plan import grid as grids
from .._plan.dataset import stamp, stored_grid
from .._plan.messages import warn
from .._plan.points import Points
from .._plan.settings import chosen_scheme
from .._storage.checkpoint import Checkpoint
from .._storage.output import Output
from .._storage.task_work import StoredTasks, TaskWork
from .compute import make_executor
from .scheduler import Scheduler

# A stored result is known to be unfinished by this text among its warnings, so the text must not change.
CUT_SHORT = "max_seconds ran out, so this is what is known so far"


class Resources(NamedTuple):
    """The arguments, still unchecked, that say where and how long a call runs. None of them changes a number."""

    max_seconds: Any
    backend: Any
    workers: Any
    device: Any
    client: Any
    out: Any
    overwrite: Any
    progress: Any


def is_finished(stored: StoredTasks) -> bool:
    """Return whether stored work is a result that was not cut short."""
    return stored.result is not None and CUT_SHORT not in stored.result.attrs.get("warnings", "")


def with_warnings(result: xr.Dataset) -> xr.Dataset:
    """Issue the warnings that a result lists, and return it."""
    for text in result.attrs["warnings"].splitlines():
        warn(text)
    return result


class Measurement(abc.ABC):
    """One call: its checked settings, its points, its executor and its stored work.

    A subclass says what the numbers depend on, and which stored work it can go on from.
    """

    keeps_states = False  # Whether a later call needs the paused states of a finished result.

    def __init__(
        self, name: str, model: Model, grid: Any, seed: Any, options: dict[str, Any], resources: Resources
    ) -> None:
        """`name` is that of the public function, and `options` are the model's, such as the precision."""
        self.name = name
        self.resources = resources
        self.scheme = chosen_scheme(model, resources.backend, options)
        limit = resources.max_seconds
        self.max_seconds = math.inf if limit is None else checks.positive("max_seconds", limit)
        self.progress = checks.flag("progress", resources.progress)
        overwrite = checks.flag("overwrite", resources.overwrite)
        self.output = None if resources.out is None else Output(resources.out, overwrite, (".nc",))
        if seed is None and self.output:
            seed = self.output.stored_seed()
        self.seed = checks.seed(seed)
        self.points = Points(model, grid, self.seed)
        self.work = TaskWork(self._header, self.check, self.keeps_states)
        self.checkpoint: Checkpoint | None = None

    @abc.abstractmethod
    def check(self, stored: StoredTasks) -> None:
        """Raise a ValueError that begins with "from" if the stored work does not belong to this call."""

    def settings(self) -> dict[str, Any]:
        """Return the seed and the options, which are both in the identity and in the attributes."""
        options = {name: value for name, value in self.scheme.options().items() if value is not None}
        return {"seed": self.seed if self.seed < 2**63 else str(self.seed), **options}

    def identity(self) -> dict[str, Any]:
        """Return all that the numbers depend on."""
        settings = {name: origins.brief(value) for name, value in self.settings().items()}
        return self.points.identity() | settings | {"engine": self.name}

    def attributes(self) -> dict[str, Any]:
        """Return the attributes of the result."""
        computers = {"backend": "+".join(sorted(self.work.backends)), "hardware": "+".join(sorted(self.work.hardware))}
        return self.points.attributes() | self.settings() | computers | stamp(self.identity())

    def check_identity(self, stored: StoredTasks, free: Collection[str]) -> None:
        """Refuse stored work that differs in a setting that is not `free`, or has a point that this call lacks."""
        wanted, found, points = self.identity(), stored.identity, self.points
        if points.grid and "grid" in found:
            free = {*free, "grid", *points.fixed}
        for name in ("model", "engine", *wanted, *found):
            if name not in free and found.get(name) != wanted.get(name):
                raise grids.other_settings(name, found.get(name), wanted.get(name))
        if points.grid:
            grid = stored.grid if stored.result is None else stored_grid(stored.result, found)
            points.places(found, grid)
        if is_finished(stored) and not (stored.records or stored.paused_keys):
            raise ValueError("it has been changed since it was written")

    @contextlib.contextmanager
    def opened(self, needs: Needs, worker_bytes: float) -> Iterator[Scheduler]:
        """Yield a scheduler whose workers each have this much memory, with the stored work taken over."""
        resources = self.resources
        executor = make_executor(needs, resources.device, resources.workers, resources.client, worker_bytes)
        if self.output is None:
            yield Scheduler(executor, self.work)
            return
        with self.output.resumed(self.work) as self.checkpoint:
            yield Scheduler(executor, self.work, self.checkpoint)

    def store(self, result: xr.Dataset, ended: bool) -> None:
        """Write the result if there is an output.

        A result that was cut short, and so has not `ended`, replaces only an earlier one that was cut short too and
        has the same settings.
        """
        if self.output is None or self.checkpoint is None:
            return
        is_own_draft = any(stored.result is not None and not is_finished(stored) for stored in self.work.taken)
        if ended or is_own_draft or not self.output.exists():
            self.output.finish(self.checkpoint, result, ended=ended)

    def over_points(self, values: list[Any], long_name: str, *dimensions: str) -> tuple[Any, ...]:
        """Return a variable of the result, from each point's value over these dimensions of its own."""
        shape = *self.points.shape, *np.shape(values[0])
        return (*self.points.dimensions, *dimensions), np.reshape(values, shape), {"long_name": long_name}

    def origins(self, possible: Collection[int], options: dict[str, Any]) -> dict[str, Any]:
        """Return the variables that say what each of the possible points was run with."""
        points = self.points
        settings = [values | options if number in possible else None for number, values in enumerate(points.values())]
        sizes = dict(zip(points.dimensions, points.shape, strict=True))
        draws = np.zeros((points.size, 1), np.uint64)
        return origins.variables(type(points.model), settings, points.seeds(), draws, sizes)

    def gathered(self, concerns: dict[int, dict[str, str]]) -> list[str]:
        """Return one warning of each kind, from each point's concerns by kind."""
        return list(self.points.gathered(concerns).values())

    def _header(self) -> dict[str, Any]:
        return {"identity": self.identity(), "grid": self.points.grid}
