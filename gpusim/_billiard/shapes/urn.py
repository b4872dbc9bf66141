"""`Urn` and `lorentz_array`: the shapes that users give. NumPy is imported late, as `gpusim --help` reads this."""

import ast
import functools
import inspect
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..._base import checks
from .edges import Edge, distance, ring_of

MOST_EDGES, MOST_DISCS = 5000, 50_000
LARGEST, SMALLEST = 1e50, 1e-50
FLATTEST, ROUNDEST = (
    1e-7,
    1e6,
)  # bulges. A flatter arc is a segment to seven digits, and its far centre would cost more.
SAME_CORNER = 1e-12  # of the outline's size


def _rows(name: str, rows: Any, sizes: tuple[int, ...], form: str, most: int) -> list[tuple[float, ...]]:
    if rows is None or (
        hasattr(rows, "__len__") and not isinstance(rows, str) and getattr(rows, "shape", None) != () and not len(rows)
    ):
        return []
    if len(listed := checks.listed(name, rows, most + 1)) > most + (name == "outline"):
        raise ValueError(
            f"{name} has more than {most:,} {'edges' if name == 'outline' else 'discs'}, which is the limit"
        )
    found = []
    for k, row in enumerate(listed):
        try:
            values = checks.listed(name, row, 3)
        except ValueError:
            values = []
        if len(values) not in sizes:
            raise ValueError(f"{name}[{k}] must be {form}, not {checks.shown(row)}")
        found.append((*(checks.real(f"{name}[{k}]", value, -LARGEST, LARGEST) for value in values), 0.0)[:3])
    return found


class Discs(tuple):
    """Rows (x, y, r)."""

    @functools.cached_property
    def _text(self) -> str:
        return json.dumps(self)

    def __repr__(self) -> str:
        return super().__repr__() if len(self) <= 4 else f"<{len(self)} discs>"


def checked_discs(name: str, discs: Any) -> Discs:
    if isinstance(discs, Discs | str):
        return discs if isinstance(discs, Discs) else _from_text(name, discs, True)
    rows = _rows(name, discs, (3,), "(s, y, r)" if name.startswith("second") else "(x, y, r)", MOST_DISCS)
    for k in (k for k, row in enumerate(rows) if row[2] <= 0):
        raise ValueError(f"{name}[{k}] must have a positive radius, not {rows[k][2]:g}")
    return Discs(rows)


def _checked_outline(outline: Any) -> tuple[tuple[float, ...], ...]:
    from .regions import first_crossing, place

    rows = _rows("outline", outline, (2, 3), "(x, y) or (x, y, bulge)", MOST_EDGES)
    size = max((distance(rows[0][:2], row[:2]) for row in rows), default=0)  # type: ignore[arg-type]
    kept = [k for k, edge in enumerate(ring_of(rows) if rows else ()) if distance(edge.a, edge.b) > SAME_CORNER * size]
    corners = [(*rows[k][:2], rows[k][2] * (abs(rows[k][2]) >= FLATTEST) + 0.0) for k in kept]
    if len(corners) < 3 - any(bulge for _, _, bulge in corners) or size < SMALLEST:
        raise ValueError("outline needs three different corners, or two with an arc between them")
    if len(corners) > MOST_EDGES:
        raise ValueError(f"outline has more than {MOST_EDGES:,} edges, which is the limit")
    for k in (k for k in kept if abs(rows[k][2]) > ROUNDEST):
        raise ValueError(f"outline[{k}] has a bulge beyond {ROUNDEST:g}; give a circle as two arcs, each of bulge 1")
    if crossing := first_crossing(ring_of(corners)):
        first, second, at = crossing
        raise ValueError(
            f"outline crosses or touches itself at {place(at)}, "
            f"on the edges from corners {kept[first]} and {kept[second]}"
        )
    return tuple(corners)


@dataclass(frozen=True, repr=False)
class Urn:
    """An urn of any shape, drawn as the right one: the channel arrives from the left, along y = 0.

    `outline` lists the corners in either direction, as (x, y) or (x, y, bulge). A bulge bends the edge to the next
    corner into an arc: it is tan(angle/4), and positive counter-clockwise. `discs` are round scatterers (x, y, r),
    which may overlap each other and the walls.
    """

    __module__ = "gpusim"

    outline: Any
    discs: Any = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "outline", _checked_outline(self.outline))
        object.__setattr__(self, "discs", checked_discs("discs", self.discs))

    def __reduce__(self) -> tuple[Any, ...]:
        return Urn, (self.outline, tuple(self.discs))

    @classmethod
    def circle(cls, radius: float = 1.0, *, area: float | None = None) -> "Urn":
        r = checks.positive("radius", radius)
        return cls([(0, -r, 1), (0, r, 1)])._of_area(area)

    @classmethod
    def polygon(cls, sides: int, radius: float = 1.0, *, area: float | None = None, turn: float = 0.0) -> "Urn":
        """A regular one, with its corners at `radius`. The channel meets the middle of a side, unless the polygon is
        turned counter-clockwise by `turn` radians."""
        sides, r = checks.whole("sides", sides, 3, MOST_EDGES), checks.positive("radius", radius)
        angles = [math.pi * (1 + (2 * k + 1) / sides) + checks.real("turn", turn) for k in range(sides)]
        # To 14 digits, on which all machines' sines agree.
        return cls([(r * round(math.cos(angle), 14), r * round(math.sin(angle), 14)) for angle in angles])._of_area(
            area
        )

    @classmethod
    def rectangle(cls, length: float = 2.0, height: float = 2.0, *, area: float | None = None) -> "Urn":
        """`length` is along the channel."""
        x, y = checks.positive("length", length) / 2, checks.positive("height", height) / 2
        return cls([(-x, -y), (x, -y), (x, y), (-x, y)])._of_area(area)

    @classmethod
    def stadium(cls, length: float = 1.0, radius: float = 0.75, *, area: float | None = None) -> "Urn":
        """Two half circles, joined by straight walls of `length` along the channel."""
        x, r = checks.real("length", length, 0) / 2, checks.positive("radius", radius)
        return cls([(-x, -r), (x, -r, 1), (x, r), (-x, r, 1)])._of_area(area)

    @functools.cached_property
    def area(self) -> float:
        """Of what the discs leave free, before a table cuts its mouths."""
        import numpy as np

        from .regions import measures

        return measures(self._ring(), np.array(self.discs)).area

    def scaled(self, area: float) -> "Urn":
        """Enlarged about the origin, discs and all, to this `area`."""
        if not self.area > 0:
            raise ValueError("area cannot be reached, since the discs cover the whole urn")
        f = math.sqrt(checks.positive("area", area) / self.area)
        return Urn(
            [(f * x, f * y, bulge) for x, y, bulge in self.outline], [[f * v for v in disc] for disc in self.discs]
        )

    def _of_area(self, area: float | None) -> "Urn":
        return self if area is None else self.scaled(area)

    def _ring(self) -> list[Edge]:
        """Counter-clockwise."""
        ring = ring_of(list(self.outline))
        return ring if sum(edge.area for edge in ring) > 0 else [edge.reversed() for edge in ring[::-1]]

    @functools.cached_property
    def _text(self) -> str:
        return json.dumps({"outline": self.outline, "discs": self.discs})

    def __repr__(self) -> str:
        outline = self.outline if len(self.outline) <= 4 else f"<{len(self.outline)} corners>"
        return f"Urn({outline}" + f", {self.discs!r}" * bool(self.discs) + ")"

    def _repr_svg_(self) -> str:
        from .svg import svg

        return svg(self._ring(), self.discs)


def unit_circle() -> Urn:
    """`Urn.circle()`, without the checks and their imports."""
    urn = object.__new__(Urn)
    vars(urn).update(outline=((0.0, -1.0, 1.0), (0.0, 1.0, 1.0)), discs=Discs())
    return urn


def lorentz_array(second_width: float, second_length: float, radius: float, rows: int = 1) -> tuple[Any, ...]:
    """`second_discs` on a triangular lattice, with as many columns as stay clear of the channel's mouths.

    Neighbours are second_width/rows apart, and the walls pass through the centres of every other column's outer discs.
    From a radius of √3/4 of that distance no particle flies past the lattice; at a half, the discs close the channel.
    """
    width, length = checks.positive("second_width", second_width), checks.positive("second_length", second_length)
    rows, r = checks.whole("rows", rows, 1, MOST_DISCS), checks.positive("radius", radius)
    if r >= (spacing := width / rows) / 2:
        raise ValueError(f"radius must be below {spacing / 2:g}, at which the discs close the channel, not {r:g}")
    if (columns := math.floor((length - 2.1 * r) / (gap := spacing * math.sqrt(3) / 2)) + 1) < 1:
        raise ValueError(f"second_length must have room for a disc of radius {r:g}, not {length:g}")
    if columns * (rows + 0.5) > MOST_DISCS:
        raise ValueError(f"rows and second_length give more than {MOST_DISCS:,} discs, which is the limit")
    return tuple(
        (length / 2 + (k - (columns - 1) / 2) * gap, (j - (rows - k % 2) / 2) * spacing, r)
        for k in range(columns)
        for j in range(rows + 1 - k % 2)
    )


MAKERS: dict[str, Any] = {name: getattr(Urn, name) for name in ("circle", "polygon", "rectangle", "stadium")}


@functools.lru_cache(maxsize=64)
def _from_text(name: str, text: str, discs: bool) -> Any:
    """JSON, or a call with plain numbers, such as polygon(6, area=3)."""
    makers = {"lorentz_array": lorentz_array} if discs else MAKERS
    try:
        if text.lstrip()[:1] in ("[", "{"):
            found = json.loads(text)
        else:
            call: Any = ast.parse(text.strip().removeprefix("Urn.") + "()" * ("(" not in text), mode="eval").body
            make, numbers = makers[call.func.id.lower()], [ast.literal_eval(each) for each in call.args]
            found = functools.partial(
                make, *numbers, **{each.arg: ast.literal_eval(each.value) for each in call.keywords}
            )
            inspect.signature(found).bind()
    except (ValueError, SyntaxError, KeyError, AttributeError, TypeError, RecursionError, MemoryError):
        example = "lorentz_array(0.3, 2.6, 0.135)" if discs else "polygon(6, area=3)"
        raise ValueError(
            f"{name} must be JSON, or a call of {', '.join(makers)} as in {example}, not {checks.shown(text)}"
        ) from None
    if callable(found):
        try:
            found = found()
        except ValueError as error:
            raise ValueError(f"{name} = {text.strip()}: {error}") from None
    return (checked_discs if discs else checked_urn)(name, found)


def checked_urn(name: str, urn: Any) -> Urn:
    """An `Urn`, its text, its arguments by name, or its outline."""
    if isinstance(urn, Urn | str):
        return urn if isinstance(urn, Urn) else _from_text(name, urn, False)
    parts = {str(key).lower(): value for key, value in urn.items()} if isinstance(urn, Mapping) else {"outline": urn}
    if not {"outline"} <= parts.keys() <= {"outline", "discs"} or not hasattr(parts["outline"], "__iter__"):
        raise ValueError(f"{name} must be an Urn, or have an outline and perhaps discs, not {checks.shown(urn)}")
    try:
        return Urn(**parts)
    except ValueError as error:
        raise ValueError(f"{name} is no urn: {error}") from None
