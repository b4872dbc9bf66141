"""The models with two urns, `Billiard`, `Battery` and `Table`: their parameters, checks, areas and rates.

Nothing heavy is imported here, since `gpusim --help` reads this file.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from .._base import checks
from .._base.model import PARTICLES, THRESHOLD, About, Clock, Model, Option, Parameter
from .gate_rules import GATE_RULES
from .observables import OBSERVABLES
from .shapes.urn import Urn, checked_discs, checked_urn, unit_circle

if TYPE_CHECKING:
    from .shapes.chambers import Chamber
    from .shapes.drawing import Drawing

TIME = Clock("time")
EVENTS = Clock(
    "events",
    whole=True,
    names=("events_burn", "events_end"),
    long_names=("events before the averaging window", "events in the run"),
)
_checked_size = functools.partial(checks.positive, low=1e-100, high=1e100)

RADIUS = Parameter(
    check=_checked_size, symbol="r", long_name="urn radius r", label="urn radius $r$", help="Radius of the urns."
)
WIDTH = Parameter(
    check=_checked_size,
    symbol="w",
    long_name="channel width w",
    label="channel width $w$",
    help="Width of the channel.",
    roomy=min,
)
LENGTH = Parameter(
    check=_checked_size,
    symbol="l",
    long_name="channel length l",
    label=r"channel length $\ell$",
    help="Length of the channel.",
)
SECOND_WIDTH = Parameter(
    check=functools.partial(checks.real, low=0, high=1e100),
    symbol="w2",
    long_name="second channel's width w2",
    label="second width $w_2$",
    help="Width of the second channel; 0 closes it.",
    roomy=min,
)
SECOND_LENGTH = Parameter(
    check=_checked_size,
    symbol="l2",
    long_name="second channel's length l2",
    label=r"second length $\ell_2$",
    help="Length of the second channel.",
)


def options_of(table: str) -> dict[str, Option]:
    """Return the options of a run on this kind of table, with those that ask for its observables."""
    options = {
        "precision": Option("The precision of the flights.", ("double", "mixed")),
        "gate": Option("The gate's rule.", tuple(GATE_RULES)),
        "dt": Option("Time between two samples of the sampled gate."),
        "speeds": Option("The particles' speeds: maxwell, start, or one number for each.", from_start="start"),
        "events_burn": Option("The paper's M_t in place of --t-burn, for --backend reference."),
        "events_end": Option("The paper's M_f in place of --t-end."),
    }
    for observable in OBSERVABLES:
        if observable.request and table in observable.tables:
            options[observable.request.name] = Option(observable.request.help)
    return options


class AnyTable(Model):
    """A table of urns and gated channels.

    The defaults here describe two urns with one gated channel. A second channel, without a gate, may join their far
    sides.
    """

    threshold: int
    width: float
    length: float

    @property
    def _second(self) -> tuple[float, float]:
        """The width and the length of the second channel. Both are 0 if it is closed."""
        return 0.0, 0.0

    @property
    def _urns(self) -> int:
        """The number of urns."""
        return 2

    @property
    def _mouths_width(self) -> float:
        """The widths of an urn's mouths added up, as a mean over the urns."""
        return self.width + self._second[0]

    @property
    def _urn_area(self) -> float:
        """The mean free area of the urns."""
        raise NotImplementedError

    @property
    def _free_area(self) -> float:
        """The area that the particles can reach, in the urns and the channels together."""
        second_width, second_length = self._second
        return 2 * self._urn_area + self.width * self.length + second_width * second_length

    @property
    def _wall_length(self) -> float:
        """The length of all reflecting walls, those of the channels included."""
        raise NotImplementedError

    def _drawing(self) -> "Drawing":
        """Return the outlines that a picture of the table shows."""
        raise NotImplementedError

    def _check_theory(self) -> None:
        """Raise `NoMeaning` if the two halves differ or the second channel holds discs, which no theory covers."""


class RoundTable(AnyTable):
    """A table whose urns are circles, where a flight through an urn has a closed form."""

    radius: float

    @property
    def _wall_angle(self) -> float:
        """Half the angle of one urn's circle that is wall, and not cut away by a mouth."""
        return math.pi - mouth_angle(self.radius, self.width) - mouth_angle(self.radius, self._second[0])

    @property
    def _urn_area(self) -> float:
        # The urn is the sectors under its wall, and a triangle between its centre and each mouth.
        triangles = [width * mouth_distance(self.radius, width) / 2 for width in (self.width, self._second[0])]
        return self._wall_angle * self.radius**2 + triangles[0] + triangles[1]

    @property
    def _wall_length(self) -> float:
        return 4 * self.radius * self._wall_angle + 2 * (self.length + self._second[1])

    def _drawing(self) -> "Drawing":
        from .shapes.drawing import of_round_urns

        return of_round_urns(self.radius, (self.width, self.length), self._second)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, width in (("width", self.width), ("second_width", self._second[0])):
            if width >= 2 * self.radius:
                raise ValueError(f"{name} must be less than 2 × radius = {2 * self.radius:g}, not {width:g}")


@dataclass(frozen=True)
class Billiard(RoundTable):
    """Two round urns, joined by a channel whose halves are gates.

    The particles are points of speed 1. They reflect from the walls and never collide with each other. A particle
    is inbound while it is in a gate and heads for the middle of the channel. When a gate would hold more than
    `threshold` inbound particles, it turns them all back.

    Parameters
    ----------
    n : int, default 1000
        The number of particles.
    threshold : int, default 10
        The most inbound particles that a gate holds. With 0 nobody crosses, and with `n` or more the gas is free.
    radius : float, default 1.0
        The radius of each urn. All lengths share one unit, and time is length over speed.
    width : float, default 0.5
        The width of the channel, a length below twice the radius.
    length : float, default 0.5
        The length of the channel, both gates together.

    Examples
    --------
    >>> import gpusim
    >>> gpusim.Billiard(n=200, threshold=3)
    Billiard(n=200, threshold=3, radius=1.0, width=0.5, length=0.5)
    """

    __module__ = "gpusim"
    _about = About(
        name="billiard",
        command="run",
        help="Average the billiard's mass displacement chi over random starts.",
        scheme="gpusim._billiard.schemes:for_billiard",
        overlays="gpusim._billiard.theory.overlays",
        clocks=(TIME, EVENTS),
        usual_burn="the paper's 5e6 events",
        backends=("reference",),
        options=options_of("billiard"),
        censored=tuple(observable.name for observable in OBSERVABLES if observable.censored),
        dimensions={"urn": "urn: 0 is the left one, and 1 the right"},
        first_parameters=("n", "threshold", "radius", "width", "length"),
    )

    n: int = PARTICLES.field(1000)
    threshold: int = THRESHOLD.field(10)
    radius: float = RADIUS.field(1.0)
    width: float = WIDTH.field(0.5)
    length: float = LENGTH.field(0.5)


@dataclass(frozen=True)
class Battery(RoundTable):
    """A `Billiard` whose urns are also joined at their far sides, by a second channel that has no gate.

    The gate pumps the gas into one urn, and the second channel lets it flow back, so a steady current circulates.

    Parameters
    ----------
    n : int, default 1000
        The number of particles.
    threshold : int, default 10
        The most inbound particles that a gate holds. With 0 nobody crosses, and with `n` or more the gas is free.
    radius : float, default 1.0
        The radius of each urn. All lengths share one unit, and time is length over speed.
    width : float, default 0.3
        The width of the gated channel, a length below twice the radius.
    length : float, default 1.0
        The length of the gated channel, both gates together.
    second_width : float, default 0.02
        The width of the second channel, a length below twice the radius. A width of 0 closes it.
    second_length : float, default 1.0
        The length of the second channel.

    Examples
    --------
    >>> import gpusim
    >>> gpusim.Battery(threshold=14).second_width
    0.02
    """

    __module__ = "gpusim"
    _about = Billiard._about._replace(
        name="battery",
        command="battery",
        help="Average the battery's mass displacement and currents over random starts.",
        scheme="gpusim._billiard.schemes:for_battery",
        options=options_of("battery"),
        signed=("current", "second_current"),
        first_parameters=("n", "threshold", "radius", "width", "length", "second_width", "second_length"),
    )

    n: int = PARTICLES.field(1000)
    threshold: int = THRESHOLD.field(10)
    radius: float = RADIUS.field(1.0)
    width: float = WIDTH.field(0.3)
    length: float = LENGTH.field(1.0)
    second_width: float = SECOND_WIDTH.field(0.02)
    second_length: float = SECOND_LENGTH.field(1.0)

    @property
    def _second(self) -> tuple[float, float]:
        return self.second_width, self.second_length if self.second_width else 0.0


def _or_none(check: Callable[[str, Any], Any]) -> Callable[[str, Any], Any]:
    """Return a check that is like `check`, but also accepts None."""
    return lambda name, value: None if value is None else check(name, value)


URN = Parameter(
    check=checked_urn,
    symbol="urn",
    long_name="the right urn",
    label="urn",
    help="The urn: a call such as 'polygon(6, area=3)', or its outline as JSON.",
    roomy=lambda values: values[0],
    shape=True,
)
LEFT_URN = URN._replace(
    check=_or_none(checked_urn),
    symbol="left urn",
    long_name="the left urn",
    label="left urn",
    help="The left urn, if it differs from the right one.",
)
LEFT_THRESHOLD = THRESHOLD._replace(
    check=_or_none(checks.whole),
    symbol="T_L",
    long_name="left threshold",
    label="left threshold $T_L$",
    help="The left gate's threshold, if it differs from the right one's.",
)
SECOND_DISCS = URN._replace(
    check=checked_discs,
    symbol="discs",
    long_name="the second channel's discs",
    label="discs",
    help="Discs in the second channel: a call of lorentz_array, or rows [s, y, r] as JSON.",
)


@dataclass(frozen=True)
class Table(AnyTable):
    """A `Billiard` or a `Battery` whose urns have any shape.

    Parameters
    ----------
    n : int, default 1000
        The number of particles.
    threshold : int, default 10
        The most inbound particles that a gate holds. With 0 nobody crosses, and with `n` or more the gas is free.
    urn : Urn, default the circle of radius 1
        The right urn, drawn with the channel arriving from the left along y = 0. All lengths share its unit, and
        time is length over speed.
    width : float, default 0.5
        The width of the gated channel, a length.
    length : float, default 0.5
        The length of the gated channel, both gates together.
    second_width : float, default 0.0
        The width of a second channel between the urns' far sides, which has no gate. A width of 0 closes it.
    second_length : float, default 1.0
        The length of the second channel.
    left_urn : Urn, optional
        The left urn, drawn like `urn` and then mirrored in x. By default it is the mirror image of `urn`.
    left_threshold : int, optional
        The threshold of the left gate. By default it is `threshold`.
    second_discs : sequence of (s, y, r), default ()
        Reflecting discs in the second channel, as lengths. The centre's s runs from 0 at the right urn to
        `second_length` at the left one, and r is the radius.

    Examples
    --------
    >>> import gpusim
    >>> box = gpusim.Urn([(0, -1), (2, -1), (2, 1), (0, 1)])
    >>> table = gpusim.Table(n=200, threshold=3, urn=box)
    >>> round(gpusim.theory.urn_area(table), 6)
    4.0
    """

    __module__ = "gpusim"
    _about = Battery._about._replace(
        name="table",
        command="table",
        help="Average the mass displacement on a table with urns of any shape.",
        scheme="gpusim._billiard.schemes:for_table",
        options=options_of("table"),
        first_parameters=(
            *("n", "threshold", "urn", "width", "length", "second_width", "second_length"),
            *("left_urn", "left_threshold", "second_discs"),
        ),
    )

    n: int = PARTICLES.field(1000)
    threshold: int = THRESHOLD.field(10)
    urn: Urn = URN.field(unit_circle())  # noqa: RUF009
    width: float = WIDTH.field(0.5)
    length: float = LENGTH.field(0.5)
    second_width: float = SECOND_WIDTH.field(0.0)
    second_length: float = SECOND_LENGTH.field(1.0)
    left_urn: Urn | None = LEFT_URN.field(None)  # noqa: RUF009
    left_threshold: int | None = LEFT_THRESHOLD.field(None)
    second_discs: Any = SECOND_DISCS.field(())  # noqa: RUF009

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.second_discs and not self.second_width:
            raise ValueError("second_discs need a second channel; give a second_width")
        from .shapes import fit

        left, right = (
            fit.Side(name, getattr(self, name).discs, chamber)
            for name, chamber in zip(self._urn_names, self._chambers, strict=True)
        )
        fit.check_fit(left, right, self.length, self.second_discs)

    @classmethod
    def _as_stored(cls, **values: Any) -> "Table":
        """Skip the checks of how the parts fit together, which a result from an earlier release may not pass."""
        table = object.__new__(cls)
        vars(table).update({field.name: field.default for field in fields(cls)} | values)
        Model.__post_init__(table)
        return table

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the table as its arguments, with the discs as a plain tuple, so that no private class is named."""
        arguments = [tuple(value) if isinstance(value, tuple) else value for value in vars(self).values()]
        return Table, tuple(arguments)

    @property
    def _second(self) -> tuple[float, float]:
        return self.second_width, self.second_length if self.second_width else 0.0

    @property
    def _urn_names(self) -> tuple[str, str]:
        """The names of the parameters that hold the left urn and the right one."""
        return "urn" if self.left_urn is None else "left_urn", "urn"

    @property
    def _chambers(self) -> tuple["Chamber", "Chamber"]:
        """The left chamber and the right one. A chamber is an urn with its half of the second channel."""
        from .shapes.chambers import chamber_for

        left_name, right_name = self._urn_names
        channels = self.width, self._second, self.second_discs
        right = chamber_for(right_name, self.urn, *channels, False)
        # Without discs both halves of the second channel are alike, so equal urns share one chamber.
        left = chamber_for(left_name, getattr(self, left_name), *channels, bool(self.second_discs))
        return left, right

    @property
    def _urn_area(self) -> float:
        return sum(chamber.urn.area for chamber in self._chambers) / 2

    @property
    def _free_area(self) -> float:
        return sum(chamber.whole.area for chamber in self._chambers) + self.width * self.length

    @property
    def _wall_length(self) -> float:
        return sum(chamber.whole.perimeter - self.width - self.second_width + self.length for chamber in self._chambers)

    def _drawing(self) -> "Drawing":
        from .shapes.drawing import of_chambers

        return of_chambers(self._chambers, self.length, math.sqrt(self._urn_area / math.pi))

    def _check_theory(self) -> None:
        left, right = (chamber.urn.area for chamber in self._chambers)
        if not math.isclose(left, right, rel_tol=1e-9) or self.left_threshold not in (None, self.threshold):
            raise checks.NoMeaning("the theories have no meaning for urns of different areas or thresholds")
        if any(chamber.has_discs_in_channel for chamber in self._chambers):
            raise checks.NoMeaning("the theories have no meaning with second_discs, which send particles back")


def checked_table(model: Any) -> AnyTable:
    """Return the model if it is a table, and raise a ValueError otherwise."""
    if not isinstance(model, AnyTable):
        raise ValueError(f"model must be of type Billiard, Battery, Table or Network, not {checks.shown(model)}")
    return model


def mouth_distance(radius: float, width: float) -> float:
    """Return the distance c from the centre of a round urn to a mouth of this width."""
    return math.sqrt((radius - width / 2) * (radius + width / 2))


def urn_centre(model: RoundTable) -> float:
    """Return the x of the right urn's centre."""
    return model.length / 2 + mouth_distance(model.radius, model.width)


def mouth_angle(radius: float, width: float) -> float:
    """Return asin(w/2r), which is half the angle that a mouth cuts from its circle.

    A library's arcsine may differ in the last bit between machines. So this halves the angle four times, and sums the
    series of the arctangent, with operations that every machine rounds alike.
    """
    tangent = width / 2 / (radius + mouth_distance(radius, width))
    for _ in range(3):
        tangent /= 1 + math.sqrt(1 + tangent * tangent)
    series = 0.0
    for odd in range(17, 0, -2):
        series = 1 / odd - tangent * tangent * series
    return 16 * tangent * series


def urn_area(model: AnyTable) -> float:
    """Return the free area A of one urn, cut at its mouths and without its discs.

    Parameters
    ----------
    model : Billiard, Battery or Table
        The table. If its two urns differ, their mean area is returned.

    Returns
    -------
    float
        The area, in the square of the model's unit of length.

    Examples
    --------
    >>> import gpusim
    >>> round(gpusim.theory.urn_area(gpusim.Billiard()), 4)
    3.131
    """
    return checked_table(model)._urn_area


def visit_rate(model: AnyTable) -> float:
    """Return the entries of all mouths per unit time, N(w + w₂)/(πA), which measures the work of a run."""
    return model.n * model._mouths_width / (math.pi * urn_area(model))


def event_rate(model: AnyTable) -> float:
    """Return the rate of the paper's events (wall hits, mouth passages and crossings) in equilibrium."""
    # Each mouth is passed inwards and outwards, and the middle of its channel is reached from its side.
    passed_width = 3 * model._urns * model._mouths_width
    return model.n * (model._wall_length + passed_width) / (math.pi * model._free_area)
