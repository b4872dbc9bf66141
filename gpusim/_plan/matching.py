"""Find the point of an earlier sweep from which each point of a new sweep goes on.

Points are matched by the values of their parameters, and shapes by their outlines. The order of the axes, the order
along an axis and the way in which parameters are linked do not matter.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks
from .._base.model import from_text, sweepable
from . import grid as grids
from .points import Points

if TYPE_CHECKING:
    import xarray as xr


def _parameters_along(states: "xr.DataArray", dimension: str, points: Points) -> dict[str, list[Any]]:
    """Return the values of each parameter that runs along a dimension of the start."""
    found = {}
    for name, parameter in sweepable(points.kind).items():
        key = f"{name}_shape" if parameter.shape or f"{name}_shape" in states.coords else name
        if key in states.coords and states[key].dims == (dimension,):
            found[name] = [grids.as_run(name, from_text(value)) for value in states[key].values.tolist()]
    return found


def _unique_places(columns: list[list[Any]]) -> dict[tuple[Any, ...], int | None]:
    """Return the place of each row of values. A row that occurs twice identifies no place, and gets None."""
    places: dict[tuple[Any, ...], int | None] = {}
    for place, row in enumerate(zip(*columns, strict=True)):
        places[row] = None if row in places else place
    return places


def _places_along(states: "xr.DataArray", dimension: str, points: Points) -> list[int]:
    """Return the place along one dimension of the start for each of the points.

    The best match is equal in all parameters along that dimension. But a leg may change some of them, as in a quench.
    So failing that, a match is equal in those that both runs sweep, and failing that, in the one that names the
    dimension. A label that the user has given to a shape stands in for the shape only as the last resort.
    """
    theirs = _parameters_along(states, dimension, points)
    shared = [name for name in theirs if name in points.columns]
    by_label = dimension in points.labelled and dimension in states.coords
    if not shared and not by_label:
        raise ValueError(
            f"start is swept over {dimension}, and this run is not; choose one, as in start.sel({dimension}=...)"
        )
    attempts = [names for names in (list(theirs), shared, [dimension] if dimension in shared else []) if names]
    lookups = [(names, _unique_places([theirs[name] for name in names])) for names in attempts]
    labels = _unique_places([[str(label) for label in states[dimension].values]]) if by_label else {}

    found = []
    for number, point in enumerate(grids.points(points.fixed, points.grid)):
        matches = [places.get(tuple(point[name] for name in names)) for names, places in lookups]
        if by_label:
            matches.append(labels.get((points.label(number, dimension),)))
        place = next((match for match in matches if match is not None), None)
        if place is None:
            raise _no_match(points, number, point, shared or [dimension], theirs)
        found.append(place)
    return found


def _no_match(
    points: Points, number: int, point: dict[str, Any], names: list[str], theirs: dict[str, list[Any]]
) -> ValueError:
    where = ", ".join(f"{name} = {checks.shown(points.label(number, name))}" for name in names)
    rows = zip(*(theirs.get(name, ()) for name in names), strict=True)
    if tuple(point[name] for name in names) in rows:
        return ValueError(f"start has several points at {where}; select those to go on from")
    if any(name in points.labels for name in names):
        where += " with the same shape"
    return ValueError(f"start has no point at {where}")


def _check_chi0(states: "xr.DataArray", swept: list[str], places: np.ndarray, points: Points) -> None:
    """Refuse to label a point with a chi0 from which its gas did not start."""
    if "chi0" not in points.columns:
        return
    if "chi0" in states.coords and set(states["chi0"].dims) <= set(swept):
        theirs = states["chi0"].variable.set_dims({name: states.sizes[name] for name in swept}).values.ravel()
        if np.allclose(theirs[places], [point["chi0"] for point in points.values()], rtol=0, atol=1e-11):
            return
    raise ValueError(
        "grid: chi0 cannot be swept from a given start, which takes its place, "
        "unless the start is a sweep over the same chi0"
    )


def by_point(states: "xr.DataArray", points: Points) -> tuple[np.ndarray, np.ndarray]:
    """Return the states over (point of the start, realization, ...), and which of those each of `points` takes."""
    within = [str(name) for name in states.dims if str(name).startswith("_")]
    swept = [str(name) for name in states.dims if name not in (*within, "realization")]
    places = np.zeros(points.size, np.int64)
    for dimension in swept:
        serves_all = states.sizes[dimension] == 1 and dimension not in points.dimensions
        if not serves_all:
            places = places * states.sizes[dimension] + _places_along(states, dimension, points)
    _check_chi0(states, swept, places, points)
    values = states.transpose(*swept, "realization", *within).values
    return np.ascontiguousarray(values).reshape(-1, *values.shape[len(swept) :]), places
