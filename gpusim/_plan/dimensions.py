"""Tell the dimensions of a result apart: those of a sweep, and those that each of its points has."""

from collections.abc import Container

import xarray as xr

from .._base.model import parameters
from .._model import MODELS

# Results of any model may have these dimensions. They follow the swept ones, in this order.
USUAL = ("realization", "time", "snapshot", "particle", "visit", "phase", "start", "statistic", "displacement")
# One of these variables runs over all swept dimensions, in every kind of result.
ANCHORS = ("chi", "n_left", "content", "x", "lifetime")


def unclashed(dimension: str, swept_parameters: Container[str]) -> str:
    """Return the name of a dimension that the model brings, in a sweep over these parameters.

    A `Table` has the parameter `urn`, and its energies run over its two urns. If the parameter is swept, it keeps the
    name, and the two urns are `urn_index`.
    """
    return f"{dimension}_index" if dimension in swept_parameters else dimension


def _is_swept_parameter(result: xr.Dataset, name: str) -> bool:
    kind = MODELS.get(result.attrs.get("model", ""))
    if kind is None or name not in parameters(kind):
        return False
    has_shapes = f"{name}_shape" in result.coords and name in result[f"{name}_shape"].dims
    return has_shapes or ("chi" in result and name in result["chi"].dims)


def of_the_model(result: xr.Dataset) -> list[str]:
    """Return the dimensions of a result that its model has brought, such as `urn` and `channel`."""
    names = dict.fromkeys(name for kind in MODELS.values() for name in kind._about.dimensions)
    candidates = [each for name in names for each in (name, f"{name}_index")]
    return [name for name in candidates if name in result.dims and not _is_swept_parameter(result, name)]


def swept(result: xr.Dataset) -> list[str]:
    """Return the dimensions that tell ensembles apart. Those that only a user's added variables have do not count."""
    anchors = [variable for name, variable in result.data_vars.items() if name in ANCHORS]
    widest = max(anchors or result.data_vars.values(), key=lambda variable: variable.ndim, default=result)
    own = {*USUAL, *of_the_model(result)}
    return [str(name) for name in widest.dims if name not in own]


def urn_dimension(result: xr.Dataset) -> str:
    """Return the name of the dimension that runs over the urns of one table."""
    return "urn_index" if "urn_index" in result.dims else "urn"
