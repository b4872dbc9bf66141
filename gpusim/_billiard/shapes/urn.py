"""`Urn` and `lorentz_array`, the shapes that users give to a `Table`.

NumPy is imported only when it is needed, since `gpusim --help` imports this module.
"""

import functools
import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ..._base import checks
from ..._base.inputs.typed_values import typed_value
from .edges import Edge, Point, edges_between, enclosed_area
from .inputs import MOST_DISCS, MOST_EDGES, corner_rows, disc_rows, file_named, is_geometry, local_origin

if TYPE_CHECKING:
    import numpy as np

MOST_SHOWN = 4  # A repr lists up to this many corners or discs, and only counts more.


class Discs(tuple):
    """Rows (x, y, r) that have been checked."""

    @functools.cached_property
    def _text(self) -> str:
        """The discs as results and files hold them."""
        return json.dumps(self)

    def __repr__(self) -> str:
        return super().__repr__() if len(self) <= MOST_SHOWN else f"<{len(self)} discs>"


class LocalShape(NamedTuple):
    """An urn as the geometry works with it: its edges run counter-clockwise, and all is measured from `origin`."""

    origin: Point
    outline: list[Edge]
    discs: "np.ndarray"


@dataclass(frozen=True, repr=False)
class Urn:
    """An urn of any shape for a `Table`: an outline of segments and circular arcs, with round scatterers.

    Draw it as the right urn, with the channel arriving from the left along y = 0. Where it lies along x does not
    matter, since the table moves it to the channel's end. All lengths are in the table's unit of length.

    Parameters
    ----------
    outline : array_like, DataFrame, polygon or path
        The corners in either direction, as rows (x, y) or (x, y, bulge). The first may be repeated at the end.
        A bulge bends the edge to the next corner into an arc: it is tan(angle/4), and positive counter-clockwise.
        The columns of a DataFrame, or of a CSV or text file with a header, are found by these names. A polygon is
        anything with a ``__geo_interface__``, such as Shapely's.
    discs : array_like, DataFrame or path, default ()
        Round scatterers, as rows (x, y, r). They may overlap each other and the walls.

    Examples
    --------
    >>> import gpusim
    >>> box = [(0, -1), (2, -1), (2, 1), (0, 1)]
    >>> gpusim.Urn(box).area
    4.0
    >>> urn = gpusim.Urn(box, discs=[(1, 0, 0.5)])
    >>> round(urn.area, 3)
    3.215
    >>> table = gpusim.Table(n=100, threshold=2, urn=urn)
    """

    __module__ = "gpusim"

    outline: Any
    discs: Any = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "outline", corner_rows(self.outline))
        object.__setattr__(self, "discs", checked_discs("discs", self.discs))

    def __reduce__(self) -> tuple[Any, ...]:
        return Urn, (self.outline, tuple(self.discs))

    @classmethod
    def circle(cls, radius: float = 1.0, *, area: float | None = None) -> "Urn":
        """Make a round urn, from two half circles.

        Parameters
        ----------
        radius : float, default 1.0
            The radius, in the table's unit of length.
        area : float, optional
            If it is given, the urn is scaled to this area, in that unit squared.

        Returns
        -------
        Urn
            The circle about the origin.

        Examples
        --------
        >>> import gpusim
        >>> round(gpusim.Urn.circle(2).area, 3)
        12.566
        """
        radius = checks.positive("radius", radius)
        return cls([(0, -radius, 1), (0, radius, 1)])._with_area(area)

    @classmethod
    def polygon(cls, sides: int, radius: float = 1.0, *, area: float | None = None, turn: float = 0.0) -> "Urn":
        """Make a regular polygon, which the channel meets in the middle of a side.

        Parameters
        ----------
        sides : int
            The number of sides, from 3 to 5000.
        radius : float, default 1.0
            The distance from the centre to each corner, in the table's unit of length.
        area : float, optional
            If it is given, the urn is scaled to this area, in that unit squared.
        turn : float, default 0.0
            The angle by which the polygon is turned counter-clockwise, in radians. With π/sides the channel meets a
            corner.

        Returns
        -------
        Urn
            The polygon about the origin.

        Examples
        --------
        >>> import gpusim
        >>> hexagon = gpusim.Urn.polygon(6, area=3)
        >>> len(hexagon.outline), round(hexagon.area, 9)
        (6, 3.0)
        """
        sides = checks.whole("sides", sides, 3, MOST_EDGES)
        radius = checks.positive("radius", radius)
        turn = checks.real("turn", turn)
        angles = [math.pi * (1 + (2 * k + 1) / sides) + turn for k in range(sides)]
        # The sines are rounded to 14 digits, on which all machines agree.
        corners = [(radius * round(math.cos(angle), 14), radius * round(math.sin(angle), 14)) for angle in angles]
        return cls(corners)._with_area(area)

    @classmethod
    def rectangle(cls, length: float = 2.0, height: float = 2.0, *, area: float | None = None) -> "Urn":
        """Make a rectangular urn.

        Parameters
        ----------
        length : float, default 2.0
            The side along the channel, in the table's unit of length.
        height : float, default 2.0
            The side across the channel, in the same unit.
        area : float, optional
            If it is given, the urn is scaled to this area, in that unit squared.

        Returns
        -------
        Urn
            The rectangle about the origin.

        Examples
        --------
        >>> import gpusim
        >>> gpusim.Urn.rectangle(3, 1).area
        3.0
        """
        x = checks.positive("length", length) / 2
        y = checks.positive("height", height) / 2
        return cls([(-x, -y), (x, -y), (x, y), (-x, y)])._with_area(area)

    @classmethod
    def stadium(cls, length: float = 1.0, radius: float = 0.75, *, area: float | None = None) -> "Urn":
        """Make Bunimovich's stadium: two half circles that are joined by straight walls along the channel.

        Parameters
        ----------
        length : float, default 1.0
            The length of each straight wall, in the table's unit of length.
        radius : float, default 0.75
            The radius of the half circles, in the same unit.
        area : float, optional
            If it is given, the urn is scaled to this area, in that unit squared.

        Returns
        -------
        Urn
            The stadium about the origin.

        Examples
        --------
        >>> import gpusim
        >>> round(gpusim.Urn.stadium(length=2, radius=1).area, 3)
        7.142
        """
        x = checks.real("length", length, 0) / 2
        radius = checks.positive("radius", radius)
        return cls([(-x, -radius), (x, -radius, 1), (x, radius), (-x, radius, 1)])._with_area(area)

    @functools.cached_property
    def area(self) -> float:
        """The area that the discs leave free, before a table cuts its mouths."""
        from .areas import measures

        return measures(self._local.outline, self._local.discs).area

    def scaled(self, area: float) -> "Urn":
        """Enlarge or shrink the urn about the origin, together with its discs.

        Parameters
        ----------
        area : float
            The free area that the new urn is to have, in the table's unit of length squared.

        Returns
        -------
        Urn
            An urn of the same shape with that area.

        Examples
        --------
        >>> import gpusim
        >>> gpusim.Urn.rectangle(2, 2).scaled(16) == gpusim.Urn.rectangle(4, 4)
        True
        """
        if not self.area > 0:
            raise ValueError("area cannot be reached, since the discs cover the whole urn")
        factor = math.sqrt(checks.positive("area", area) / self.area)
        outline = [(factor * x, factor * y, bulge) for x, y, bulge in self.outline]
        return Urn(outline, [(factor * x, factor * y, factor * radius) for x, y, radius in self.discs])

    def _with_area(self, area: float | None) -> "Urn":
        return self if area is None else self.scaled(area)

    @functools.cached_property
    def _local(self) -> LocalShape:
        import numpy as np

        origin = local_origin(self.outline)
        outline = [edge.seen_from(origin) for edge in edges_between(self.outline)]
        if enclosed_area(outline) <= 0:
            outline = [edge.reversed() for edge in reversed(outline)]
        return LocalShape(origin, outline, np.reshape(self.discs, (-1, 3)) - (*origin, 0.0))

    @functools.cached_property
    def _text(self) -> str:
        """The urn as results and files hold it."""
        return json.dumps({"outline": self.outline, "discs": self.discs})

    def __repr__(self) -> str:
        outline = self.outline if len(self.outline) <= MOST_SHOWN else f"<{len(self.outline)} corners>"
        return f"Urn({outline}, {self.discs!r})" if self.discs else f"Urn({outline})"

    def _repr_svg_(self) -> str:
        from .svg import svg

        return svg(self._local.outline, self._local.discs, channel_y=-self._local.origin[1])


def unit_circle() -> Urn:
    """Return `Urn.circle()` without running its checks, which would import NumPy."""
    urn = object.__new__(Urn)
    vars(urn).update(outline=((0.0, -1.0, 1.0), (0.0, 1.0, 1.0)), discs=Discs())
    return urn


def lorentz_array(second_width: float, second_length: float, radius: float, rows: int = 1) -> tuple[Any, ...]:
    """Make discs on a triangular lattice, which turn a `Table`'s second channel into a Lorentz gas.

    Neighbouring discs are second_width/rows apart, and the channel's walls pass through the centres of the outer discs
    of every other column. There are as many columns as stay clear of the channel's mouths.

    Parameters
    ----------
    second_width : float
        The width of the second channel, in the table's unit of length.
    second_length : float
        Its length, in the same unit. The discs suit a channel of this width and length only.
    radius : float
        The radius of each disc, in the same unit. From √3/4 of the distance between neighbours, no particle can fly
        past the lattice. It must be below half of that distance, at which the discs close the channel.
    rows : int, default 1
        The number of lattice spacings across the channel.

    Returns
    -------
    tuple
        Rows (s, y, r) to give as `second_discs`.

    Examples
    --------
    >>> import gpusim
    >>> discs = gpusim.lorentz_array(0.3, 2.6, radius=0.135)
    >>> len(discs)
    14
    >>> table = gpusim.Table(second_width=0.3, second_length=2.6, second_discs=discs)
    """
    width = checks.positive("second_width", second_width)
    length = checks.positive("second_length", second_length)
    rows = checks.whole("rows", rows, 1, MOST_DISCS)
    radius = checks.positive("radius", radius)
    spacing = width / rows
    if radius >= spacing / 2:
        raise ValueError(f"radius must be below {spacing / 2:g}, at which the discs close the channel, not {radius:g}")
    usable_length = length - 2.1 * radius  # The outermost discs stay a twentieth of their radius from the mouths.
    if usable_length < 0:
        raise ValueError(f"second_length must have room for a disc of radius {radius:g}, not {length:g}")
    column_spacing = spacing * math.sqrt(3) / 2
    columns = math.floor(min(usable_length / column_spacing, MOST_DISCS)) + 1
    if columns * (rows + 0.5) > MOST_DISCS:
        raise ValueError(f"rows and second_length give more than {MOST_DISCS:,} discs, which is the limit")

    discs = []
    for column in range(columns):
        s = length / 2 + (column - (columns - 1) / 2) * column_spacing
        count = rows + 1 if column % 2 == 0 else rows
        discs += [(s, (k - (count - 1) / 2) * spacing, radius) for k in range(count)]
    return tuple(discs)


URN_MAKERS = {name: getattr(Urn, name) for name in ("circle", "polygon", "rectangle", "stadium")}


@functools.lru_cache(maxsize=64)
def _urn_from_text(name: str, text: str) -> Urn:
    return checked_urn(name, typed_value(name, text, URN_MAKERS, "polygon(6, area=3)"))


@functools.lru_cache(maxsize=64)
def _discs_from_text(name: str, text: str) -> Discs:
    makers = {"lorentz_array": lorentz_array}
    return checked_discs(name, typed_value(name, text, makers, "lorentz_array(0.3, 2.6, 0.135)"))


def checked_discs(name: str, discs: Any) -> Discs:
    """Return the argument `name` as `Discs`. It may be rows, named columns, a file, or text."""
    if isinstance(discs, Discs):
        return discs
    if isinstance(discs, str):
        file = file_named(discs)
        return checked_discs(name, file) if file else _discs_from_text(name, discs)
    return Discs(disc_rows(name, discs))


def checked_urn(name: str, urn: Any) -> Urn:
    """Return the argument `name` as an `Urn`. It may be one, its text, its arguments by name, or just its outline."""
    if isinstance(urn, Urn):
        return urn
    if isinstance(urn, str) and not file_named(urn):
        return _urn_from_text(name, urn)
    arguments = {"outline": urn}
    if isinstance(urn, Mapping) and not is_geometry(urn):
        by_name = {str(key).lower(): value for key, value in urn.items()}
        if "x" not in by_name:  # Otherwise it holds the columns of an outline.
            arguments = by_name
    outline = arguments.get("outline")
    may_be_outline = isinstance(outline, Iterable | os.PathLike) or is_geometry(outline)
    if not may_be_outline or not arguments.keys() <= {"outline", "discs"}:
        raise ValueError(f"{name} must be an Urn, or have an outline and perhaps discs, not {checks.shown(urn)}")
    try:
        return Urn(**arguments)
    except ValueError as error:
        raise ValueError(f"{name} is no urn: {error}") from None
