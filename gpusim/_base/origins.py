"""What each number of a result came from, in data variables, since a join keeps only its first part's attributes.

`origin_NAME` holds a parameter or a setting, and `origin` a mark of the seed and number, or of the start. They are
numbers and have no dimension of their own, so that arithmetic, `quantile` and `to_dataframe` work on a whole result.
"""

import functools
import hashlib
from collections.abc import Hashable
from typing import Any

import numpy as np

from .model import Model

MARK = "origin"
# Marks are whole numbers that leave 1 when divided by this prime, so that arithmetic or rounding on them shows.
CHECK = 1009
MARKS = np.uint64(2**52 // CHECK)
UNSET = -1e300  # a parameter that is None. One that the model does not have is NaN, as a join leaves it.
SEARCHED = -2e300  # the parameter that `coexistence` has varied


def digest(content: Any) -> int:
    return int.from_bytes(hashlib.sha256(content).digest()[:8], "little")


def is_origin(name: Hashable) -> bool:
    return name == MARK or str(name).startswith(MARK + "_")


@functools.lru_cache(maxsize=256)
def _of_text(text: str) -> float:
    return float(digest(text.encode()) % 2**52)


def as_number(kind: type[Model], name: str, value: Any) -> float:
    """A choice by its place among the choices, and a shape by a digest."""
    if not isinstance(value, str):
        return UNSET if value is None else float(value)
    choices = kind._about.options[name].choices if name in kind._about.options else ()
    return choices.index(value) if value in choices else _of_text(value)


def unusual(kind: type[Model], options: dict[str, Any]) -> dict[str, Any]:
    """Only options that are not at their defaults get a variable."""
    known = kind._about.options
    return {k: v for k, v in options.items() if v is not None and (k not in known or v not in known[k].choices[:1])}


def variables(
    kind: type[Model],
    settings: list[dict[str, Any] | None],
    seeds: list[Any],
    draws: np.ndarray,
    dimensions: dict[str, int],
) -> dict[str, Any]:
    """From each point's settings, or None, and its seed. `draws` tells each point's realizations apart."""
    names = next(list(point) for point in settings if point)
    table = np.array([[as_number(kind, k, point[k]) if point else np.nan for k in names] for point in settings])
    keys = np.array([digest(str(seed).encode()) for seed in seeds], "u8")
    marks = ((keys[:, None] % MARKS + draws % MARKS) % MARKS).astype(float) * CHECK + 1 + 0 * table[:, :1]
    found = {MARK: (marks, "a mark of its seed and number, or of its start")}
    for name, column in zip(names, table.T, strict=True):
        found[f"{MARK}_{name}"] = column.repeat(marks.shape[1]), f"the {name} that it was run with"
    shape = tuple(dimensions.values())
    return {k: (tuple(dimensions), v.reshape(shape), {"long_name": text}) for k, (v, text) in found.items()}
