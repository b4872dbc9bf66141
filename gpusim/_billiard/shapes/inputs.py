"""Check the corners and the discs that a user gives, in any of their forms, and return them as plain tuples.

NumPy is imported only when it is needed, since `gpusim --help` imports this module.
"""

import math
import os
from collections.abc import Mapping, Sequence, Sized
from typing import Any

from ..._base import checks
from ..._base.inputs.rows import Columns, as_rows
from .edges import Point, distance, edges_between

Row = tuple[float, ...]

MOST_EDGES, MOST_DISCS = 5000, 50_000
LARGEST, SMALLEST = 1e50, 1e-50  # Between these lengths no product of a few of them overflows or vanishes.
# An arc with a smaller bulge than the first is a segment to seven digits, and its far centre would cost more digits.
FLATTEST, ROUNDEST = 1e-7, 1e6
SAME_CORNER = 1e-12  # Corners that are nearer than this share of the outline's size are always one corner.
SIX_DIGITS = 1e-5  # A corner that was kept as float32 or with six digits may have moved by this share of its numbers.
# An outline whose first corner has a larger |x| or |y| than so many times its size is measured from that corner, to
# keep its digits. An outline that a channel can meet is always near y = 0.
FAR_IN_X, FAR_IN_Y = 2.0**15, 2.0**5

CORNER_COLUMNS = Columns(("x", "y", "bulge"), optional={"bulge": 0.0})
DISC_COLUMNS = Columns(("x", "y", "r"), aliases={"radius": "r"})
SECOND_DISC_COLUMNS = Columns(("s", "y", "r"), aliases={"x": "s", "radius": "r"})


def _is_empty(rows: Any) -> bool:
    if isinstance(rows, str) or getattr(rows, "shape", None) == ():
        return False
    return rows is None or (isinstance(rows, Sized) and len(rows) == 0)


def _listed_rows(name: str, given: Any, columns: Columns, most: int) -> list[Any]:
    """Return the rows of a list, an array, a DataFrame or a file. Of more than `most`, only `most` + 1 are returned."""
    if _is_empty(given):
        return []
    rows = as_rows(name, given, columns)
    return [] if _is_empty(rows) else checks.listed(name, rows, most)


def _checked_row(name: str, row: Any, columns: Columns) -> Row:
    """Return a row as three floats. A missing third is 0."""
    try:
        values = checks.listed(name, row, 3)
    except ValueError:
        values = []
    if not len(columns.required) <= len(values) <= 3:
        raise ValueError(f"{name} must be {columns.form}, not {checks.shown(row)}")
    numbers = [checks.real(name, value, -LARGEST, LARGEST) for value in values]
    return (*numbers, 0.0)[:3]


def disc_rows(name: str, discs: Any) -> list[Row]:
    """Return discs as rows (x, y, r). The second channel's have s, the distance along it, in place of x."""
    columns = SECOND_DISC_COLUMNS if name.startswith("second") else DISC_COLUMNS
    listed = _listed_rows(name, discs, columns, MOST_DISCS)
    if len(listed) > MOST_DISCS:
        raise ValueError(f"{name} has more than {MOST_DISCS:,} discs, which is the limit")
    rows = [_checked_row(f"{name}[{k}]", row, columns) for k, row in enumerate(listed)]
    for k, row in enumerate(rows):
        if row[2] <= 0:
            raise ValueError(f"{name}[{k}] must have a positive radius, not {row[2]:g}")
    return rows


def is_geometry(value: Any) -> bool:
    """Return whether a value is a GeoJSON mapping, or offers one as the objects of Shapely and GeoPandas do."""
    return hasattr(value, "__geo_interface__") or (isinstance(value, Mapping) and isinstance(value.get("type"), str))


def _geometry_corners(geometry: Any) -> list[Any]:
    """Return the corners (x, y) of the one polygon in a geometry. A third coordinate is a height, and is dropped."""
    mapping = getattr(geometry, "__geo_interface__", geometry)
    try:
        kind = mapping["type"]
        if kind == "Feature":
            return _geometry_corners(mapping["geometry"])
        if kind in ("FeatureCollection", "GeometryCollection", "MultiPolygon"):
            parts = mapping.get("features") or mapping.get("geometries") or mapping.get("coordinates") or []
            if len(parts) != 1:
                raise ValueError(f"outline is a {kind} of {len(parts)} parts; choose one polygon")
            only_part = {"type": "Polygon", "coordinates": parts[0]} if kind == "MultiPolygon" else parts[0]
            return _geometry_corners(only_part)
        if kind not in ("Polygon", "LinearRing", "LineString"):
            raise ValueError(f"outline must be a polygon, not a geometry of type {checks.shown(kind)}")
        borders = mapping["coordinates"] if kind == "Polygon" else [mapping["coordinates"]]
        if len(borders) > 1:
            raise ValueError("outline is a polygon with holes; give its exterior alone, and round holes as discs")
        return [corner[:2] for border in borders for corner in border]
    except (LookupError, TypeError, AttributeError, RecursionError):
        raise ValueError(f"outline is no valid GeoJSON geometry: {checks.shown(geometry)}") from None


def _spread(corners: Sequence[Row]) -> float:
    """Return the greatest distance of a corner from the first."""
    return max((distance((corners[0][0], corners[0][1]), (x, y)) for x, y, _ in corners), default=0.0)


def local_origin(corners: Sequence[Row]) -> Point:
    """Return the point from which an outline is measured. That is (0, 0), unless the outline lies far from there."""
    x, y, _ = corners[0]
    size = max([_spread(corners), *(edge.length for edge in edges_between(corners) if edge.bulge)])
    if abs(y) > FAR_IN_Y * size:
        return x, y
    if abs(x) > FAR_IN_X * size:
        return x, 0.0
    return 0.0, 0.0


def _self_crossing(corners: Mapping[int, Row]) -> str | None:
    """Say where the outline crosses itself, or return None. `corners` is keyed by the numbers that the user knows."""
    from .outlines import first_self_crossing, shown_point

    numbers, rows = list(corners), list(corners.values())
    origin = local_origin(rows)
    crossing = first_self_crossing([edge.seen_from(origin) for edge in edges_between(rows)])
    if crossing is None:
        return None
    return (
        f"outline crosses or touches itself at {shown_point(crossing.point, origin)}, "
        f"on the edges from corners {numbers[crossing.first]} and {numbers[crossing.second]}"
    )


def _without_rounded_repeats(corners: Mapping[int, Row]) -> dict[int, Row]:
    """Leave out each corner that the next one repeats to about six digits."""
    rows = list(corners.values())
    edges, size = edges_between(rows), _spread(rows)
    far_below_usual = 0.01 * math.fsum(edge.length for edge in edges) / len(edges)
    return {
        number: row
        for (number, row), edge in zip(corners.items(), edges, strict=True)
        if edge.length > min(SIX_DIGITS * max(size, abs(row[0]), abs(row[1])), far_below_usual)
    }


def _encloses_something(corners: Mapping[int, Row]) -> bool:
    has_arc = any(bulge for _, _, bulge in corners.values())
    return len(corners) >= (2 if has_arc else 3)


def corner_rows(outline: Any) -> tuple[Row, ...]:
    """Return an outline as rows (x, y, bulge) without repeated corners, once it is known not to cross itself."""
    if is_geometry(outline):
        outline = _geometry_corners(outline)
    elif isinstance(outline, str):
        file = file_named(outline)
        if file is None:
            raise ValueError(f"outline must be corners, a polygon or the name of a file, not {checks.shown(outline)}")
        outline = file
    too_many = f"outline has more than {MOST_EDGES:,} edges, which is the limit"
    listed = _listed_rows("outline", outline, CORNER_COLUMNS, MOST_EDGES + 1)
    if len(listed) > MOST_EDGES + 1:  # The last corner may repeat the first.
        raise ValueError(too_many)
    rows = [_checked_row(f"outline[{k}]", row, CORNER_COLUMNS) for k, row in enumerate(listed)]

    size = _spread(rows)
    corners: dict[int, Row] = {
        k: (*edge.start, edge.bulge if abs(edge.bulge) >= FLATTEST else 0.0)
        for k, edge in enumerate(edges_between(rows))
        if edge.chord > SAME_CORNER * size
    }
    if not _encloses_something(corners) or size < SMALLEST:
        raise ValueError("outline needs three different corners, or two with an arc between them")
    for k, (_, _, bulge) in corners.items():
        if abs(bulge) > ROUNDEST:
            raise ValueError(
                f"outline[{k}] has a bulge beyond {ROUNDEST:g}; give a circle as two arcs, each of bulge 1"
            )

    # A corner that is repeated inexactly adds a tiny edge, which may run backwards and so cross its neighbours.
    # Where it does no such harm, the outline is taken as it was given.
    fault = too_many if len(corners) > MOST_EDGES else _self_crossing(corners)
    if fault:
        mended = _without_rounded_repeats(corners)
        if len(mended) == len(corners) or not _encloses_something(mended):
            raise ValueError(fault)
        corners = mended
        fault = _self_crossing(corners)
    if fault:
        raise ValueError(fault)
    return tuple(corners.values())


def file_named(text: str) -> os.PathLike[str] | None:
    """Return the path of the file that a text names, or None if the text is JSON, a call or an unknown word."""
    from pathlib import Path

    suffix = os.path.splitext(text)[1].lower()
    is_usual = suffix in (".csv", ".tsv", ".txt", ".dat", ".npy", ".npz")
    return Path(text) if is_usual or (suffix and os.path.isfile(text)) else None
