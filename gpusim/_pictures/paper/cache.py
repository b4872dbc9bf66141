"""The figure cache, a folder that holds the figures together with the results from which they are drawn."""

import warnings
from pathlib import Path
from typing import Any

import xarray as xr

from ..._base.model import Model
from ..._lifetimes.calls import coexistence
from ..._run.calls import sweep
from ..._storage.files import replacing, resolved, writable_path
from ..._storage.formats import netcdf_bytes

SEED = 2020  # All figures are made from this seed.


class FigureCache:
    """A folder of figures and their data. A finished run that is stored there is read, and a stopped one is resumed.

    `quick` asks for coarse figures, whose files have names of their own. `run_options` holds the arguments that the
    command line gives to every run, such as the back end and the number of workers.
    """

    def __init__(self, folder: Path, quick: bool, run_options: dict[str, Any]) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"out {str(folder)!r} cannot be made a folder: {error.strerror}") from None
        self.folder = folder
        self.quick = quick
        self.run_options = run_options

    def path(self, name: str, suffix: str) -> Path:
        """Return the path for a figure or for its data, and raise a ValueError if no file can be written there."""
        stem = f"figure{name}" if name[0].isdigit() else name
        if self.quick:
            stem += "-quick"
        path = self.folder / (stem + suffix)
        writable_path("out", path, (suffix,))
        return path

    def sweep(self, name: str, model: Model, grid: dict[str, Any], **settings: Any) -> xr.Dataset:
        """Return the result of `gpusim.sweep`, which is stored under `name`. `settings` overrule the run options."""
        arguments = self.run_options | settings
        with warnings.catch_warnings():
            # The figures keep the paper's burn-in on purpose, so the advice to lengthen it does not apply.
            # docs/paper.md says where that burn-in is short.
            warnings.filterwarnings("ignore", ".*mean trips")
            return sweep(model, grid, seed=SEED, out=self.path(name, ".nc"), **arguments)

    def coexistence(self, name: str, model: Model, parameter: str, bracket: Any, marks: Any, rtol: float) -> xr.Dataset:
        """Return the result of `gpusim.coexistence`, which is stored under `name`."""
        out = self.path(name, ".nc")
        return coexistence(model, parameter, bracket, marks, rtol, seed=SEED, out=out, **self.run_options)

    def store(self, name: str, data: xr.Dataset) -> None:
        """Write the numbers that a figure shows, if they are not the result of a run. They are not read again."""
        with replacing(resolved(self.path(name, ".nc"))) as file:
            file.write(netcdf_bytes(data))
