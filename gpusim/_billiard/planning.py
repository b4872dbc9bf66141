"""Turn a billiard and a run's settings into the record that the engines work from."""

import math
import warnings
from typing import Any

import numpy as np

from .._base import checks
from .._base.model import right_share
from .._base.philox import key_from
from .gate_rules import checked_gate_rule
from .layout import CHANNEL, GPU_BOUNCES, GRAIN, JOB
from .model import AnyTable, RoundTable, Table, event_rate, mouth_angle, mouth_distance, visit_rate
from .observables import REQUESTS

STEP_MARGIN = 0.99
PAPER_EVENTS = 5 * 10**6, 6 * 10**6
# In units of the radius. Beyond these, float64 no longer resolves the mouth or one bounce.
NARROWEST, SHORTEST, LONGEST, LATEST = 1e-12, 1e-100, 1e9, 1e12
MOST_STEPS = 1e12
# The same for float32: the mouth's width, and the channel's length in units of the radius and of that width.
MIXED_WIDTHS, MIXED_SHORTEST, MIXED_LONGEST = (0.02, 1.999999), 1e-6, 1e4
# The times by which a `Table` can have drifted by 0.2% in float32: in a polygon, and behind a mouth below MIXED_WIDTHS.
MIXED_POLYGON_TIME, MIXED_NARROW_TIME = 1e5, 1e4


def gate_rule(gate: Any, dt: Any) -> tuple[str, float | None]:
    if checks.choice("gate", gate, ("exact", "sampled")) == "sampled" and dt is None:
        raise ValueError("dt is needed with gate='sampled': it is the time between the gate's looks")
    return gate, None if dt is None else checks.positive("dt", dt)


def paper_window(model: AnyTable) -> tuple[float, float]:
    """The paper's M_t and M_f events as times, to three digits."""
    t_burn, t_end = (float(f"{events / event_rate(model):.3g}") for events in PAPER_EVENTS)
    return t_burn, t_end


def _channels(model: AnyTable) -> list[tuple[str, float, float]]:
    """The open ones, each with the prefix of its parameters."""
    return [channel for channel in (("", model.width, model.length), ("second_", *model._second)) if channel[1]]


def _gas_job(model: AnyTable, r: float) -> np.ndarray:
    jobs = np.zeros(1, JOB)
    job = jobs[0]
    job["n"], job["threshold"], job["radius"], job["samples"] = model.n, min(model.threshold, model.n), r, 1
    job["urns"] = job["gates"] = 2
    for request in REQUESTS.values():
        job[request.name] = request.absent
    job["second_mouth"], job["unit"], job["left_threshold"] = 1.0, r, job["threshold"]
    job["visit_rate"] = job["listed_rate"] = visit_rate(model) * r
    for prefix, width, length in _channels(model):
        if width < NARROWEST * r:
            raise ValueError(f"{prefix}width must be at least {NARROWEST:g} × radius, not {width:g}")
        if not SHORTEST * r <= length <= LONGEST * r:
            raise ValueError(f"{prefix}length must be between {SHORTEST:g} and {LONGEST:g} × radius, not {length:g}")
    return jobs


def round_job(model: RoundTable, gate: str = "exact", dt: float | None = None) -> np.ndarray:
    """An array of one job that knows the table and the gate rule."""
    job, r = (jobs := _gas_job(model, model.radius))[0], model.radius
    for prefix, width, length in _channels(model):
        arc = min(round(mouth_angle(r, width) / math.pi / GRAIN) * GRAIN, 0.5 - GRAIN)
        mouth = mouth_distance(r, width) / r
        values = mouth, width / 2 / r, length / 2 / r, r / width, arc, 1 - mouth
        for name, value in zip((*CHANNEL, "sag"), values, strict=True):
            job[prefix + name] = value
    job["step"] = STEP_MARGIN * 2 * (1 + job["mouth"])  # nobody who leaves a mouth is back this soon
    if job["second_arc"]:  # or goes between the gate and the seam
        job["step"] = min(job["step"], STEP_MARGIN * (job["mouth"] + job["second_mouth"] + job["second_half_length"]))
    _set_gate(job, gate, dt)
    return jobs


def unit_of(model: Table) -> float:
    """It stands for the radius: a power of two, so that nothing is rounded on the way to the table's units."""
    return 2.0 ** math.frexp(max(np.ptp(room.box[:, 1]) for room in model._chambers) / 3)[1]


def shaped_job(model: Table, gate: str, dt: float | None) -> np.ndarray:
    """The same for a table of any shape, but for its `walls`."""
    job = (jobs := _gas_job(model, r := unit_of(model)))[0]
    job["half_width"], job["half_length"], job["per_width"] = model.width / 2 / r, model.length / 2 / r, r / model.width
    job["left_threshold"] = min(model.threshold if model.left_threshold is None else model.left_threshold, model.n)
    step = STEP_MARGIN * min(room.longest_step for room in model._chambers)
    if model.second_width:  # so that a step lists about N/4 passages of the seam at most
        step = min(step, math.pi * min(room.urn.area for room in model._chambers) / (4 * model.second_width))
    job["step"], job["bounce_rate"] = step / r, model.n * model._wall_length / (math.pi * model._free_area) * r
    _set_gate(job, gate, dt)
    job["listed_rate"] = min(job["visit_rate"] + job["bounce_rate"] / GPU_BOUNCES, model.n / job["step"])
    return jobs


def _set_gate(job: np.void, gate: str, dt: float | None) -> None:
    checked_gate_rule(gate, dt).write_into(job)


def check_mixed(model: RoundTable) -> None:
    widest, r = MIXED_WIDTHS[1], model.radius
    for prefix, width, length in _channels(model):
        narrowest = MIXED_WIDTHS[0] / (4 if prefix else 1)  # the gated mouth mixes the angles for both
        if not narrowest * r * (1 - 1e-12) <= width <= widest * r:
            limits = f"{prefix}width must be between {narrowest} and {widest} × radius"
            raise ValueError(f"{limits} for precision='mixed', not {width:g}; use 'double'")
        if not MIXED_SHORTEST * r <= length <= MIXED_LONGEST * width:
            limits = f"{prefix}length must be between {MIXED_SHORTEST:g} × radius and {MIXED_LONGEST:g} × {prefix}width"
            raise ValueError(f"{limits} for precision='mixed', not {length:g}; use 'double'")


def warn_of_drift(model: Table, t_end: float) -> None:
    """Where nothing scatters, the directions mix so slowly that the roundings of float32 add up."""
    r, bare = unit_of(model), [room for room in model._chambers if not room.urn_discs.size]
    narrow = bare and model.width < MIXED_WIDTHS[0] * r and t_end > MIXED_NARROW_TIME * r
    polygon = any(not any(edge.bulge for edge in room.outline) for room in bare) and t_end > MIXED_POLYGON_TIME * r
    if narrow or polygon:
        where = "behind so narrow a mouth" if narrow else "in an urn with straight walls only"
        text = (
            f"with precision='mixed', rounding adds up {where}: a run this long can be off by over 0.2%; use 'double'"
        )
        warnings.warn(text, stacklevel=2)


def steps(job: np.void, t_end: float) -> float:
    return t_end / float(min(job["step"], job["gate_period"] or math.inf))


def check_reach(job: np.void, name: str, t_end: float) -> None:
    t_end /= float(job["radius"])
    if t_end > LATEST:
        raise ValueError(f"{name} must be at most {LATEST:g} × radius, not {t_end:g} × radius")
    if steps(job, t_end) > MOST_STEPS:
        raise ValueError(
            f"dt is too small, or the two mouths are too near: {name} would take over {MOST_STEPS:g} steps"
        )


def set_start(job: np.void, chi0: float, seed: int) -> None:
    job["n_right"], job["key"] = right_share(int(job["n"]), chi0), key_from(seed)


def set_window(job: np.void, t_burn: float, t_end: float, samples: int) -> None:
    check_reach(job, "t_end", t_end)
    job["t_burn"], job["t_end"], job["samples"] = t_burn / job["radius"], t_end / job["radius"], samples
    job["t_stop"], window = job["t_end"], job["t_end"] - job["t_burn"]
    if window < SHORTEST:
        raise ValueError(f"t_end must exceed t_burn by at least {SHORTEST:g} × radius")
    job["tick_rate"] = 2.0 ** min(52, 62 - int(job["n"]).bit_length()) / window  # so that N × ticks fits in 63 bits
    job["sample_rate"] = (samples - 1) / job["t_end"]


def cpu_seconds(job: np.void) -> float:
    """Roughly. It only sizes batches and scales estimates."""
    return 1e-9 * (
        3000
        + 60 * (job["visit_rate"] * job["t_end"] + job["n"])
        + 15 * job["bounce_rate"] * job["t_end"]
        + 150 * steps(job, float(job["t_end"]))
    )
