"""A run's settings, checked."""

import pkgutil
from dataclasses import dataclass
from typing import Any

from .._base import checks
from .._base.model import START, Model
from .._base.scheme import Scheme
from .._model import MODELS

MOST_REALIZATIONS, MOST_SAMPLES, MOST_TICKS = 10**9, 10**6, 10**15


@dataclass(frozen=True)
class Settings:
    scheme: Scheme
    backend: str
    realizations: int
    t_burn: float | None  # on the scheme's clock; None leaves it to each model
    t_end: float | None
    chi0: float
    seed: int
    samples: int

    def window(self, model: Model) -> tuple[Any, Any]:
        """t_burn and t_end. One that is missing follows the paper, which averages over the last sixth of a run."""
        t_burn, t_end, whole = self.t_burn, self.t_end, self.scheme.clock.whole
        if t_end is not None:
            return ((5 * t_end // 6 if whole else 5 * t_end / 6) if t_burn is None else t_burn), t_end
        usual = self.scheme.usual_window(model)
        return usual if t_burn is None else (t_burn, max(usual[1], 6 * t_burn // 5 if whole else 6 * t_burn / 5))


def chosen_scheme(model: Model, backend: Any, options: dict[str, Any]) -> Scheme:
    """`options` may hold those of other models too, at their defaults."""
    if not isinstance(model, Model):
        raise ValueError(
            f"model must be of type {' or '.join(k.__name__ for k in MODELS.values())}, not {checks.shown(model)}"
        )
    about = model._about
    for name in options.keys() - about.options.keys():
        owners = [kind._about for kind in MODELS.values() if name in kind._about.options]
        if options[name] is not None and options[name] not in owners[0].options[name].choices[:1]:
            names = " and the ".join(owner.name for owner in owners)
            raise ValueError(
                f"{name}={checks.shown(options[name])} is for the {names} only, not the {about.name} model"
            )
    own = {name: options.get(name, next(iter(option.choices), None)) for name, option in about.options.items()}
    return pkgutil.resolve_name(about.scheme)(checks.choice("backend", backend, about.all_backends), **own)


def checked_settings(
    model: Model,
    realizations: Any = 1000,
    chi0: Any = 0.5,
    seed: Any = None,
    backend: Any = "auto",
    samples: Any = 201,
    **more: Any,
) -> Settings:
    times = {name: more.pop(name, None) for name in ("t_burn", "t_end")}
    scheme = chosen_scheme(model, backend, more)
    first, last = scheme.clock.names
    for name in (name for name, value in times.items() if value is not None and name not in (first, last)):
        raise ValueError(f"{name} does not go with {first} and {last}: choose one clock")
    t_burn, t_end, whole = (times | more).get(first), (times | more).get(last), scheme.clock.whole
    if t_burn is not None:
        t_burn = checks.whole(first, t_burn, 0, MOST_TICKS // 2) if whole else checks.real(first, t_burn, 0)
    if t_end is not None:
        t_end = checks.whole(last, t_end, 1, MOST_TICKS) if whole else checks.positive(last, t_end)
    if t_burn is not None and t_end is not None and t_burn >= t_end:
        raise ValueError(f"{first} must be less than {last} = {t_end:g}, not {t_burn:g}")
    realizations = checks.whole("realizations", realizations, 1, MOST_REALIZATIONS)
    samples = checks.whole("samples", samples, 2, MOST_SAMPLES)
    return Settings(scheme, backend, realizations, t_burn, t_end, START.check("chi0", chi0), checks.seed(seed), samples)
