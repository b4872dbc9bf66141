"""The table and its gas."""

import functools
import math
from dataclasses import dataclass

from .._base import checks
from .._base.model import PARTICLES, THRESHOLD, About, Clock, Model, Option, Parameter

TIME = Clock("time")
EVENTS = Clock(
    "events", True, ("events_burn", "events_end"), ("events before the averaging window", "events in the run")
)
_size = functools.partial(checks.positive, low=1e-100, high=1e100)


@dataclass(frozen=True)
class Billiard(Model):
    """`n` particles of speed 1 in two urns of `radius`, joined by a channel of `width` and `length`.

    When more than `threshold` of them head inwards in one half of the channel, they all bounce back.
    """

    __module__ = "gpusim"
    _about = About(
        name="billiard",
        command="run",
        help="Average the billiard's mass displacement chi over random starts.",
        scheme="gpusim._billiard.schemes:chosen",
        overlays="gpusim._billiard.overlays",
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
    radius: float = Parameter(_size, "r", "urn radius r", "urn radius $r$", "Radius of the urns.").field(1.0)
    width: float = Parameter(_size, "w", "channel width w", "channel width $w$", "Width of the channel.", min).field(
        0.5
    )
    length: float = Parameter(_size, "l", "channel length l", r"channel length $\ell$", "Length of the channel.").field(
        0.5
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.width >= 2 * self.radius:
            raise ValueError(f"width must be less than 2 × radius = {2 * self.radius:g}, not {self.width:g}")


def mouth_distance(model: Billiard) -> float:
    """c, the distance from an urn's centre to its mouth."""
    return math.sqrt((model.radius - model.width / 2) * (model.radius + model.width / 2))


def urn_centre(model: Billiard) -> float:
    return model.length / 2 + mouth_distance(model)


def mouth_angle(model: Billiard) -> float:
    """asin(w/2r), half the angle of the mouth, in arithmetic that gives the same bits on every machine."""
    tangent = model.width / 2 / (model.radius + mouth_distance(model))
    for _ in range(3):  # each round halves the angle
        tangent /= 1 + math.sqrt(1 + tangent * tangent)
    series = 0.0
    for odd in range(17, 0, -2):
        series = 1 / odd - tangent * tangent * series
    return 16 * tangent * series


def urn_area(model: Billiard) -> float:
    """A, the area of one urn: its disc, cut at the mouth."""
    checks.instance("model", model, Billiard)
    return (math.pi - mouth_angle(model)) * model.radius**2 + model.width * mouth_distance(model) / 2


def visit_rate(model: Billiard) -> float:
    """Gate visits per unit time, Nw/(πA): the measure of a run's work."""
    return model.n * model.width / (math.pi * urn_area(model))


def event_rate(model: Billiard) -> float:
    """The paper's events (wall hits, mouth passages, crossings) per unit time, in equilibrium."""
    arc = 2 * model.radius * (math.pi - mouth_angle(model))
    area = 2 * urn_area(model) + model.width * model.length
    return model.n * (2 * arc + 2 * model.length + 6 * model.width) / (math.pi * area)
