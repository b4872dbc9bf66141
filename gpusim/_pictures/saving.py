"""Saving pictures as files for the commands, which need no screen and do not use pyplot."""

from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from .._base import checks
from .._plan import reading
from .._storage.files import replacing, resolved, writable_path
from .ensembles import distribution, history, measure
from .gas import density
from .lifetimes import switching
from .networks import contents, is_network, network
from .observables import is_stationary
from .sweeps import sweep


def picture_path(name: str, path: Path) -> Path:
    """Return the path once it is known that a picture can be written there. `name` is the argument that gave it."""
    writable_path(name, path, (".png", ".pdf", ".svg"))
    return path


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format of the path's suffix. An older file is replaced only by a whole new one."""
    with replacing(resolved(path)) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)


def fitting_picture(result: xr.Dataset, observable: str = "chi", hue: str | None = None) -> Figure:
    """Return the figure that suits a result of any kind. `hue` asks for a curve for each value of a swept parameter."""
    if hue is not None and ("lifetime" in result or not reading.swept(result)):
        raise ValueError("hue needs the result of a sweep, or of stationary with a grid")
    if "lifetime" in result:
        checks.choice("observable", observable, ("chi",))
        figure = Figure(figsize=(6.5, 5), layout="constrained")
        switching(result, figure.subplots())
        return figure
    result = reading.squeezed(reading.tidied(result))
    if reading.swept(result):
        figure = Figure(figsize=(6.5, 5), layout="constrained")
        sweep(result, figure.subplots(), observable=observable, hue=hue)
        return figure

    if is_stationary(result):
        figure = Figure(figsize=(6.5, 5), layout="constrained")
        distribution(result, figure.subplots(), observable=observable)
        return figure
    if is_network(result) and "realization" not in result.dims:  # This is a trajectory, or the flux model.
        figure = Figure(figsize=(10, 4), layout="constrained")
        left, right = figure.subplots(1, 2)
        network(result, left)
        contents(result, right)
        return figure
    if is_network(result):
        figure = Figure(figsize=(10, 8), layout="constrained")
        panels = figure.subplot_mosaic([["left", "right"], ["network", "contents"]])
        network(result, panels["network"])
        contents(result, panels["contents"])
    elif "x" in result:
        figure = Figure(figsize=(10, 7.5), layout="constrained")
        panels = figure.subplot_mosaic([["left", "right"], ["below", "below"]])
        density(result, panels["below"])
    else:
        figure = Figure(figsize=(10, 4), layout="constrained")
        panels = figure.subplot_mosaic([["left", "right"]])
    history(result, panels["left"])
    if observable == "chi" and hasattr(reading.kind(result), "stationary"):
        measure(result, panels["right"])
    else:
        distribution(result, panels["right"], observable=observable)
    return figure
