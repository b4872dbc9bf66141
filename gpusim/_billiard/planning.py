"""The parts of a job that are the same on every table: the gas, the start and the window, with their limits."""

from typing import Any

import numpy as np

from .._base.philox import key_from
from .gate_rules import rule_of
from .layout import JOB
from .model import AnyTable, event_rate
from .observables import REQUESTS

STEP_MARGIN = 0.99  # A step is this share of the shortest flight between two entries.
PAPER_EVENTS = 5 * 10**6, 6 * 10**6  # The paper averages between these numbers of events.
MOST_STEPS = 1e12

# These limits are in the table's unit. Beyond them, float64 no longer resolves a mouth or one bounce.
NARROWEST, SHORTEST, LONGEST, LATEST = 1e-12, 1e-100, 1e9, 1e12

# Flights in float32 need a mouth whose width lies between these, in the table's unit.
MIXED_WIDTHS = 0.02, 1.999999
MIXED_SHORTEST = 1e-6  # They need a channel that is at least this long, in the table's unit.
MIXED_LONGEST = 1e4  # The channel may be at most this many times as long as it is wide.


def paper_window(model: AnyTable) -> tuple[float, float]:
    """Return the default t_burn and t_end: the mean times of the paper's M_t and M_f events, to three digits."""
    t_burn, t_end = (float(f"{events / event_rate(model):.3g}") for events in PAPER_EVENTS)
    return t_burn, t_end


def gas_job(n: int, threshold: int, unit: float, channels: list[tuple[str, float, float]]) -> np.ndarray:
    """Return an array of one job for n particles in two urns, which a geometry then completes.

    `unit` is the table's unit of length. Each of the `channels` is given by the prefix of its parameters, its width
    and its length, and is refused if float64 cannot resolve it.
    """
    for prefix, width, length in channels:
        if width < NARROWEST * unit:
            raise ValueError(f"{prefix}width must be at least {NARROWEST:g} × radius, not {width:g}")
        if not SHORTEST * unit <= length <= LONGEST * unit:
            raise ValueError(f"{prefix}length must be between {SHORTEST:g} and {LONGEST:g} × radius, not {length:g}")
    jobs = np.zeros(1, JOB)
    jobs["n"] = n
    jobs["threshold"] = jobs["left_threshold"] = min(threshold, n)
    jobs["radius"] = jobs["unit"] = unit
    jobs["urns"] = jobs["gates"] = 2
    jobs["second_mouth"] = 1.0
    jobs["samples"] = 1
    for request in REQUESTS.values():
        jobs[request.name] = request.absent
    return jobs


def set_start(job: np.void, chi0: float, seed: int) -> None:
    """Give the job its random numbers, and give the last of its K urns the share (1 + (K − 1)χ₀)/K of the gas."""
    n, urns = int(job["n"]), int(job["urns"])
    last_content = round(n * (1 + (urns - 1) * chi0) / urns)
    if last_content < 0:
        raise ValueError(f"chi0 must be at least −1/{urns - 1} with {urns} urns, which empties the last; not {chi0:g}")
    job["n_right"] = last_content
    job["key"] = key_from(seed)


def start_contents(job: np.void) -> np.ndarray:
    """Return the content of each urn in the job's random start. All but the last share the rest evenly."""
    others = int(job["urns"]) - 1
    each, remainder = divmod(int(job["n"]) - int(job["n_right"]), others)
    contents = np.full(others + 1, each, np.int64)
    contents[:remainder] += 1
    contents[-1] = job["n_right"]
    return contents


def set_window(job: np.void, t_burn: float, t_end: float, samples: int, largest_integrand: int | None = None) -> None:
    """Set the averaging window and the samples, from times in the user's unit.

    The ticks are as fine as they can be if an integrand as large as `largest_integrand`, by default n, is to be summed
    over the window in 63 bits.
    """
    job["t_burn"] = t_burn / job["radius"]
    job["t_end"] = job["t_stop"] = t_end / job["radius"]
    window = job["t_end"] - job["t_burn"]
    if window < SHORTEST:
        raise ValueError(f"t_end must exceed t_burn by at least {SHORTEST:g} × radius")
    integrand_bits = (largest_integrand or int(job["n"])).bit_length()
    job["tick_rate"] = 2.0 ** min(52, 62 - integrand_bits) / window
    job["samples"] = samples
    job["sample_rate"] = (samples - 1) / job["t_end"]


def window_ticks(jobs: Any) -> Any:
    """Return the number of ticks in the averaging window of each job."""
    return ((jobs["t_end"] - jobs["t_burn"]) * jobs["tick_rate"]).astype(np.int64)


def count_steps(job: np.void, t_end: float, highest_speed: float = 1.0) -> float:
    """Return about how many steps reach `t_end`, which is in the table's unit."""
    return t_end / min(float(job["step"]) / highest_speed, rule_of(job).longest_step(job))


def check_reach(job: np.void, name: str, t_end: float, highest_speed: float = 1.0) -> None:
    """Refuse a run to `t_end`, in the user's unit, that float64 cannot time or that would never end."""
    t_end /= float(job["radius"])
    if t_end * highest_speed > LATEST:
        what = name if highest_speed == 1 else f"{name} × the highest speed"
        raise ValueError(f"{what} must be at most {LATEST:g} × radius, not {t_end * highest_speed:g} × radius")
    if count_steps(job, t_end, highest_speed) > MOST_STEPS:
        raise ValueError(f"dt is too small, or two mouths are too near: {name} would take over {MOST_STEPS:g} steps")


def crossing_share(model: AnyTable) -> float:
    """Return roughly the share of the visits that cross. This only estimates the size of a log.

    It is the share in the most polarized steady state of two urns with the table's mean gate. That gate is taken to
    leak as the paper's theory says for 0.8 of its load, since the theory is too tight at high loads.
    """
    from scipy.special import gammaincc

    threshold = np.minimum(np.asarray(model.threshold, float), model.n).mean()
    # A gate's load is the mean number of inbound particles that it would hold if it never reversed.
    even_load = model.n / model._urns * model.width * model.length / (4 * model._urn_area)
    imbalances = np.linspace(0, 1, 201)
    loads = even_load * np.array([1 - imbalances, 1 + imbalances])
    leaks: Any = loads * gammaincc(threshold, 0.8 * loads) if threshold else np.zeros(loads.shape)
    from_emptier, from_fuller = leaks
    gated_share = from_emptier[np.flatnonzero(from_emptier >= from_fuller)[-1]] / even_load
    second_share = model._second[0] / model._mouths_width  # All who enter the second channel pass it.
    return float(second_share + (1 - second_share) * gated_share)


def cpu_seconds(job: np.void, mean_speed: float = 1.0, highest_speed: float = 1.0) -> float:
    """Return roughly the seconds that the job takes on one core. This only sizes batches and scales estimates."""
    path_length = job["t_end"] * mean_speed
    visits = job["visit_rate"] * path_length + job["n"]
    bounces = job["bounce_rate"] * path_length
    steps = count_steps(job, float(job["t_end"]), highest_speed)
    return 1e-9 * (3000 + 60 * visits + 15 * bounces + 150 * steps)
