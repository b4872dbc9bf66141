"""The tables and their gas."""

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._base import checks
from .._base.model import PARTICLES, THRESHOLD, About, Clock, Model, Option, Parameter

if TYPE_CHECKING:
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
    radius: float
    width: float
    length: float

    @property
    def _second(self) -> tuple[float, float]:
        """That channel's width and length, both 0 if it is closed."""
        return 0.0, 0.0

    def _drawing(self) -> "Drawing":
        from .shapes.drawing import of_round_urns

        return of_round_urns(self.radius, (self.width, self.length), self._second)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, width in (("width", self.width), ("second_width", self._second[0])):
            if width >= 2 * self.radius:
                raise ValueError(f"{name} must be less than 2 × radius = {2 * self.radius:g}, not {width:g}")


@dataclass(frozen=True)
class Billiard(AnyTable):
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
class Battery(AnyTable):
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


def checked_table(model: Any) -> AnyTable:
    if not isinstance(model, AnyTable):
        raise ValueError(f"model must be of type Billiard or Battery, not {checks.shown(model)}")
    return model


def mouth_distance(radius: float, width: float) -> float:
    """c, the distance from an urn's centre to a mouth."""
    return math.sqrt((radius - width / 2) * (radius + width / 2))


def urn_centre(model: AnyTable) -> float:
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


def _wall_angle(model: AnyTable) -> float:
    return math.pi - mouth_angle(model.radius, model.width) - mouth_angle(model.radius, model._second[0])


def urn_area(model: AnyTable) -> float:
    """A, the area of one urn: its disc, cut at the mouths."""
    widths = checked_table(model).width, model._second[0]
    wedges = [width * mouth_distance(model.radius, width) / 2 for width in widths]
    return _wall_angle(model) * model.radius**2 + wedges[0] + wedges[1]


def visit_rate(model: AnyTable) -> float:
    """Entries of a mouth per unit time, N(w + w₂)/(πA): the measure of a run's work."""
    return model.n * (model.width + model._second[0]) / (math.pi * urn_area(model))


def event_rate(model: AnyTable) -> float:
    """The paper's events (wall hits, mouth passages, crossings) per unit time, in equilibrium."""
    arc, (width, length) = 2 * model.radius * _wall_angle(model), model._second
    area = 2 * urn_area(model) + model.width * model.length + width * length
    return model.n * (2 * arc + 2 * (model.length + length) + 6 * (model.width + width)) / (math.pi * area)
