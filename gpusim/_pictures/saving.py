"""Pictures as files, without a screen or pyplot."""

from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from .._base import checks
from .._plan import reading
from .._storage.files import replacing, resolved, writable_path
from .ensembles import distribution, history, measure
from .gas import density
from .lifetimes import switching
from .sweeps import sweep


def picture_path(name: str, path: Path) -> Path:
    writable_path(name, path, (".png", ".pdf", ".svg"))
    return path


def save(figure: Figure, path: Path) -> None:
    with replacing(resolved(path)) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)


def fitting_picture(result: xr.Dataset, observable: str = "chi") -> Figure:
    if "lifetime" in result:
        checks.choice("observable", observable, ("chi",))
        figure = Figure(figsize=(6.5, 5), layout="constrained")
        switching(result, figure.subplots())
        return figure
    result = reading.squeezed(reading.tidied(result))
    if reading.swept(result):
        figure = Figure(figsize=(6.5, 5), layout="constrained")
        sweep(result, figure.subplots(), observable=observable)
        return figure
    figure = Figure(figsize=(10, 7.5 if "x" in result else 4), layout="constrained")
    panels = figure.subplot_mosaic("LR;DD" if "x" in result else "LR")
    left, right = panels["L"], panels["R"]
    if "x" in result:
        density(result, panels["D"])
    history(result, left)
    if observable == "chi" and hasattr(reading.kind(result), "stationary"):
        measure(result, right)
    else:
        distribution(result, right, observable=observable)
    return figure
