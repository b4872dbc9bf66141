"""What each kind of table brings to the host: its jobs, its starts and its positions."""

from typing import Any

import numpy as np

from .._base.checks import BackendError
from . import planning
from .layout import HEADER, NO_WALLS, REALS
from .model import RoundTable, Table

# In slacks of a wall. A narrower channel would be noticeably narrowed, and a smaller disc widened.
NARROWEST, SMALLEST_DISC = 2000, 100


class RoundGeometry:
    """The `Billiard` and the `Battery`. Compiled code is imported when it is needed."""

    drawn_by_engines = needs_exits = True
    reference_walls = None

    def __init__(self, precision: str) -> None:
        self.precision, self.walls = precision, NO_WALLS[REALS[precision]]

    def table_job(self, model: RoundTable, gate: str, dt: float | None) -> np.ndarray:
        if self.precision == "mixed":
            planning.check_mixed(model)
        return planning.round_job(model, gate, dt)

    def warn_of_drift(self, model: RoundTable, t_end: float) -> None:
        """Those that would drift have been refused."""

    def draw(self, job: np.ndarray) -> np.ndarray:
        from .cpu.engine import drawn_start

        return drawn_start(job)

    def bring_inside(self, job: np.ndarray, places: np.ndarray, moved: np.ndarray) -> None:
        from .states.round import bring_inside

        bring_inside(job, places, moved)

    def locate(
        self, job: np.ndarray, places: np.ndarray, state: np.ndarray, exits: np.ndarray, time: float, gas: np.ndarray
    ) -> None:
        from .states.places import SLOWEST
        from .states.round import locate

        locate(job, places, SLOWEST[self.precision], state, exits, time, found := np.empty(gas.shape))
        gas[:] = found


class ShapedGeometry:
    """A `Table`. It gathers the walls of all tables of a run, and each job says where its own are."""

    drawn_by_engines = needs_exits = False

    def __init__(self, precision: str) -> None:
        self.precision = precision
        self.known: dict[Any, int] = {}
        self.floors: dict[int, tuple[Any, Any]] = {}  # by `walls` of a job: the left room and the right
        self.parts: tuple[list[np.ndarray], ...] = [], [], []  # of the reals, the integers and the hints
        self.sizes = np.zeros(3, np.int64)

    @property
    def walls(self) -> tuple[np.ndarray, ...]:
        for parts, empty in zip(self.parts, NO_WALLS[REALS[self.precision]], strict=True):
            if len(parts) != 1:
                parts[:] = [np.concatenate([empty, *parts])]
        return tuple(parts[0] for parts in self.parts)

    @property
    def reference_walls(self) -> Any:
        return self.walls[:2]

    def _check_sizes(self, model: Table, slack: float, discs: np.ndarray) -> None:
        sizes = {"width": model.width / NARROWEST, "second_width": model.second_width / NARROWEST}
        sizes["each disc's radius"] = discs.min(initial=np.inf) / SMALLEST_DISC
        cure = "; use 'double'" * (self.precision == "mixed")
        for name in (name for name, size in sizes.items() if 0 < size < slack):
            least = slack * (NARROWEST if "width" in name else SMALLEST_DISC)
            raise ValueError(
                f"{name} must be at least {least:.2g} for precision={self.precision!r}, on a table whose walls and "
                f"arcs' centres lie this far from the mouth{cure}"
            )
        if (
            cure
            and not planning.MIXED_SHORTEST * planning.unit_of(model)
            <= model.length
            <= planning.MIXED_LONGEST * model.width
        ):
            raise ValueError(f"length is too short, or too long for its width, for precision='mixed'{cure}")

    def _add(self, model: Table, unit: float, half_length: float) -> int:
        from .shapes.walls import walls_of
        from .states.shaped import chamber_arrays

        number, headers, cells, floors = int(self.sizes[1]), [], [], {}
        self.sizes[1] += 2 * HEADER
        for room in dict.fromkeys(model._chambers):
            walls = walls_of(room, unit, self.precision, half_length)
            self._check_sizes(model, walls.slack * unit, room.discs[:, 2])
            floors[room] = chamber_arrays(room, walls, unit)
            headers.append(
                [self.sizes[0] // 4 + 2, walls.segments, walls.first_disc, len(walls.rows), *walls.shape, self.sizes[1]]
            )
            cells.append(walls.first_hints + self.sizes[2] // 8)
            self.parts[0].append(np.append(walls.head, walls.rows).astype(REALS[self.precision]))
            self.parts[2].append(walls.hints.ravel())
            self.sizes += self.parts[0][-1].size, cells[-1].size, walls.hints.size
        self.parts[1].append(np.concatenate([headers[0], headers[-1], *cells]).astype(np.int32))
        self.floors[number] = floors[model._chambers[0]], floors[model._chambers[1]]
        return number

    def table_job(self, model: Table, gate: str, dt: float | None) -> np.ndarray:
        jobs = planning.shaped_job(model, gate, dt)
        if (
            key := (model.urn, model.left_urn, model.width, model.length, model._second, model.second_discs)
        ) not in self.known:
            self.known[key] = self._add(model, float(jobs["radius"][0]), float(jobs["half_length"][0]))
        jobs["walls"] = self.known[key]
        return jobs

    def warn_of_drift(self, model: Table, t_end: float) -> None:
        if self.precision == "mixed":
            planning.warn_of_drift(model, t_end)

    def _sides(self, job: np.ndarray) -> Any:
        return zip(self.floors[int(job["walls"][0])], (-1.0, 1.0), strict=True)

    def draw(self, job: np.ndarray) -> np.ndarray:
        from .states.shaped import draw

        n, n_right = int(job["n"][0]), int(job["n_right"][0])
        rows = np.empty((n, 4))
        for floor, side in self._sides(job):
            if not draw(job, floor, side, *((0, n_right) if side > 0 else (n_right, n)), rows):
                raise BackendError("no start was found: the urn fills too little of the box around it")
        return rows

    def bring_inside(self, job: np.ndarray, places: np.ndarray, moved: np.ndarray) -> None:
        from .states.shaped import bring_inside

        for floor, side in self._sides(job):
            bring_inside(job, floor, side, places, moved)

    def locate(
        self, job: np.ndarray, places: np.ndarray, state: np.ndarray, exits: np.ndarray, time: float, gas: np.ndarray
    ) -> None:
        from .states.shaped import locate

        found = np.empty(gas.shape)
        for floor, side in self._sides(job):
            locate(job, floor, side, places, state, time, found)
        gas[:] = found
