"""The origins of a result: data variables that say what each realization was run with.

`xarray.concat` keeps the attributes of its first part only, so attributes cannot be trusted after a join. Instead,
`origin_NAME` holds a parameter or a setting for each realization, and `origin` holds a mark of its seed and number,
or of its start. All are floats and have no dimension of their own, so that arithmetic, `quantile` and `to_dataframe`
work on a whole result. `_plan/tracing.py` reads them back.
"""

import functools
import hashlib
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from .model import Model, from_text

if TYPE_CHECKING:
    import xarray as xr

MARK = "origin"
# Marks are whole numbers that leave 1 when divided by this prime, so that arithmetic or rounding on them shows.
CHECK = 1009
MARKS = np.uint64(2**52 // CHECK)  # There are so many different marks.
UNSET = -1e300  # Stands for a parameter that is None. One that the model does not have is NaN, as a join leaves it.
SEARCHED = -2e300  # Stands for the parameter that `coexistence` has varied.
LEAST_DIGEST = 2**32  # The digest of a text is above this but for one case in a million, and no count is.


def digest(content: Any) -> int:
    """Return a hash of 64 bits of some bytes or of a contiguous array."""
    return int.from_bytes(hashlib.sha256(content).digest()[:8], "little")


def is_origin(name: Hashable) -> bool:
    return name == MARK or str(name).startswith(MARK + "_")


def brief(value: Any) -> Any:
    """Return an array as a short text that identifies it, and any other value as it is."""
    if not isinstance(value, np.ndarray):
        return value
    return f"{value.size} values #{digest(np.ascontiguousarray(value, '<f8')):016x}"


@functools.lru_cache(maxsize=256)
def _digest_of_text(text: str) -> float:
    return float(digest(text.encode()) % 2**52)


def _choices(kind: type[Model], name: str) -> tuple[str, ...]:
    option = kind._about.options.get(name)
    return option.choices if option else ()


def as_number(kind: type[Model], name: str, value: Any) -> float:
    """Return a setting as an origin holds it: a choice as its place among the choices, a text or array as a digest."""
    value = from_text(brief(value))
    if value is None:
        return UNSET
    if not isinstance(value, str):
        return float(value)
    if value in _choices(kind, name):
        return _choices(kind, name).index(value)
    return _digest_of_text(value)


def unusual(kind: type[Model], options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that are not at their defaults. Only those get an origin."""
    in_use = {name: brief(value) for name, value in options.items() if value is not None}
    return {name: value for name, value in in_use.items() if value not in _choices(kind, name)[:1]}


def variables(
    kind: type[Model],
    settings: list[dict[str, Any] | None],
    seeds: list[Any],
    draws: np.ndarray,
    dimensions: dict[str, int],
) -> dict[str, Any]:
    """Return the origins, as variables for a Dataset over these dimensions.

    `settings` and `seeds` run over the points, and an impossible point has None for its settings. `draws` runs over
    (point, realization), and holds whole numbers that tell the realizations of a point apart.
    """
    names = next(list(point) for point in settings if point)
    numbers = np.full((len(settings), len(names)), np.nan)
    for row, point in zip(numbers, settings, strict=True):
        if point:
            row[:] = [as_number(kind, name, point[name]) for name in names]

    keys = np.array([digest(str(seed).encode()) for seed in seeds], np.uint64)
    marks = ((keys[:, None] % MARKS + draws % MARKS) % MARKS).astype(float) * CHECK + 1
    marks[[not point for point in settings]] = np.nan

    def variable(values: np.ndarray, long_name: str) -> tuple[Any, ...]:
        return tuple(dimensions), values.reshape(tuple(dimensions.values())), {"long_name": long_name}

    found = {MARK: variable(marks, "a mark of its seed and number, or of its start")}
    for name, column in zip(names, numbers.T, strict=True):
        found[f"{MARK}_{name}"] = variable(column.repeat(marks.shape[1]), f"the {name} that it was run with")
    return found


def known(result: "xr.Dataset") -> "xr.DataArray":
    """Return where a result has origins that can be trusted.

    Releases before 1.2.0 wrote none. Masking removes those of the masked realizations. Arithmetic on a whole result,
    such as `2 * result`, also changes the origins, so then none of them counts.
    """
    import xarray as xr

    if MARK not in result or result[MARK].dtype != float:
        return xr.DataArray(False)
    with np.errstate(invalid="ignore"):
        intact = result[MARK] % CHECK == 1
        present = result[MARK] > 0  # A mark that `fillna(0)` has filled in counts as masked too.
    return intact if (intact == present).all() else xr.zeros_like(intact)
