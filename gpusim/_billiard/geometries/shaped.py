"""The geometry of a `Table`, whose urns have any shape: its jobs, and its walls as the engines read them."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._base.checks import BackendError
from .. import planning
from ..layout import GPU_BOUNCES, HEADER, NO_WALLS, REALS
from ..model import Table, visit_rate
from ..shapes.walls import walls_of
from . import shaped_particles
from .shaped_particles import ChamberArrays, chamber_arrays
from .two_urns import TwoUrnGeometry, open_channels

# A wall stops whoever passes within its slack. So that the slack does not noticeably narrow a channel or widen a disc,
# the width and the radius must be at least so many slacks.
NARROWEST_IN_SLACKS, SMALLEST_DISC_IN_SLACKS = 2000, 100
# In float32, the averages can drift by 0.2% by these times, in the table's unit: in an urn with straight walls only,
# and behind a mouth that is narrower than MIXED_WIDTHS allows for round urns.
MIXED_POLYGON_TIME, MIXED_NARROW_TIME = 1e5, 1e4


def unit_of(model: Table) -> float:
    """Return the table's unit of length. It is a power of two, so that nothing is rounded on the way to it."""
    size = max(np.ptp(chamber.box[:, 1]) for chamber in model._chambers)
    return 2.0 ** math.frexp(size / 3)[1]


class ShapedGeometry(TwoUrnGeometry):
    """It gathers the walls of all the tables of a run in three arrays. Each job's `walls` says where its own are."""

    table = "table"

    def __init__(self, precision: str) -> None:
        super().__init__(precision)
        self._places: dict[Any, int] = {}  # This has the `walls` of each table, by the parameters that shape it.
        self._chambers: dict[int, tuple[ChamberArrays, ...]] = {}  # This has the left and the right one, by `walls`.
        self._reals, self._integers, self._hints = (_GrowingArray(empty) for empty in NO_WALLS[REALS[precision]])

    @property
    def walls(self) -> tuple[np.ndarray, ...]:
        return self._reals.whole(), self._integers.whole(), self._hints.whole()

    @property
    def reference_walls(self) -> Any:
        return self.walls[:2]

    def table_job(self, model: Table) -> np.ndarray:
        unit = unit_of(model)
        jobs = planning.gas_job(model.n, model.threshold, unit, open_channels(model))
        job = jobs[0]
        if model.left_threshold is not None:
            job["left_threshold"] = min(model.left_threshold, model.n)
        job["half_width"] = model.width / 2 / unit
        job["half_length"] = model.length / 2 / unit
        job["per_width"] = unit / model.width

        step = planning.STEP_MARGIN * min(chamber.longest_step for chamber in model._chambers)
        if model.second_width:  # A step is to list at most about N/4 passages of the periodic boundary.
            least_area = min(chamber.urn.area for chamber in model._chambers)
            step = min(step, math.pi * least_area / (4 * model.second_width))
        job["step"] = step / unit
        job["visit_rate"] = visit_rate(model) * unit
        job["bounce_rate"] = model.n * model._wall_length / (math.pi * model._free_area) * unit
        job["listed_rate"] = job["visit_rate"] + job["bounce_rate"] / GPU_BOUNCES

        shape = model.urn, model.left_urn, model.width, model.length, model._second, model.second_discs
        if shape not in self._places:
            self._places[shape] = self._add_walls(model, unit, float(job["half_length"]))
        job["walls"] = self._places[shape]
        return jobs

    def _add_walls(self, model: Table, unit: float, half_length: float) -> int:
        """Append a table's walls to the three arrays, and return the place of its two headers among the integers."""
        distinct = {chamber: walls_of(chamber, unit, self.precision, half_length) for chamber in set(model._chambers)}
        for chamber, walls in distinct.items():
            self._check_sizes(model, walls.slack * unit, chamber.discs[:, 2])

        place = self._integers.size
        first_cell = place + 2 * HEADER
        headers, cells, arrays = [], [], []
        for chamber in dict.fromkeys(model._chambers):  # Two equal chambers are stored once.
            walls = distinct[chamber]
            first_row = self._reals.size // 4 + 2  # Reals come in rows of four, and the chamber's own two are first.
            headers.append([first_row, walls.segments, walls.first_disc, len(walls.rows), *walls.shape, first_cell])
            cells.append(walls.first_hints + self._hints.size // 8)
            first_cell += cells[-1].size
            self._reals.append(np.append(walls.head, walls.rows))
            self._hints.append(walls.floats)
            arrays.append(chamber_arrays(chamber, walls, unit))
        self._integers.append(np.concatenate([headers[0], headers[-1], *cells]))
        self._chambers[place] = arrays[0], arrays[-1]
        return place

    def _check_sizes(self, model: Table, slack: float, disc_radii: np.ndarray) -> None:
        """Refuse a table with parts so small that the slack of its walls would change them."""
        is_mixed = self.precision == "mixed"
        cure = "; use 'double'" if is_mixed else ""
        for name, size, least in (
            ("width", model.width, slack * NARROWEST_IN_SLACKS),
            ("second_width", model.second_width, slack * NARROWEST_IN_SLACKS),
            ("each disc's radius", disc_radii.min(initial=np.inf), slack * SMALLEST_DISC_IN_SLACKS),
        ):
            if 0 < size < least:
                raise ValueError(
                    f"{name} must be at least {least:.2g} for precision={self.precision!r}, on a table whose walls and "
                    f"arcs' centres lie this far from the mouth{cure}"
                )
        shortest, longest = planning.MIXED_SHORTEST * unit_of(model), planning.MIXED_LONGEST * model.width
        if is_mixed and not shortest <= model.length <= longest:
            raise ValueError(f"length is too short, or too long for its width, for precision='mixed'{cure}")

    def warn_of_drift(self, model: Table, path_length: float) -> None:
        """Where no disc scatters the gas, the directions mix so slowly that the roundings of float32 add up."""
        without_discs = [chamber for chamber in model._chambers if not chamber.urn_discs.size]
        if self.precision != "mixed" or not without_discs:
            return
        unit = unit_of(model)
        has_polygon = any(not any(edge.bulge for edge in chamber.outline) for chamber in without_discs)
        if model.width < planning.MIXED_WIDTHS[0] * unit and path_length > MIXED_NARROW_TIME * unit:
            where = "behind so narrow a mouth"
        elif has_polygon and path_length > MIXED_POLYGON_TIME * unit:
            where = "in an urn with straight walls only"
        else:
            return
        warnings.warn(
            f"with precision='mixed', rounding adds up {where}: a run this long can be off by over 0.2%; use 'double'",
            stacklevel=2,
        )

    def _sides(self, job: np.ndarray) -> Iterator[tuple[ChamberArrays, float]]:
        """Return the job's left chamber with the side −1, and then its right chamber with the side 1."""
        return zip(self._chambers[int(job["walls"][0])], (-1.0, 1.0), strict=True)

    def draw(self, job: np.ndarray, contents: np.ndarray) -> np.ndarray:
        n, n_right = int(job["n"][0]), int(contents[1])
        rows = np.empty((n, 4))
        for chamber, side in self._sides(job):
            first, last = (0, n_right) if side > 0 else (n_right, n)
            if not shaped_particles.draw(job, chamber, side, first, last, rows):
                raise BackendError("no start was found: the urn fills too little of the box around it")
        return rows

    def bring_inside(self, job: np.ndarray, positions: np.ndarray) -> np.ndarray:
        distances = np.zeros(positions.size)
        for chamber, side in self._sides(job):
            shaped_particles.bring_inside(job, chamber, side, positions, distances)
        return distances

    def locate(
        self, job: np.ndarray, start: np.ndarray, state: np.ndarray, exits: np.ndarray, times: np.ndarray
    ) -> np.ndarray:
        gas = np.empty((4, start.size))
        for chamber, side in self._sides(job):
            shaped_particles.locate(job, chamber, side, start, state, times, gas)
        return gas


class _GrowingArray:
    """An array that is appended to in parts, which are joined only when the whole is needed."""

    def __init__(self, empty: np.ndarray) -> None:
        self.parts = [empty]
        self.size = 0

    def append(self, part: np.ndarray) -> None:
        self.parts.append(part.astype(self.parts[0].dtype))
        self.size += part.size

    def whole(self) -> np.ndarray:
        parts = self.parts
        if len(parts) > 1:
            parts = self.parts = [np.concatenate(parts)]
        return parts[0]
