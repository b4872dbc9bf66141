"""The observables of the tables. Each is declared here once, and has one tally in each engine.

A declaration gives the name and the long name in results, the accumulators that the engines must keep, and the way
from those to the value. The engines' records, the CUDA structs, the rows of a result and a run's options all derive
from this list. docs/extending.md walks through an example.

NumPy is not imported here, since `gpusim --help` reads this file.
"""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from .._base import checks

WITH_SECOND_CHANNEL = ("battery", "table")
TWO_URN_TABLES = ("billiard", *WITH_SECOND_CHANNEL)
ALL_TABLES = (*TWO_URN_TABLES, "network")

# These are the kinds of accumulator. A COUNT of events and an INTEGRAL over time cover only the averaging window: the
# stepped engines add to them only after t_burn, and the reference engine subtracts what they held then. The stepped
# engines sum an integral in whole ticks, and the reference engine in float64. A VALUE is reported as it ends.
VALUE, COUNT, INTEGRAL = "value", "count", "integral"


class Accumulator(NamedTuple):
    """A number that an engine's tally updates as a realization runs."""

    name: str
    dtype: str = "i8"
    first_value: float = 0
    kind: str = VALUE


class Request(NamedTuple):
    """An option of a run that asks for an observable. The engines find its value in the job's field of that name."""

    name: str
    help: str
    check: Callable[[Any, int | None], Any]  # It checks the user's value, against the model's n once that is known.
    dtype: str
    absent: float  # The job's field holds this if the option is not given.


class Sums(NamedTuple):
    """What an engine has accumulated for some finished jobs. The last axis of each array runs over the jobs."""

    accumulated: Mapping[str, Any]  # These are the accumulators by name, and the sums over urns or channels.
    jobs: Any
    ticks: Any  # This is the length of the averaging window, in the unit that the integrals over time use.
    duration: Any  # This is the same length in the user's unit of time.


class Observable(NamedTuple):
    """A number that a result holds for each realization, or for each of its urns or channels."""

    name: str
    long_name: str
    value: Callable[[Sums], Any]
    accumulators: tuple[Accumulator, ...] = ()
    tables: tuple[str, ...] = ALL_TABLES
    dimension: str | None = None  # It is "urn" or "channel" if there is a value for each.
    needs: str | None = None  # Only a run with this feature has it: "speeds", "reference" or "events".
    request: Request | None = None  # Only a run with this option has it.
    censored: bool = False  # It is NaN where the run was too short to see it.


def _rate(name: str, long_name: str, count: str, **more: Any) -> Observable:
    """Declare the rate at which the accumulator `count` grows within the averaging window."""
    return Observable(name, long_name, lambda sums: sums.accumulated[count] / sums.duration, **more)


def _counted_rate(name: str, long_name: str, count: str, tables: tuple[str, ...] = ALL_TABLES) -> Observable:
    """Declare a rate together with the accumulator that counts its events."""
    return _rate(name, long_name, count, accumulators=(Accumulator(count, kind=COUNT),), tables=tables)


def _two_urn_chi(sums: Sums) -> Any:
    return sums.accumulated["absolute_sum"] / (sums.ticks * sums.jobs["n"])


def _network_chi(sums: Sums) -> Any:
    largest_deviation = 2.0 * sums.jobs["n"] * (sums.jobs["urns"] - 1)  # One urn then holds all particles.
    return sums.accumulated["absolute_sum"] / (sums.ticks * largest_deviation)


def _imbalance(sums: Sums) -> Any:
    return sums.accumulated["signed_sum"] / (sums.ticks * sums.jobs["n"])


def _occupancy(sums: Sums) -> Any:
    return sums.accumulated["occupancy_sum"] / sums.ticks


def _energy(sums: Sums) -> Any:
    return sums.accumulated["energy_sum"] / sums.ticks


def _temperature(sums: Sums) -> Any:
    return sums.accumulated["energy_sum"] / sums.accumulated["occupancy_sum"]


def _checked_target(value: Any, n: int | None) -> int:
    target = checks.whole("target", value)
    if n is not None and target > n:
        raise ValueError(f"target must be at most n = {n}, not {target}")
    return target


def _passage_time(sums: Sums) -> Any:
    time = sums.accumulated["passage_time"] * sums.jobs["radius"]
    time[time == math.inf] = math.nan
    time[sums.jobs["n"] - sums.jobs["n_right"] == sums.jobs["target"]] = 0.0  # It started at the target.
    return time


SURPLUS = Accumulator("surplus")  # This is N_R − N_L now.
DEVIATION = Accumulator("deviation")  # This is Σ|K·n_k − N| now, over the K urns of a network.
SIGNED_SUM = Accumulator("signed_sum", kind=INTEGRAL)  # This integrates the surplus.
ABSOLUTE_SUM = Accumulator("absolute_sum", kind=INTEGRAL)  # This integrates |surplus|, or a network's deviation.

OBSERVABLES = (
    Observable(
        "chi",
        "mass displacement: time average of |N_R - N_L| / N",
        _two_urn_chi,
        (SURPLUS, ABSOLUTE_SUM),
        TWO_URN_TABLES,
    ),
    Observable(
        "chi",
        "mass displacement: time average of sum |n_k - N/K| / (2N(1 - 1/K))",
        _network_chi,
        (DEVIATION, ABSOLUTE_SUM),
        ("network",),
    ),
    Observable("imbalance", "time average of (N_R - N_L) / N", _imbalance, (SURPLUS, SIGNED_SUM), TWO_URN_TABLES),
    _counted_rate("crossing_rate", "crossings between the two halves per unit time", "crossings", TWO_URN_TABLES),
    _counted_rate("crossing_rate", "crossings of all channels per unit time", "crossings", ("network",)),
    _counted_rate("reversal_rate", "bounce-backs per unit time", "reversals"),
    _counted_rate("current", "net passages of x = 0 towards +x per unit time", "passages", WITH_SECOND_CHANNEL),
    _counted_rate(
        "second_current",
        "net passages of the periodic boundary towards +x per unit time",
        "second_passages",
        WITH_SECOND_CHANNEL,
    ),
    _counted_rate(
        "second_crossing_rate",
        "passages of the periodic boundary per unit time",
        "second_crossings",
        WITH_SECOND_CHANNEL,
    ),
    Observable(
        "passage_time",
        "first time at which n_left equals target",
        _passage_time,
        (Accumulator("passage_time", "f8", first_value=math.inf),),
        TWO_URN_TABLES,
        request=Request(
            "target", "Also time the first passage to this content of the left urn.", _checked_target, "i4", absent=-1
        ),
        censored=True,
    ),
    Observable("occupancy", "time average of the urn's content", _occupancy, tables=("network",), dimension="urn"),
    _rate(
        "current",
        "net crossings from the channel's first urn to its second per unit time",
        "net_crossings",
        tables=("network",),
        dimension="channel",
    ),
    Observable("energy", "time average of the urn's sum of v^2/2", _energy, dimension="urn", needs="speeds"),
    Observable("temperature", "the urn's energy over its mean content", _temperature, dimension="urn", needs="speeds"),
    _rate("event_rate", "wall hits, mouth passages and crossings per unit time", "events", needs="reference"),
    Observable(
        "window_start",
        "time of event number events_burn",
        lambda sums: sums.accumulated["window_start"] * sums.jobs["radius"],
        needs="events",
    ),
    Observable(
        "window_end",
        "time of event number events_end",
        lambda sums: sums.accumulated["window_end"] * sums.jobs["radius"],
        needs="events",
    ),
)
REQUESTS = {observable.request.name: observable.request for observable in OBSERVABLES if observable.request}


def accumulators_of(*tables: str) -> list[Accumulator]:
    """Return the accumulators that the engines keep on any of these tables, each once."""
    declared = [observable for observable in OBSERVABLES if set(tables) & set(observable.tables)]
    return list(dict.fromkeys(accumulator for observable in declared for accumulator in observable.accumulators))


def observables_of(table: str, features: Collection[str]) -> tuple[Observable, ...]:
    """Return the observables of a run on this table. `features` names what it has and what it asks for."""
    return tuple(
        observable
        for observable in OBSERVABLES
        if table in observable.tables
        and (observable.needs is None or observable.needs in features)
        and (observable.request is None or observable.request.name in features)
    )
