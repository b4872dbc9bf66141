"""The `Work` of `simulate` and `sweep`: which stored jobs belong to a plan, and where they go in it."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._plan.dataset import add_stored, is_whole, stored_grid
from .._plan.grid import part_with
from .._plan.results import Results
from .formats import read_result
from .pieces import Piece, unpacked_states


class EnsembleWork:
    """Stored jobs are renumbered as they are taken over, since the plan's grid may be finer than the stored one."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.plan = results.plan
        self.paused = results.paused
        self.backends = results.backends
        self.hardware = results.hardware
        self.sufficient_result: xr.Dataset | None = None  # The stored result, if it has all that the plan asks for.
        self._header: dict[str, Any] = {}
        self._places: dict[str, np.ndarray] = {}  # By stored identity, the number in the plan of each stored point.
        self._has_further_realizations = False

    def header(self) -> dict[str, Any]:
        if not self._header:  # The identity takes a digest of all starts, so it is made only once.
            self._header = {"identity": self.plan.identity(), "grid": self.plan.grid}
        return self._header

    def packed(self, finished: Sequence[int]) -> dict[str, Any]:
        numbers = np.array(finished)
        return {"finished": numbers, **self.results.packed(numbers)}

    def take_result(self, path: Path) -> None:
        plan = self.plan
        stored = read_result(path)
        identity = json.loads(stored.attrs["identity"])
        grid = stored_grid(stored, identity)
        try:
            places = plan.places(identity, grid)
        except ValueError as error:
            raise ValueError(f"it comes {error}") from None
        if not is_whole(stored, plan, grid):
            raise ValueError("it has been changed since it was written")
        further = stored.sizes["realization"] - plan.settings.realizations
        if further > 0 and places.size < plan.points:
            raise ValueError(f"a finer grid needs all of its {stored.sizes['realization']} realizations")
        add_stored(self.results, stored, grid, places)

        same_axes = list(grid.items()) == list(plan.grid.items())
        same_axes = same_axes and all(stored[name].values.tolist() == each for name, each in plan.space.labels.items())
        same_axes = same_axes and not plan.was_numbered_from_zero(identity)
        if further > 0 or (further == 0 and same_axes):
            self.sufficient_result = stored

    def check_pieces(self, pieces: list[Piece]) -> None:
        identity = pieces[0]["identity"]
        grid = pieces[0].get("grid", {})
        if not grid and "grid" in identity:  # Release 1.0.0 kept only a digest of the grid.
            grid = part_with(identity["grid"], self.plan.space.typed_grid, self.plan.grid)
            if grid is None:
                raise ValueError("from another grid, which release 1.0.0 did not record; finish that grid first")
        self._places[json.dumps(identity)] = self.plan.places(identity, grid)

    def take_piece(self, piece: Piece) -> tuple[list[int], list[int]]:
        results = self.results
        places = self._places[json.dumps(piece["identity"])]
        numbers = self.plan.renumbered(piece["paused"] if "paused" in piece else piece["finished"], places)
        wanted = numbers < self.plan.size
        if not wanted.all():
            self._has_further_realizations = True
        if "paused" in piece:
            for number, state in unpacked_states(piece | {"paused": numbers}).items():
                if number < self.plan.size and not results.done[number]:
                    results.paused[number] = state
            return [], numbers.tolist()
        results.add_packed(numbers, piece, wanted)
        return numbers.tolist(), []

    def result_holds_all(self) -> bool:
        return not self._has_further_realizations

    def attachment(self, with_states: bool) -> None:
        """The result itself has all that a later call needs."""
