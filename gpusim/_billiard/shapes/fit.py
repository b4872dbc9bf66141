"""Check that a table's two chambers make a sound billiard, and that it is the one that the user drew.

What would give wrong physics is refused. What is sound but probably not meant gets a warning.
"""

import functools
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .chambers import Chamber, MouthCut
from .edges import segments_through
from .outlines import TOUCHING, bounding_box, overlap_edges, overlap_region, shown_point, size_of
from .urn import Discs

# The step is twice the distance from the mouth to the nearest obstacle, so that must be this share of the urn's size.
NEAREST_OBSTACLE = 1e-6
LEAST_FREE_SHARE = 1e-4  # Starts are drawn in the box around an urn, of which at least this share must be free.


class Side(NamedTuple):
    """One side of a table: the parameter that holds its urn, the discs as the user gave them, and its chamber."""

    name: str
    discs: Discs
    chamber: Chamber


def check_fit(left: Side, right: Side, length: float, second_discs: Discs) -> None:
    """Raise a ValueError if the table is unsound, and warn of what is ignored. `length` is the gated channel's."""
    for side in (left, right):
        _check_chamber(side, second_discs)
        overhang = -side.chamber.box[0, 0]
        if overhang >= length / 2:
            raise ValueError(
                f"{side.name} reaches {overhang:.6g} back beyond its mouth, and so past x = 0; "
                f"length must exceed {2 * overhang:.6g}"
            )
    _check_periodic_boundary(left, right)
    for remark in _remarks(left, right, length, second_discs):
        warnings.warn(remark, stacklevel=4)


def _first_of(name: str, given: Sequence[Sequence[float]], chosen: np.ndarray) -> str:
    """Return the subject of a message about some discs, which names the first and counts the rest."""
    first, others = int(chosen.argmax()), int(chosen.sum()) - 1
    x, y, radius = given[first]
    more = f" like {others:,} more," if others else ""
    return f"{name}[{first}], at {shown_point((x, y))} with radius {radius:g},{more}"


def _refuse_discs(name: str, given: Discs, faulty: np.ndarray, fault: str) -> None:
    if faulty.any():
        raise ValueError(f"{_first_of(name, given, faulty)} {fault}")


@functools.lru_cache(maxsize=64)
def _check_chamber(side: Side, second_discs: Discs) -> None:
    """Refuse discs on a mouth or in the wrong part of the chamber, and a chamber without space for the gas."""
    name, chamber = side.name, side.chamber
    _refuse_discs(f"{name}.discs", side.discs, overlap_edges([chamber.mouth], chamber.urn_discs), "is on the mouth")
    if chamber.outer_mouth:
        on_mouth = overlap_edges([chamber.outer_mouth], chamber.urn_discs)
        _refuse_discs(f"{name}.discs", side.discs, on_mouth, "is on the outer mouth")
        rule = "s runs from 0 to second_length, and a disc must stay clear of both ends"
        on_mouth = overlap_edges([chamber.outer_mouth], chamber.second_discs)
        _refuse_discs("second_discs", second_discs, on_mouth, f"is on the outer mouth of {name}; {rule}")
        in_urn = overlap_region(chamber.urn_outline, chamber.second_discs)
        _refuse_discs("second_discs", second_discs, in_urn, f"reaches into {name}; {rule}")

    obstacle = chamber.nearest_obstacle
    if obstacle.distance < NEAREST_OBSTACLE * size_of(chamber.urn_outline):
        at = shown_point(obstacle.point, chamber.origin)
        raise ValueError(f"{name} can turn a particle back right at its mouth, at {at}; leave a gap there")
    box_area = np.prod(np.ptp(bounding_box(chamber.urn_outline), axis=0))
    if side.discs and chamber.urn.area < LEAST_FREE_SHARE * box_area:
        raise ValueError(f"{name}.discs leave no room for the gas")


@functools.lru_cache(maxsize=64)
def _check_periodic_boundary(left: Side, right: Side) -> None:
    """Refuse an urn's disc that covers a part of the periodic boundary on its own side only.

    Particles could pass that part in one direction but not in the other, which would drive a current in a free gas.
    """
    for side, other in ((right, left), (left, right)):
        boundary, other_boundary = side.chamber.periodic_boundary, other.chamber.periodic_boundary
        if boundary is None or other_boundary is None or side.chamber is other.chamber:
            return
        discs = side.chamber.urn_discs - (boundary.start[0], 0, 0)
        other_discs = other.chamber.urn_discs - (other_boundary.start[0], 0, 0)
        tolerance = TOUCHING * size_of(side.chamber.outline)
        one_sided = overlap_edges([boundary], side.chamber.urn_discs)
        for k in np.flatnonzero(one_sided):
            one_sided[k] = not (np.abs(other_discs - discs[k]).max(axis=1) <= tolerance).any()
        fault = "is on the second channel's periodic boundary, but on one side of it only; give it in second_discs"
        _refuse_discs(f"{side.name}.discs", side.discs, one_sided, fault)


@functools.lru_cache(maxsize=64)
def _remarks(left: Side, right: Side, length: float, second_discs: Discs) -> list[str]:
    """Return the warnings that a sound table needs."""
    remarks = []
    sides = [right] if left.name == right.name else [right, left]
    for side in sides:
        remarks += [_about_cut(side.name, cut) for cut in side.chamber.cuts if _changes_much(cut)]
        remarks += _about_urn_discs(side, length)
    if second_discs:
        is_met = np.zeros(len(second_discs), bool)
        for chamber in (left.chamber, right.chamber):
            is_met[chamber.has_second_disc] |= chamber.is_disc_inside[len(chamber.urn_discs) :]
        if not is_met.all():
            subject = _first_of("second_discs", second_discs, ~is_met)
            remarks.append(f"{subject} lies outside the second channel, and is ignored")
    return remarks


def _about_urn_discs(side: Side, length: float) -> list[str]:
    """Return the warnings about an urn's discs that lie elsewhere than in the urn."""
    chamber, discs = side.chamber, side.chamber.urn_discs
    if not side.discs:
        return []
    upper, lower = chamber.mouth.start, chamber.mouth.end
    gated_channel = segments_through(lower, upper, (-length, upper[1]), (-length, lower[1]), lower)
    is_met = chamber.is_disc_inside[: len(discs)]
    faults = {
        "lies outside the urn, and is ignored": ~is_met,
        "reaches into the gated channel, where it is ignored": is_met & overlap_region(gated_channel, discs),
    }
    if chamber.outer_mouth:
        fault = "reaches into the second channel and scatters there; such discs belong in second_discs"
        faults[fault] = overlap_region(chamber.channel_outline, discs)
    name = f"{side.name}.discs"
    return [f"{_first_of(name, side.discs, faulty)} {fault}" for fault, faulty in faults.items() if faulty.any()]


def _changes_much(cut: MouthCut) -> bool:
    """Return whether a cut changed the urn's area by much more than a mouth of its width does.

    In a round wall a mouth changes the area by less than half its width squared. In a slanting wall it also adds a
    wedge beside the prolonged wall of the channel.
    """
    change = cut.area_after - cut.area_before
    square = cut.width * cut.width
    wedge = min(cut.width * cut.prolonged / 2, square)
    # Growth is held to less, since it means that a hollow of the outline was filled in.
    allowed = min(square / 2, cut.area_before / 10) if change > 0 else square
    return abs(change) > max(wedge + allowed, cut.area_before / 1000)


def _about_cut(name: str, cut: MouthCut) -> str:
    mouth = "mouth" if cut.parameter == "width" else "outer mouth"
    effect = "fills in a hollow" if cut.area_after > cut.area_before else "removes a large part"
    return (
        f"cutting the {mouth} {effect} of {name}, whose area goes from {cut.area_before:.4g} to {cut.area_after:.4g}, "
        f"since the outline between the channel's walls is removed; look at plot.table, or lower {cut.parameter}"
    )
