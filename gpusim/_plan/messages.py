"""Word the warnings about a sweep so that they name its points."""

import sys
import warnings
from collections.abc import Callable, Mapping
from types import FrameType
from typing import Any, TypeVar

from .._base.text import printable

MOST_NAMED = 24  # A message names so many points, and counts the rest.
Point = TypeVar("Point")


def point_name(values: Mapping[str, Any]) -> str:
    """Return words such as "threshold=14, width=0.5" for the swept parameters of one point."""
    words = [
        f"{name}={value:.12g}" if isinstance(value, float) else f"{name}={value}" for name, value in values.items()
    ]
    return printable(", ".join(words))


def listing(points: list[Point], name_of: Callable[[Point], str]) -> str:
    """Return the names of some points in one phrase."""
    names = "; ".join(name_of(point) for point in points[:MOST_NAMED])
    return names if len(points) <= MOST_NAMED else f"{names}; and {len(points) - MOST_NAMED:,} more"


def at_points(texts: Mapping[Point, str], total: int, name_of: Callable[[Point], str]) -> str:
    """Return one message for a fault that several points have. `texts` describes it at each of them."""
    first = next(iter(texts.values()))
    where = f"at {len(texts):,} of {total:,} points ({listing(list(texts), name_of)})"
    if all(text == first for text in texts.values()):
        return f"{where}, {first}"
    return f"{where}, as at the first of them, {first}"


def gathered(
    concerns: Mapping[Point, Mapping[str, str]], total: int, name_of: Callable[[Point], str]
) -> dict[str, str]:
    """Return one message for each kind of fault. `concerns` holds each point's messages by their kind."""
    by_kind: dict[str, dict[Point, str]] = {}
    for point, texts in concerns.items():
        for kind, text in texts.items():
            by_kind.setdefault(kind, {})[point] = text
    return {kind: at_points(texts, total, name_of) for kind, texts in by_kind.items()}


def warn(text: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the user's own line, however deep within gpusim it arises."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "gpusim":
        frame = frame.f_back
        level += 1
    warnings.warn(text, category, stacklevel=level)
