"""A run's settings, checked."""

from dataclasses import dataclass
from typing import Any

from .. import _backends, _checks, _jobs
from .._ehrenfest.model import Ehrenfest
from .._model import Billiard

Model = Billiard | Ehrenfest
MOST_REALIZATIONS, MOST_SAMPLES, MOST_EVENTS = 10**9, 10**6, 10**15


@dataclass(frozen=True)
class Settings:
    kind: str  # "stepped", "reference", "events" (the reference, on the paper's clock) or "ehrenfest"
    realizations: int
    t_burn: float | None  # None leaves it to each model; counts events for the kind "events"
    t_end: float | None
    chi0: float
    seed: int
    gate: str
    dt: float | None
    samples: int
    target: int | None


def _optional(check: Any, name: str, value: Any, *bounds: float) -> Any:
    return None if value is None else check(name, value, *bounds)


def _refuse(reason: str, **arguments: Any) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise ValueError(f"{name} {reason}")


def checked_settings(
    model: Model,
    realizations: Any = 1000,
    t_burn: Any = None,
    t_end: Any = None,
    chi0: Any = 0.5,
    seed: Any = None,
    backend: Any = "auto",
    gate: Any = "exact",
    dt: Any = None,
    samples: Any = 201,
    events_burn: Any = None,
    events_end: Any = None,
    target: Any = None,
) -> Settings:
    if not isinstance(model, Model):
        raise ValueError(f"model must be a Billiard or an Ehrenfest, not {_checks.shown(model)}")
    if isinstance(model, Ehrenfest):
        kind = "ehrenfest"
        _checks.choice("backend", backend, _backends.EHRENFEST)
        unused = {"gate": None if gate == "exact" else gate, "dt": dt}
        _refuse("is for the billiard only", **unused, events_burn=events_burn, events_end=events_end)
    else:
        kind = "reference" if _checks.choice("backend", backend, _backends.BILLIARD) == "reference" else "stepped"
        _refuse("is for the Ehrenfest model only", target=target)
        if kind == "stepped":
            _refuse("needs backend='reference', which counts events", events_burn=events_burn, events_end=events_end)
        elif events_burn is not None or events_end is not None:
            _refuse("does not go with events_burn and events_end: choose one clock", t_burn=t_burn, t_end=t_end)
            kind, t_burn, t_end = "events", events_burn, events_end

    first, last = window_names(kind)
    if kind in ("events", "ehrenfest"):
        t_burn = _optional(_checks.whole, first, t_burn, 0, MOST_EVENTS // 2)
        t_end = _optional(_checks.whole, last, t_end, 1, MOST_EVENTS)
    else:
        t_burn, t_end = _optional(_checks.real, first, t_burn, 0), _optional(_checks.positive, last, t_end)
    if t_burn is not None and t_end is not None and t_burn >= t_end:
        raise ValueError(f"{first} must be less than {last} = {t_end:g}, not {t_burn:g}")
    return Settings(
        kind,
        _checks.whole("realizations", realizations, 1, MOST_REALIZATIONS),
        t_burn,
        t_end,
        _checks.real("chi0", chi0, -1, 1),
        _checks.seed(seed),
        *_jobs.gate_rule(gate, dt),
        samples=_checks.whole("samples", samples, 2, MOST_SAMPLES),
        target=_optional(_checks.whole, "target", target),
    )


def window_names(kind: str) -> tuple[str, str]:
    return ("events_burn", "events_end") if kind == "events" else ("t_burn", "t_end")


def window(settings: Settings, model: Model) -> tuple[Any, Any]:
    """t_burn and t_end. One that is missing follows the paper, which averages over the last sixth of a run."""
    t_burn, t_end, counted = settings.t_burn, settings.t_end, settings.kind in ("events", "ehrenfest")
    if t_end is not None:
        return ((5 * t_end // 6 if counted else 5 * t_end / 6) if t_burn is None else t_burn), t_end
    usual: tuple[float, ...]
    if isinstance(model, Ehrenfest):
        usual = 100 * model.n, 120 * model.n  # steps: a hundred turns for each ball
    else:
        usual = tuple(map(int, _jobs.PAPER_EVENTS)) if counted else _jobs.paper_window(model)
    if t_burn is None:
        return usual[0], usual[1]
    return t_burn, max(usual[1], 6 * t_burn // 5 if counted else 6 * t_burn / 5)
