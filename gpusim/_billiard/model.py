"""The tables and their gas."""

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._base import checks
from .._base.model import PARTICLES, THRESHOLD, About, Clock, Model, Option, Parameter
from .shapes.urn import Urn, checked_discs, checked_urn, unit_circle

if TYPE_CHECKING:
    from .shapes.chambers import Chamber
    from .shapes.drawing import Drawing

TIME = Clock("time")
EVENTS = Clock(
    "events", True, ("events_burn", "events_end"), ("events before the averaging window", "events in the run")
)
_size = functools.partial(checks.positive, low=1e-100, high=1e100)


RADIUS = Parameter(_size, "r", "urn radius r", "urn radius $r$", "Radius of the urns.")
WIDTH = Parameter(_size, "w", "channel width w", "channel width $w$", "Width of the channel.", min)
LENGTH = Parameter(_size, "l", "channel length l", r"channel length $\ell$", "Length of the channel.")
SECOND_WIDTH = Parameter(
    functools.partial(checks.real, low=0, high=1e100),
    *("w2", "second channel's width w2", "second width $w_2$", "Width of the second channel; 0 closes it.", min),
)
SECOND_LENGTH = Parameter(
    _size, "l2", "second channel's length l2", r"second length $\ell_2$", "Length of the second channel."
)


class AnyTable(Model):
    """Two urns and a gated channel. A second channel, without a gate, may join their far sides."""

    threshold: int
    width: float
    length: float

    @property
    def _second(self) -> tuple[float, float]:
        """That channel's width and length, both 0 if it is closed."""
        return 0.0, 0.0

    @property
    def _urn_area(self) -> float:
        """The mean of the two."""
        raise NotImplementedError

    @property
    def _free_area(self) -> float:
        """Of the whole table."""
        return 2 * self._urn_area + self.width * self.length + self._second[0] * self._second[1]

    @property
    def _wall_length(self) -> float:
        raise NotImplementedError

    def _drawing(self) -> "Drawing":
        raise NotImplementedError

    def _check_theory(self) -> None:
        """Raise `NoMeaning` if the two halves are not alike, or the second channel is not plain."""


class RoundTable(AnyTable):
    radius: float

    @property
    def _wall_angle(self) -> float:
        return math.pi - mouth_angle(self.radius, self.width) - mouth_angle(self.radius, self._second[0])

    @property
    def _urn_area(self) -> float:
        wedges = [width * mouth_distance(self.radius, width) / 2 for width in (self.width, self._second[0])]
        return self._wall_angle * self.radius**2 + wedges[0] + wedges[1]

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
    """`n` particles of speed 1 in two urns of `radius`, joined by a channel of `width` and `length`.

    When more than `threshold` of them head inwards in one half of the channel, they all bounce back.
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
        options={
            "precision": Option("Of the flights.", ("double", "mixed")),
            "gate": Option("The gate's rule.", ("exact", "sampled")),
            "dt": Option("Time between the sampled gate's looks."),
            "events_burn": Option("The paper's M_t in place of --t-burn, for --backend reference."),
            "events_end": Option("The paper's M_f in place of --t-end."),
        },
    )

    n: int = PARTICLES.field(1000)
    threshold: int = THRESHOLD.field(10)
    radius: float = RADIUS.field(1.0)
    width: float = WIDTH.field(0.5)
    length: float = LENGTH.field(0.5)


@dataclass(frozen=True)
class Battery(RoundTable):
    """A `Billiard` whose urns are also joined at their far sides, by a channel that has no gate.

    The polarized gas drives a steady current round the loop.
    """

    __module__ = "gpusim"
    _about = Billiard._about._replace(
        name="battery",
        command="battery",
        help="Average the battery's mass displacement and currents over random starts.",
        scheme="gpusim._billiard.schemes:for_battery",
        signed=("current", "second_current"),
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


def _or_none(check: Any) -> Any:
    return lambda name, value: None if value is None else check(name, value)


URN = Parameter(
    checked_urn,
    *("urn", "the right urn", "urn", "The urn: a call such as 'polygon(6, area=3)', or its outline as JSON."),
    roomy=lambda values: values[0],
    shape=True,
)
LEFT_URN = URN._replace(
    check=_or_none(checked_urn), symbol="left urn", long_name="the left urn", label="left urn", help="If it differs."
)
LEFT_THRESHOLD = THRESHOLD._replace(
    check=_or_none(checks.whole),
    symbol="T_L",
    long_name="left threshold",
    label="left threshold $T_L$",
    help="If it differs.",
)
SECOND_DISCS = URN._replace(
    check=checked_discs,
    symbol="discs",
    long_name="the second channel's discs",
    label="discs",
    help="In the second channel: a call of lorentz_array, or rows [s, y, r] as JSON.",
)


@dataclass(frozen=True)
class Table(AnyTable):
    """A `Billiard` or a `Battery` whose urns have any shape.

    The left urn is `left_urn` or else `urn`, mirrored in x, and its gate has `left_threshold` or else `threshold`. A
    `second_width` above 0 opens the second channel. `second_discs` are its scatterers (s, y, r), where s runs from 0
    at the right urn to `second_length` at the left one.
    """

    __module__ = "gpusim"
    _about = Battery._about._replace(
        name="table",
        command="table",
        help="Average the mass displacement on a table with urns of any shape.",
        scheme="gpusim._billiard.schemes:for_table",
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
        for name, room in zip(self._urn_names, self._chambers, strict=True):
            if (overhang := -room.box[0, 0]) >= self.length / 2:
                raise ValueError(
                    f"{name} reaches {overhang:.6g} back beyond its mouth, and so past x = 0; "
                    f"length must exceed {2 * overhang:.6g}"
                )

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, tuple(tuple(value) if isinstance(value, tuple) else value for value in vars(self).values())

    @property
    def _second(self) -> tuple[float, float]:
        return self.second_width, self.second_length if self.second_width else 0.0

    @property
    def _urn_names(self) -> tuple[str, str]:
        return "urn" if self.left_urn is None else "left_urn", "urn"

    @property
    def _chambers(self) -> tuple["Chamber", "Chamber"]:
        """The left one and the right."""
        from .shapes.chambers import chamber_for

        right, left = (
            chamber_for(
                name,
                getattr(self, name),
                self.width,
                self._second,
                self.second_discs,
                is_left and bool(self.second_discs),
            )
            for name, is_left in zip(self._urn_names[::-1], (False, True), strict=True)
        )
        return left, right

    @property
    def _urn_area(self) -> float:
        return sum(room.urn.area for room in self._chambers) / 2

    @property
    def _free_area(self) -> float:
        return sum(room.whole.area for room in self._chambers) + self.width * self.length

    @property
    def _wall_length(self) -> float:
        return sum(room.whole.wall - self.width - self.second_width + self.length for room in self._chambers)

    def _drawing(self) -> "Drawing":
        from .shapes.drawing import of_chambers

        return of_chambers(self._chambers, self.length, math.sqrt(self._urn_area / math.pi))

    def _check_theory(self) -> None:
        left, right = (room.urn.area for room in self._chambers)
        if not math.isclose(left, right, rel_tol=1e-9) or self.left_threshold not in (None, self.threshold):
            raise checks.NoMeaning("the theories have no meaning for urns of different areas or thresholds")
        if self.second_discs:
            raise checks.NoMeaning("the theories have no meaning with second_discs, which send particles back")


def checked_table(model: Any) -> AnyTable:
    if not isinstance(model, AnyTable):
        raise ValueError(f"model must be of type Billiard, Battery or Table, not {checks.shown(model)}")
    return model


def mouth_distance(radius: float, width: float) -> float:
    """c, the distance from an urn's centre to a mouth."""
    return math.sqrt((radius - width / 2) * (radius + width / 2))


def urn_centre(model: RoundTable) -> float:
    return model.length / 2 + mouth_distance(model.radius, model.width)


def mouth_angle(radius: float, width: float) -> float:
    """asin(w/2r), half the angle of a mouth, in arithmetic that gives the same bits on every machine."""
    tangent = width / 2 / (radius + mouth_distance(radius, width))
    for _ in range(3):  # each round halves the angle
        tangent /= 1 + math.sqrt(1 + tangent * tangent)
    series = 0.0
    for odd in range(17, 0, -2):
        series = 1 / odd - tangent * tangent * series
    return 16 * tangent * series


def urn_area(model: AnyTable) -> float:
    """A, the free area of one urn, cut at its mouths. Of two different urns, the mean."""
    return checked_table(model)._urn_area


def visit_rate(model: AnyTable) -> float:
    """Entries of a mouth per unit time, N(w + w₂)/(πA): the measure of a run's work."""
    return model.n * (model.width + model._second[0]) / (math.pi * urn_area(model))


def event_rate(model: AnyTable) -> float:
    """The paper's events (wall hits, mouth passages, crossings) per unit time, in equilibrium."""
    return model.n * (model._wall_length + 6 * (model.width + model._second[0])) / (math.pi * model._free_area)
