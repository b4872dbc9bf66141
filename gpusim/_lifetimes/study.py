"""What `switching` and `coexistence` share: their settings, their pool, and their stored work."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from .._base import checks
from .._base.backends import Needs
from .._base.model import Model
from .._plan import grid as grids
from .._plan.dataset import stamp, stored_grid
from .._plan.points import Points
from .._plan.settings import chosen_scheme
from .._run.compute import make_pool
from .._storage.output import Output
from .._storage.records import Records, Stored, Work
from .campaign import Aim, Campaign
from .driver import Driver
from .result import CUT_SHORT
from .swarm import Context

JOBS = 1024  # about so many copies are ready to run at once, which is what decides between the CPU and a GPU
AFTER_SURVEY = ("marks", "method", "kick")  # settings on which the survey does not depend


def _checked_marks(marks: Any) -> tuple[float, float] | None:
    if marks is None:
        return None
    values = [checks.real("marks", value, 0, 1) for value in checks.listed("marks", marks, 2)]
    if len(values) != 2 or values[0] >= values[1]:
        raise ValueError(f"marks must be (low, high) with low < high, not {checks.shown(marks)}")
    return values[0], values[1]


def _is_finished(stored: Stored) -> bool:
    return stored.result is not None and CUT_SHORT not in stored.result.attrs.get("warnings", "")


def _only_surveyed(stored: Stored) -> bool:
    return not _is_finished(stored) and all("survey" in key for key in (*stored.work.done, *stored.work.paused))


class Study:
    def __init__(self, name: str, model: Model, grid: Any, given: dict[str, Any]) -> None:
        self.name, self.given = name, given
        self.scheme = chosen_scheme(model, given["backend"], {"precision": given["precision"]})
        rtol, marks = checks.positive("rtol", given["rtol"], 1e-3, 1), _checked_marks(given["marks"])
        self.aim = Aim(marks, checks.choice("method", given["method"], ("auto", "split", "direct")), rtol, rtol)
        self.kick, limit = checks.positive("kick", given["kick"], 1e-6, 0.1), given["max_seconds"]
        self.seconds = math.inf if limit is None else checks.positive("max_seconds", limit)
        self.progress, overwrite = (checks.flag(name, given[name]) for name in ("progress", "overwrite"))
        self.output = None if given["out"] is None else Output(given["out"], overwrite, (".nc",))
        self.seed = checks.seed(self.output.stored_seed() if self.output and given["seed"] is None else given["seed"])
        self.points, self.work = Points(model, grid, self.seed), Work()
        self.records: Records | None = None
        self.settings = self.points.attributes() | {"seed": self.seed if self.seed < 2**63 else str(self.seed)}
        self.settings |= {name: value for name, value in self.scheme.options().items() if value is not None}
        self.settings |= {"kick": self.kick} if self.scheme.deterministic else {}

    def context(self, model: Model, seed: int) -> Context:
        return Context(self.scheme.replica_system(model), seed, self.kick)

    def identity(self) -> dict[str, Any]:
        marks, method, _, rtol = self.aim
        found = self.settings | {"marks": marks and list(marks), "rtol": rtol, "method": method, "engine": self.name}
        return found | ({"grid": grids.fingerprint(self.points.grid)} if self.points.grid else {})

    def _default_marks(self, stored: Stored) -> list[float] | None:
        """As its survey gives them, for a call on one model."""
        if self.points.grid or self.name != "switching":
            return None
        campaign = Campaign(self.context(self.points.model, self.seed), self.aim._replace(marks=None), stored.work.done)
        complete = all(task.name in stored.work.done for round_ in campaign.survey() for task in round_.needed)
        return list(campaign.marks) if complete and campaign.marks else None

    def _check(self, stored: Stored) -> None:
        wanted, found, points = self.identity(), stored.identity, self.points
        free = {"rtol", "marks", *(AFTER_SURVEY if _only_surveyed(stored) else ())}
        free |= {"grid", *points.fixed} if points.grid and "grid" in found else set()
        try:
            for name in (name for name in ("model", "engine", *wanted, *found) if name not in free):
                if found.get(name) != wanted.get(name):
                    raise grids.other_settings(name, found.get(name), wanted.get(name))
            marks = found["marks"], wanted["marks"]
            settled = marks[0] == marks[1] or _only_surveyed(stored)
            if not (settled or (None in marks and self._default_marks(stored) == (marks[0] or marks[1]))):
                raise grids.other_settings("marks", *marks)
            if points.grid:
                grid = stored_grid(stored.result, found) if stored.result is not None else stored.grid
                grids.places(points.fixed, points.grid, found, grid or {})
        except ValueError as error:
            raise ValueError(f"it comes {error}" if str(error).startswith("from") else str(error)) from None
        if _is_finished(stored) and not stored.work.done:
            raise ValueError("it has been changed since it was written")

    def stored_repeats(self) -> dict[int, list[int]]:
        """By the point's seed, the repeats of a finished result. Another rtol goes on from those."""
        for result in (stored.result for stored in self.records.taken if _is_finished(stored)) if self.records else ():
            assert result is not None
            seeds = np.ravel(result["point_seed"]).tolist() if "point_seed" in result.coords else [self.seed]
            return dict(zip(seeds, result["repeats"].values.reshape(-1, 2).tolist(), strict=True))
        return {}

    @contextlib.contextmanager
    def opened(self, contexts: list[Context]) -> Iterator[Driver]:
        """With a pool that has room for these gases, and with the stored work taken over."""
        gas = max((context.gas for context in contexts), key=lambda gas: gas.n)
        each = 3 * gas.most_replicas * gas.replica_bytes + 1000 * gas.n  # parents, children and roots; and a work space
        needs = Needs(self.scheme, self.given["backend"], JOBS, gas.n, replicas=True)
        pool = make_pool(needs, self.given["device"], self.given["workers"], self.given["client"], each)
        with self.output.claimed() if self.output else contextlib.nullcontext() as claim:
            if self.output and claim:
                self.records = Records(self.output, claim, self._check)
                self.work = self.records.work
                for stored in (stored for stored in self.records.taken if not _only_surveyed(stored)):
                    self.aim = self.aim._replace(sized_for=stored.identity["rtol"])
                self.records.begin(self.identity(), self.points.grid)
            try:
                yield Driver(pool, self.work, self.records)
            except ValueError:
                if self.records:
                    self.records.withdraw()
                raise

    def attributes(self) -> dict[str, Any]:
        computers = {"backend": "+".join(sorted(self.work.backends)), "hardware": "+".join(sorted(self.work.hardware))}
        return self.settings | computers | stamp(self.identity()) | {"rtol": self.aim.rtol}

    def keep(self, result: xr.Dataset, ended: bool) -> None:
        """One that was cut short takes the place of no finished result, and of no other file."""
        if self.records and self.output:
            ours = [stored for stored in self.records.taken if stored.result is not None and not _is_finished(stored)]
            if ended or ours or not self.output.path.exists():
                self.records.finish(result, ended)
