"""Where the figures' data are computed and kept."""

from pathlib import Path
from typing import Any

import xarray as xr

from ..._base.model import Model
from ..._lifetimes.calls import coexistence
from ..._run.calls import sweep
from ..._storage.files import replacing, resolved, writable_path
from ..._storage.formats import netcdf_bytes

SEED = 2020


class Workshop:
    def __init__(self, folder: Path, quick: bool, run: dict[str, Any]) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"out {str(folder)!r} cannot be made a folder: {error.strerror}") from None
        self.folder, self.quick, self.run = folder, quick, run

    def path(self, name: str, suffix: str) -> Path:
        stem = ("figure" if name[0].isdigit() else "") + name + "-quick" * self.quick
        writable_path("out", path := self.folder / (stem + suffix), (suffix,))
        return path

    def sweep(self, name: str, model: Model, grid: dict[str, Any], **settings: Any) -> xr.Dataset:
        return sweep(model, grid, seed=SEED, out=self.path(name, ".nc"), **self.run | settings)

    def coexistence(self, name: str, model: Model, parameter: str, bracket: Any, marks: Any, rtol: float) -> xr.Dataset:
        return coexistence(model, parameter, bracket, marks, rtol, SEED, out=self.path(name, ".nc"), **self.run)

    def keep(self, name: str, data: xr.Dataset) -> None:
        with replacing(resolved(self.path(name, ".nc"))) as file:
            file.write(netcdf_bytes(data))
