"""The figure cache: the folder in which the figures' data are computed once, kept, and found again."""

from pathlib import Path
from typing import Any

import xarray as xr

from ..._base.model import Model
from ..._lifetimes.calls import coexistence
from ..._run.calls import sweep
from ..._storage.files import replacing, resolved, writable_path
from ..._storage.formats import netcdf_bytes

SEED = 2020


class FigureCache:
    """A folder of figures and their data. A run that is stored there is resumed or read, and not made again.

    `quick` asks for coarse figures, which get files of their own. `run` holds the arguments that all runs share.
    """

    def __init__(self, folder: Path, quick: bool, run: dict[str, Any]) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"out {str(folder)!r} cannot be made a folder: {error.strerror}") from None
        self.folder = folder
        self.quick = quick
        self.run = run

    def path(self, name: str, suffix: str) -> Path:
        """Return the file for a figure or its data, once it is known that it can be written."""
        stem = f"figure{name}" if name[0].isdigit() else name
        if self.quick:
            stem += "-quick"
        path = self.folder / (stem + suffix)
        writable_path("out", path, (suffix,))
        return path

    def sweep(self, name: str, model: Model, grid: dict[str, Any], **settings: Any) -> xr.Dataset:
        """Return the result of a sweep, which is stored under `name`."""
        return sweep(model, grid, seed=SEED, out=self.path(name, ".nc"), **self.run | settings)

    def coexistence(self, name: str, model: Model, parameter: str, bracket: Any, marks: Any, rtol: float) -> xr.Dataset:
        """Return the result of a search for equal lifetimes, which is stored under `name`."""
        return coexistence(model, parameter, bracket, marks, rtol, SEED, out=self.path(name, ".nc"), **self.run)

    def keep(self, name: str, data: xr.Dataset) -> None:
        """Store data that a figure shows and that no run has stored."""
        with replacing(resolved(self.path(name, ".nc"))) as file:
            file.write(netcdf_bytes(data))
