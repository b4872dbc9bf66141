"""Warn of a default burn-in that is too short for the gas to forget its start.

The default window is a fixed number of events, so its length in time shrinks as 1/N. The time that the gas needs does
not shrink: each particle must still make several trips through an urn.
"""

import math

from .._base.model import Clock

LEAST_TRIPS = 20


def _rounded_up(value: float) -> float:
    """Return a positive number rounded up to two digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit) * unit


def mean_trip(work: float, n: int, t_end: float) -> float:
    """Return the mean time between two visits of one particle, from the number of all visits up to t_end."""
    return n * t_end / work


def is_short(t_burn: float, trip: float) -> bool:
    return t_burn < LEAST_TRIPS * trip


def complaint(clock: Clock, t_burn: float, trip: float) -> str:
    """Return what is wrong with the default burn-in at one point."""
    return (
        f"the default {clock.names[0]} = {t_burn:.6g} lasts only {t_burn / trip:.3g} mean trips through an urn, where "
        f"{LEAST_TRIPS} or more are needed, so the averages may still depend on the start"
    )


def cure(clock: Clock, longest_trip: float) -> str:
    """Return what to use instead of the default, as words that follow a `complaint`."""
    name = clock.names[0]
    enough = f"{_rounded_up(LEAST_TRIPS * longest_trip):.12g}"
    return (
        f"; pass {name}={enough} or more (--{name.replace('_', '-')} {enough}) with a later {clock.names[1]}, or let "
        "gpusim.stationary (the command gpusim stationary) choose the burn-in"
    )
