"""The table and its gas."""

import math
from dataclasses import dataclass

from . import _checks

MAX_PARTICLES = 10**8


@dataclass(frozen=True)
class Billiard:
    """`n` particles of speed 1 in two urns of `radius`, joined by a channel of `width` and `length`.

    When more than `threshold` of them head inwards in one half of the channel, they all bounce back.
    """

    n: int = 1000
    threshold: int = 10
    radius: float = 1.0
    width: float = 0.5
    length: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", _checks.whole("n", self.n, 1, MAX_PARTICLES))
        object.__setattr__(self, "threshold", _checks.whole("threshold", self.threshold))
        for name in ("radius", "width", "length"):
            size = _checks.positive(name, getattr(self, name))
            object.__setattr__(self, name, _checks.real(name, size, 1e-100, 1e100))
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
    _checks.instance("model", model, Billiard)
    return (math.pi - mouth_angle(model)) * model.radius**2 + model.width * mouth_distance(model) / 2


def visit_rate(model: Billiard) -> float:
    """Gate visits per unit time, Nw/(πA): the measure of a run's work."""
    return model.n * model.width / (math.pi * urn_area(model))


def event_rate(model: Billiard) -> float:
    """The paper's events (wall hits, mouth passages, crossings) per unit time, in equilibrium."""
    arc = 2 * model.radius * (math.pi - mouth_angle(model))
    area = 2 * urn_area(model) + model.width * model.length
    return model.n * (2 * arc + 2 * model.length + 6 * model.width) / (math.pi * area)
