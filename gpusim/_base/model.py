"""How a model describes itself: its parameters, its options and its clocks.

Shared code learns all that it needs about a model from these records. Nothing heavy is imported here, since
`gpusim --help` reads this file.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Collection
from typing import Any, ClassVar, NamedTuple

from . import checks

# Each model enters itself here, under its name, when its class is defined.
MODELS: dict[str, type["Model"]] = {}


class Parameter(NamedTuple):
    """The description of one field of a model.

    A value that is no plain number, such as an urn or a graph, has the attribute `_text`. Files hold that text,
    and `check` turns it back into the value.
    """

    check: Callable[[str, Any], Any]  # Takes the name and a user's value, and returns the value or raises ValueError.
    symbol: str  # Stands in reports. A single letter is also the short flag.
    long_name: str  # Describes the coordinate in a result.
    label: str  # Labels an axis of a plot, with the symbol between two $.
    help: str
    roomy: Callable[..., Any] = max  # Picks, of several values, the one that restricts the other parameters least.
    shape: bool = False  # The value is never a number, so a sweep labels its values.
    whole: bool = False  # The value is a whole number.
    arrays: bool = False  # The value is a number or an array, as a network's threshold is.

    def field(self, default: Any = dataclasses.MISSING) -> Any:
        """Return the dataclass field that carries this description."""
        return dataclasses.field(default=default, metadata={"parameter": self})


class Option(NamedTuple):
    """The description of a setting of a run that only some models have."""

    help: str
    choices: tuple[str, ...] = ()  # The first choice is the default. Without choices, the default is None.
    from_start: str | None = None  # The value that the option takes by default when the start is a result that had it.


class Clock(NamedTuple):
    """A way to measure the length of a run, with the names of the two arguments that give the window on it."""

    unit: str
    whole: bool = False  # The clock counts in whole numbers.
    names: tuple[str, str] = "t_burn", "t_end"
    long_names: tuple[str, str] = "start of the averaging window", "end of the run"


class About(NamedTuple):
    """All that shared code knows about a model besides its parameters.

    The parts that are slow to import are named as "module:object", and are imported on first use.
    """

    name: str  # Stands in results, as the attribute `model`.
    command: str
    help: str
    scheme: str  # Names the function that returns the `Scheme` for a back end and the options.
    clocks: tuple[Clock, ...]
    usual_burn: str  # Describes the default burn-in in words.
    backends: tuple[str, ...] = ()  # The model has these back ends besides "auto", "cpu" and "cuda".
    options: dict[str, Option] = {}  # noqa: RUF012
    signed: tuple[str, ...] = ()  # These observables change their sign with the imbalance.
    censored: tuple[str, ...] = ()  # These observables are NaN where the run was too short to see them.
    overlays: str = ""  # Names the module whose `curves` and `borders` are the theory to draw over a sweep.
    # The long name of each dimension, such as `urn`, that the model's results may have besides the usual ones.
    dimensions: dict[str, str] = {}  # noqa: RUF012
    # The parameters that the model had in its first release. Never add to them: see `later_defaults`.
    first_parameters: tuple[str, ...] = ()

    @property
    def all_backends(self) -> tuple[str, ...]:
        return "auto", "cpu", "cuda", *self.backends


class Model:
    """The base of all models. Each is a frozen dataclass of `Parameter` fields, with `n` among them.

    The members stay private, since the subclasses are public.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _about: ClassVar[About]
    n: int

    def __init_subclass__(cls) -> None:
        if "_about" in vars(cls):
            MODELS[cls._about.name] = cls

    def __post_init__(self) -> None:
        for name, parameter in parameters(type(self)).items():
            object.__setattr__(self, name, parameter.check(name, getattr(self, name)))

    @classmethod
    def _as_stored(cls, **values: Any) -> "Model":
        """Return the model of a stored result, in order to describe or draw it."""
        return cls(**values)

    def _remark(self) -> str:
        """Return a line with which to end the report of a run."""
        return ""


def parameters(kind: type[Model]) -> dict[str, Parameter]:
    """Return the description of each of a model's parameters, in the order of its arguments."""
    return {name: field.metadata["parameter"] for name, field in kind.__dataclass_fields__.items() if field.metadata}


def sweepable(kind: type[Model]) -> dict[str, Parameter]:
    """Return the description of all that a grid may sweep: the parameters and `chi0`."""
    return parameters(kind) | {"chi0": START}


def plain(value: Any) -> Any:
    """Return a parameter's value as files hold it: a number, a text or None."""
    return getattr(value, "_text", value)


def from_text(value: Any) -> Any:
    """Undo `str` on a whole number, and return anything else as it is.

    A coordinate holds text only, even if some of the values along its axis are numbers and the others arrays.
    """
    if isinstance(value, str) and value.isdecimal():
        return int(value)
    return value


def values_of(model: Model) -> dict[str, Any]:
    """Return a model's parameters as files hold them."""
    return {name: plain(getattr(model, name)) for name in parameters(type(model))}


def later_defaults(kind: type[Model]) -> dict[str, Any]:
    """Return the default of each parameter that is not among the model's `first_parameters`.

    At its default, such a parameter is left out of a point's seed and out of the identity of stored work. So a
    parameter can be added to a model without changing any seed, and files that lack it still go on.
    """
    defaults = {}
    for name, parameter in parameters(kind).items():
        default = kind.__dataclass_fields__[name].default
        if name not in kind._about.first_parameters and default is not dataclasses.MISSING:
            defaults[name] = plain(parameter.check(name, default))
    return defaults


def kind_with(names: list[str], kinds: Collection[type[Model]], called: str | None = None) -> type[Model]:
    """Return the model whose name is `called`, or else the first of `kinds` that has all of these parameters."""

    def fit(kind: type[Model]) -> tuple[bool, bool]:
        has_all = set(names) <= parameters(kind).keys()
        has_last = set(names[-1:]) <= parameters(kind).keys()
        return has_all, has_last

    nearest = max((kind for kind in kinds if called in (None, kind._about.name)), key=fit)
    for name in names:
        if name not in parameters(nearest):
            owner = next(kind for kind in kinds if name in parameters(kind))
            raise ValueError(
                f"{name} is the {owner._about.name}'s, and does not go with the {nearest._about.name} model"
            )
    return nearest


def along(
    kind: type[Model], fixed: dict[str, Any], swept: dict[str, Any], predict: Callable[[Any], float]
) -> list[float]:
    """Return a prediction for each place along an axis on which the `swept` parameters move together.

    It is NaN where the model is impossible, or where the theory has nothing to say.
    """

    def prediction(point: dict[str, Any]) -> float:
        point.pop("chi0", None)
        try:
            model = kind(**fixed | point)
        except ValueError:
            return math.nan
        try:
            return predict(model)
        except checks.NoMeaning:
            return math.nan

    return [prediction(dict(zip(swept, values, strict=True))) for values in zip(*swept.values(), strict=True)]


def right_share(n: int, chi0: float) -> int:
    """Return the number of particles that start in the right urn."""
    return round(n * (1 + chi0) / 2)


START = Parameter(
    check=functools.partial(checks.real, low=-1, high=1),
    symbol="chi0",
    long_name="initial imbalance",
    label=r"start $\chi_0$",
    help="(N_R - N_L)/N at the start.",
)
PARTICLES = Parameter(
    check=functools.partial(checks.whole, low=1, high=10**8),
    symbol="N",
    long_name="number of particles N",
    label="particles $N$",
    help="Number of particles.",
    whole=True,
)
THRESHOLD = Parameter(
    check=checks.whole,
    symbol="T",
    long_name="threshold T",
    label="threshold $T$",
    help="Most inbound particles that a gate holds.",
    whole=True,
)
