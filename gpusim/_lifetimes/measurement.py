"""What `switching` and `coexistence` share: their settings, and which stored work they can go on from."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base import checks
from .._base.backends import Needs
from .._base.model import Model
from .._plan.grid import other_settings
from .._run.measurement import Measurement, Resources, is_finished
from .._run.scheduler import Scheduler
from .._storage.task_work import StoredTasks
from .sampler import Request, Sampler
from .tasks import Context

READY_REPLICAS = 1024  # About so many can run at once, which is what decides between the CPU and a GPU.
WORK_SPACE_BYTES = 1000  # An engine needs at most so much for each particle, besides the replicas.
AFTER_SURVEY = ("marks", "method", "kick")  # The survey does not depend on these settings.


def checked_request(marks: Any, method: Any, rtol: Any) -> Request:
    rtol = checks.positive("rtol", rtol, 1e-3, 1)
    method = checks.choice("method", method, ("auto", "split", "direct"))
    if marks is None:
        return Request(None, method, rtol, rtol)
    values = [checks.real("marks", value, 0, 1) for value in checks.listed("marks", marks, 2)]
    if len(values) != 2 or values[0] >= values[1]:
        raise ValueError(f"marks must be (low, high) with low < high, not {checks.shown(marks)}")
    return Request((values[0], values[1]), method, rtol, rtol)


def _is_only_surveyed(stored: StoredTasks) -> bool:
    return not is_finished(stored) and all("survey" in key for key in (*stored.records, *stored.paused_keys))


class LifetimeMeasurement(Measurement):
    """One call of `switching` or `coexistence`."""

    def __init__(
        self,
        name: str,
        model: Model,
        grid: Any,
        seed: Any,
        request: Request,
        kick: Any,
        precision: Any,
        resources: Resources,
    ) -> None:
        super().__init__(name, model, grid, seed, {"precision": precision}, resources)
        self.request = request
        self.kick = checks.positive("kick", kick, 1e-6, 0.1)
        self.searched: str | None = None  # `coexistence` varies this parameter, so its value in the model is not used.

    def context(self, model: Model, seed: int) -> Context:
        return Context(self.scheme.replica_system(model), seed, self.kick)

    def settings(self) -> dict[str, Any]:
        settings = super().settings()
        if self.scheme.deterministic:
            settings["kick"] = self.kick
        if self.searched:
            settings["parameter"] = self.searched
        return settings

    def identity(self) -> dict[str, Any]:
        request = self.request
        marks = list(request.marks) if request.marks else None
        identity = super().identity() | {"marks": marks, "rtol": request.sized_for, "method": request.method}
        return {name: value for name, value in identity.items() if name != self.searched}

    def attributes(self) -> dict[str, Any]:
        attributes = super().attributes() | {"rtol": self.request.rtol}
        return {name: value for name, value in attributes.items() if name != self.searched}

    def check(self, stored: StoredTasks) -> None:
        """Any rtol will do. Marks may be named where the stored work took them by default, and the reverse."""
        if _is_only_surveyed(stored):
            self.check_identity(stored, free=("rtol", *AFTER_SURVEY))
            return
        self.check_identity(stored, free=("rtol", "marks"))
        found, wanted = stored.identity["marks"], self.identity()["marks"]
        if found != wanted and not (None in (found, wanted) and self._default_marks(stored) == (found or wanted)):
            raise other_settings("marks", found, wanted)

    def _default_marks(self, stored: StoredTasks) -> list[float] | None:
        """Return the marks that the stored survey gives, if it is complete and of one model."""
        if self.points.grid or self.searched:
            return None
        context = self.context(self.points.model, self.seed)
        sampler = Sampler(context, self.request._replace(marks=None), stored.records)
        is_complete = all(task.name in stored.records for round_ in sampler.survey() for task in round_.needed)
        return list(sampler.marks) if is_complete and sampler.marks else None

    def stored_repeats(self) -> dict[int, list[int]]:
        """Return the numbers of repeats in a finished result, by the point's seed. Any rtol goes on from those."""
        for stored in self.work.taken:
            result = stored.result
            if result is not None and is_finished(stored):
                seeds = np.ravel(result["point_seed"]).tolist() if "point_seed" in result.coords else [self.seed]
                return dict(zip(seeds, result["repeats"].values.reshape(-1, 2).tolist(), strict=True))
        return {}

    @contextlib.contextmanager
    def opened_for(self, contexts: list[Context]) -> Iterator[Scheduler]:
        """Yield a scheduler that has room for the replicas of these models, with the stored work taken over.

        Some bad marks and brackets show only after some work. A call that is refused then leaves nothing behind.
        """
        system = max((context.system for context in contexts), key=lambda each: each.n)
        needs = Needs(self.scheme, self.resources.backend, READY_REPLICAS, system.n, replicas=True)
        replica_bytes = 3 * system.most_replicas * system.replica_bytes  # These are parents, children and basin runs.
        with self.opened(needs, replica_bytes + WORK_SPACE_BYTES * system.n) as scheduler:
            for stored in self.work.taken:
                if not _is_only_surveyed(stored):
                    self.request = self.request._replace(sized_for=stored.identity["rtol"])
            try:
                yield scheduler
            except ValueError:
                if self.checkpoint:
                    self.checkpoint.withdraw()
                raise
