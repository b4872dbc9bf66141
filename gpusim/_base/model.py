"""How a model describes itself. Nothing heavy is imported, since `gpusim --help` reads this."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Collection
from typing import Any, ClassVar, NamedTuple

from . import checks

MODELS: dict[str, type["Model"]] = {}


class Parameter(NamedTuple):
    check: Callable[[str, Any], Any]  # of this value alone
    symbol: str  # in reports; a single letter is also the short flag
    long_name: str  # in results
    label: str  # of an axis, with the symbol between $
    help: str
    roomy: Callable[..., Any] = max  # which of several values leaves most room for the other parameters
    shape: bool = False  # no number: it has a `_text`, which `check` takes back, and a sweep labels its values
    whole: bool = False

    def field(self, default: Any) -> Any:
        return dataclasses.field(default=default, metadata={"parameter": self})


class Option(NamedTuple):
    """A setting of a run that only some models have."""

    help: str
    choices: tuple[str, ...] = ()  # the first is the default; with none it is a number, or None


class Clock(NamedTuple):
    unit: str
    whole: bool = False
    names: tuple[str, str] = "t_burn", "t_end"
    long_names: tuple[str, str] = "start of the averaging window", "end of the run"


class About(NamedTuple):
    """The heavy parts are named as "module:object", and imported on first use."""

    name: str  # in results
    command: str
    help: str
    scheme: str  # gives the `Scheme` for a back end and the options
    clocks: tuple[Clock, ...]
    usual_burn: str  # in words
    backends: tuple[str, ...] = ()  # besides "auto", "cpu" and "cuda"
    options: dict[str, Option] = {}  # noqa: RUF012
    signed: tuple[str, ...] = ()  # observables whose sign is that of the imbalance
    censored: tuple[str, ...] = ()  # observables that are NaN where the run was too short to see them
    overlays: str = ""  # has `curves` and `borders`, the theory to draw over a sweep

    @property
    def all_backends(self) -> tuple[str, ...]:
        return "auto", "cpu", "cuda", *self.backends


class Model:
    """A frozen dataclass of `Parameter` fields, `n` among them. Members stay private, as subclasses are public."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _about: ClassVar[About]
    n: int

    def __init_subclass__(cls) -> None:
        if "_about" in vars(cls):
            MODELS[cls._about.name] = cls

    def __post_init__(self) -> None:
        for name, parameter in parameters(type(self)).items():
            object.__setattr__(self, name, parameter.check(name, getattr(self, name)))

    def _remark(self) -> str:
        """A line to end the report of a run."""
        return ""


def parameters(kind: type[Model]) -> dict[str, Parameter]:
    return {name: field.metadata["parameter"] for name, field in kind.__dataclass_fields__.items() if field.metadata}


def plain(value: Any) -> Any:
    """A parameter's value as files hold it."""
    return getattr(value, "_text", value)


def values_of(model: Model) -> dict[str, Any]:
    return {name: plain(getattr(model, name)) for name in parameters(type(model))}


def sweepable(kind: type[Model]) -> dict[str, Parameter]:
    return parameters(kind) | {"chi0": START}


def kind_with(names: list[str], kinds: Collection[type[Model]], called: str | None = None) -> type[Model]:
    """The one so called, or else the first that has all of these parameters."""
    allowed = [kind for kind in kinds if called in (None, kind._about.name)]
    nearest = max(
        allowed, key=lambda kind: (set(names) <= parameters(kind).keys(), set(names[-1:]) <= parameters(kind).keys())
    )
    for odd in (name for name in names if name not in parameters(nearest)):
        owner = next(kind for kind in kinds if odd in parameters(kind))
        raise ValueError(f"{odd} is the {owner._about.name}'s, and does not go with the {nearest._about.name} model")
    return nearest


def along(
    kind: type[Model], fixed: dict[str, Any], swept: dict[str, Any], predict: Callable[[Any], float]
) -> list[float]:
    """A prediction as some parameters run through their values together, with NaN where there is none."""
    found = []
    for values in zip(*swept.values(), strict=True):
        found.append(float("nan"))
        try:
            model = kind(**fixed | {name: value for name, value in zip(swept, values, strict=True) if name != "chi0"})
        except ValueError:
            continue
        with contextlib.suppress(checks.NoMeaning):
            found[-1] = predict(model)
    return found


def right_share(n: int, chi0: float) -> int:
    return round(n * (1 + chi0) / 2)


START = Parameter(
    functools.partial(checks.real, low=-1, high=1),
    "chi0",
    "initial imbalance",
    r"start $\chi_0$",
    "(N_R - N_L)/N at the start.",
)
PARTICLES = Parameter(
    functools.partial(checks.whole, low=1, high=10**8),
    "N",
    "number of particles N",
    "particles $N$",
    "Number of particles.",
    whole=True,
)
THRESHOLD = Parameter(
    checks.whole, "T", "threshold T", "threshold $T$", "Most inbound particles that a gate holds.", whole=True
)
