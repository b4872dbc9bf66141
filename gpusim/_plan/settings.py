"""Check the settings of an ensemble or a sweep, and choose its scheme."""

import itertools
import numbers
import pkgutil
from dataclasses import dataclass
from typing import Any

from .._base import checks
from .._base.model import START, Clock, Model
from .._base.scheme import SaveAt, Scheme
from .._model import MODELS

MOST_REALIZATIONS = 10**9
MOST_SAMPLES = 10**6
MOST_COUNTED = 10**15  # The longest run on a clock that counts in whole numbers.
Numbers = range | tuple[int, ...]  # The numbers of a run's realizations.


class _Usual(int):
    """A default that can be told from the same number given by the user."""


REALIZATIONS = _Usual(1000)


@dataclass(frozen=True)
class Settings:
    """The checked settings of a run. The window is on the scheme's clock, and None leaves it to each point."""

    scheme: Scheme
    backend: str
    numbers: Numbers
    t_burn: float | None
    t_end: float | None
    chi0: float
    seed: int
    samples: int

    @property
    def realizations(self) -> int:
        return len(self.numbers)

    def window(self, model: Model) -> tuple[Any, Any]:
        """Return t_burn and t_end. One that is missing follows the paper, which averages over a run's last sixth."""
        t_burn, t_end = self.t_burn, self.t_end
        whole = self.scheme.clock.whole
        if t_end is None:
            usual_burn, usual_end = self.scheme.usual_window(model)
            if t_burn is None:
                return usual_burn, usual_end
            t_end = max(usual_end, 6 * t_burn // 5 if whole else 6 * t_burn / 5)
        elif t_burn is None:
            t_burn = 5 * t_end // 6 if whole else 5 * t_end / 6
        return t_burn, t_end


def _refuse_foreign_option(model: Model, name: str, value: Any) -> None:
    """Raise a ValueError unless an option that this model lacks is at its default."""
    owners = [kind._about for kind in MODELS.values() if name in kind._about.options]
    if value is None or (owners and isinstance(value, str) and value in owners[0].options[name].choices[:1]):
        return
    if not owners:
        raise TypeError(f"no model has the option {name!r}")
    *others, last = (owner.name for owner in owners)
    names = f"{', the '.join(others)} and the {last}" if others else last
    raise ValueError(f"{name}={checks.shown(value)} is for the {names} only, not the {model._about.name} model")


def _check_model(model: Any) -> None:
    if not isinstance(model, Model):
        kinds = " or ".join(kind.__name__ for kind in MODELS.values())
        raise ValueError(f"model must be of type {kinds}, not {checks.shown(model)}")


def chosen_scheme(model: Model, backend: Any, options: dict[str, Any]) -> Scheme:
    """Return the model's scheme for this back end. `options` may hold other models' options, at their defaults."""
    _check_model(model)
    about = model._about
    for name, value in options.items():
        if name not in about.options:
            _refuse_foreign_option(model, name, value)
    own = {name: options.get(name, next(iter(option.choices), None)) for name, option in about.options.items()}
    return pkgutil.resolve_name(about.scheme)(checks.choice("backend", backend, about.all_backends), **own)


def with_options_of(start: Any, model: Model, given: dict[str, Any]) -> dict[str, Any]:
    """Return the given settings, and the options that a run takes over from the result that it goes on from."""
    _check_model(model)
    taken = {}
    for name, option in model._about.options.items():
        start_had_it = name in getattr(start, "attrs", ()) or f"origin_{name}" in getattr(start, "data_vars", ())
        if option.from_start and start_had_it and given.get(name) is None:
            taken[name] = option.from_start
    return given | taken


def _checked_numbers(realizations: Any) -> range:
    if not isinstance(realizations, range):
        return range(checks.whole("realizations", realizations, 1, MOST_REALIZATIONS))
    if not realizations or realizations.step < 0 or realizations[0] < 0 or realizations[-1] >= MOST_REALIZATIONS:
        raise ValueError(
            f"realizations must be a rising range of one or more numbers from 0 to below {MOST_REALIZATIONS:,}, "
            f"not {checks.shown(realizations)}"
        )
    return realizations


def _one_or_more(name: str, values: Any, most: int, noun: str) -> list[Any]:
    """Return one number, or the numbers of an iterable, as a list."""
    is_one = isinstance(values, numbers.Real) or getattr(values, "ndim", None) == 0
    listed = checks.listed(name, [values] if is_one else values, most)
    if len(listed) > most:
        raise ValueError(f"{name} must be at most {most:,} {noun}")
    return listed


def _checked_snapshots(times: Any, clock: Clock) -> tuple[float, ...]:
    if times is None or (isinstance(times, list | tuple) and not times):
        return ()
    check = checks.whole if clock.whole else checks.real
    found = tuple(check("snapshots", time, 0) for time in _one_or_more("snapshots", times, MOST_SAMPLES, "times"))
    for earlier, later in itertools.pairwise(found):
        if later <= earlier:
            raise ValueError(f"snapshots must be times in rising order, but {later:g} follows {earlier:g}")
    return found


def _checked_visits(visits: Any) -> bool | str:
    if isinstance(visits, str) and visits in ("all", "crossings"):  # A result's attributes write True as "all".
        return True if visits == "all" else visits
    try:
        return checks.flag("visits", visits)
    except ValueError:
        raise ValueError(f"visits must be True, False or 'crossings', not {checks.shown(visits)}") from None


def _checked_particles(particles: Any) -> tuple[int, ...]:
    """Return the indices of the chosen particles in rising order, or none if all are kept."""
    if particles is None:
        return ()
    listed = _one_or_more("particles", particles, 10**7, "indices")
    found = sorted(checks.whole("particles", particle) for particle in listed)
    for earlier, later in itertools.pairwise(found):
        if later == earlier:
            raise ValueError(f"particles has the index {later} twice")
    return tuple(found)


def _checked_window(clock: Clock, given: dict[str, Any]) -> tuple[Any, Any]:
    """Return the start and the end of the window on the scheme's clock, each None if it was not given."""
    first, last = clock.names
    for name in ("t_burn", "t_end"):
        if given.get(name) is not None and name not in clock.names:
            raise ValueError(f"{name} does not go with {first} and {last}: choose one clock")
    t_burn, t_end = given.get(first), given.get(last)
    if t_burn is not None:
        t_burn = checks.whole(first, t_burn, 0, MOST_COUNTED // 2) if clock.whole else checks.real(first, t_burn, 0)
    if t_end is not None:
        t_end = checks.whole(last, t_end, 1, MOST_COUNTED) if clock.whole else checks.positive(last, t_end)
    if t_burn is not None and t_end is not None and t_burn >= t_end:
        raise ValueError(f"{first} must be less than {last} = {t_end:g}, not {t_burn:g}")
    return t_burn, t_end


def _check_offered(scheme: Scheme, model: Model) -> None:
    """Refuse a log or a choice of particles that the scheme would ignore."""
    saved = {dimension for variable in scheme.saved_variables().values() for dimension in variable.dimensions}
    if scheme.save_at.visits and "visit" not in saved:
        raise ValueError(f"visits are not logged for the {model._about.name} model, which has no gates")
    if scheme.save_at.particles and not saved & {"particle", "visit"}:
        raise ValueError("particles chooses whom to keep in snapshots and in the log of visits, and this run has none")


def checked_settings(
    model: Model,
    realizations: Any = REALIZATIONS,
    t_burn: Any = None,
    t_end: Any = None,
    chi0: Any = 0.5,
    seed: Any = None,
    backend: Any = "auto",
    samples: Any = 201,
    snapshots: Any = None,
    counts: Any = False,
    visits: Any = False,
    particles: Any = None,
    **options: Any,
) -> Settings:
    """Return the arguments of `simulate` as `Settings`, or raise a ValueError that names the bad one."""
    scheme = chosen_scheme(model, backend, options)
    t_burn, t_end = _checked_window(scheme.clock, options | {"t_burn": t_burn, "t_end": t_end})
    scheme.save_at = SaveAt(
        times=_checked_snapshots(snapshots, scheme.clock),
        counts=checks.flag("counts", counts),
        visits=_checked_visits(visits),
        particles=_checked_particles(particles),
    )
    _check_offered(scheme, model)
    return Settings(
        scheme=scheme,
        backend=backend,
        numbers=_checked_numbers(realizations),
        t_burn=t_burn,
        t_end=t_end,
        chi0=START.check("chi0", chi0),
        seed=checks.seed(seed),
        samples=checks.whole("samples", samples, 2, MOST_SAMPLES),
    )
