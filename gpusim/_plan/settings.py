"""A run's settings, checked."""

import itertools
import numbers
import pkgutil
from dataclasses import dataclass
from typing import Any

from .._base import checks
from .._base.model import START, Model
from .._base.scheme import SaveAt, Scheme
from .._model import MODELS

MOST_REALIZATIONS, MOST_SAMPLES, MOST_TICKS = 10**9, 10**6, 10**15


class _Usual(int):
    """A default, which can be told from the same number given."""


REALIZATIONS = _Usual(1000)


@dataclass(frozen=True)
class Settings:
    scheme: Scheme
    backend: str
    numbers: range  # of the realizations
    t_burn: float | None  # on the scheme's clock; None leaves it to each model
    t_end: float | None
    chi0: float
    seed: int
    samples: int

    @property
    def realizations(self) -> int:
        return len(self.numbers)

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


def _checked_numbers(realizations: Any) -> range:
    if not isinstance(realizations, range):
        return range(checks.whole("realizations", realizations, 1, MOST_REALIZATIONS))
    if not realizations or realizations.step < 0 or realizations[0] < 0 or realizations[-1] >= MOST_REALIZATIONS:
        raise ValueError(
            f"realizations must be a rising range of one or more numbers from 0 to below {MOST_REALIZATIONS:,}, "
            f"not {checks.shown(realizations)}"
        )
    return realizations


def _checked_snapshots(times: Any, whole: bool) -> tuple[float, ...]:
    if times is None or (isinstance(times, list | tuple) and not times):
        return ()
    alone = isinstance(times, numbers.Real) or getattr(times, "ndim", None) == 0
    listed = checks.listed("snapshots", [times] if alone else times, MOST_SAMPLES)
    if len(listed) > MOST_SAMPLES:
        raise ValueError(f"snapshots must be at most {MOST_SAMPLES:,} times")
    found = tuple((checks.whole if whole else checks.real)("snapshots", time, 0) for time in listed)
    for earlier, later in itertools.pairwise(found):
        if later <= earlier:
            raise ValueError(f"snapshots must be times in rising order, but {later:g} follows {earlier:g}")
    return found


def checked_settings(
    model: Model,
    realizations: Any = REALIZATIONS,
    chi0: Any = 0.5,
    seed: Any = None,
    backend: Any = "auto",
    samples: Any = 201,
    snapshots: Any = None,
    counts: Any = False,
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
    scheme.save_at = SaveAt(_checked_snapshots(snapshots, whole), checks.flag("counts", counts))
    samples = checks.whole("samples", samples, 2, MOST_SAMPLES)
    chi0, seed = START.check("chi0", chi0), checks.seed(seed)
    return Settings(scheme, backend, _checked_numbers(realizations), t_burn, t_end, chi0, seed, samples)
