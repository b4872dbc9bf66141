"""Flags that several commands share. Values are only parsed here; the library checks them."""

import contextlib
import decimal
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from .._base.model import Model, Parameter, kind_with, parameters

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Number(click.ParamType):
    """An int where the text is a whole number, as 1e4 is, and else a float."""

    name = "number"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if not isinstance(value, str):
            return value
        with contextlib.suppress(decimal.InvalidOperation, ValueError):
            exact = decimal.Decimal(value)
            return (
                int(exact)
                if exact.is_finite() and exact.adjusted() < 40 and exact == exact.to_integral()
                else float(value)
            )
        return self.fail(
            f"{value!r} is not a number" + "; write a decimal point, as in 0.5" * ("," in value), param, ctx
        )


class Realizations(Number):
    name = "number|first:stop"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if not isinstance(value, str) or ":" not in value:
            return super().convert(value, param, ctx)
        parts = [NUMBER.convert(part, param, ctx) for part in (value if value[0] != ":" else "0" + value).split(":")]
        if len(parts) > 3 or not all(isinstance(part, int) for part in parts) or parts[2:] == [0]:
            self.fail(f"{value!r} is no range; write whole numbers, as in 200:300", param, ctx)
        return range(*parts)


class Times(click.ParamType):
    name = "t,t,..."

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return [NUMBER.convert(part, param, ctx) for part in value.replace(",", " ").split()]


class HomePath(click.Path):
    """With ~ expanded, also where quotes or an = kept the shell from doing so."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return Path(os.path.expanduser(value))


NUMBER, PATH = Number(), HomePath()


def number(*names: str, default: float | None = None, help: str) -> Decorator:
    return click.option(*names, type=NUMBER, default=default, help=help)


def realizations(default: int | None, help: str) -> Decorator:
    return click.option("--realizations", type=Realizations(), default=default, help=help + " 200:300 runs just those.")


def is_given(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) != click.core.ParameterSource.DEFAULT


def take_watching(flags: dict[str, Any]) -> dict[str, Any]:
    """Those of `watching` that were given, as the library takes them."""
    start, snapshots, counts = (flags.pop(name) for name in ("start", "snapshots", "counts"))
    found: dict[str, Any] = {"snapshots": [time for times in snapshots for time in times], "counts": counts}
    found = {name: value for name, value in found.items() if value}
    if start is not None:
        from .._storage.starts import read_start

        found["start"] = read_start(start)
    return found


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _parameter(name: str, parameter: Parameter, *short: str, default: Any = None) -> Decorator:
    if parameter.shape:
        return click.option(_flag(name), metavar="SHAPE", help=parameter.help)
    return number(_flag(name), *short, default=default, help=parameter.help)


def parameters_of(kind: type[Model], **defaults: float) -> Decorator:
    flags = []
    for name, parameter in parameters(kind).items():
        short = [f"-{parameter.symbol}"] * (len(parameter.symbol) == 1)
        flags.append(_parameter(name, parameter, *short, default=defaults.get(name, getattr(kind, name))))
    return together(*flags)


def any_of(*kinds: type[Model], **defaults: float) -> Decorator:
    """The flags of several models, for `take_any`. The defaults that are shown are the first one's."""
    others = {name: p for kind in kinds for name, p in parameters(kind).items() if name not in parameters(kinds[0])}
    names = click.Choice([kind._about.name for kind in kinds])
    return together(
        click.option("--model", type=names, help="[default: the first that has the given parameters]"),
        parameters_of(kinds[0], **defaults),
        *(_parameter(name, parameter) for name, parameter in others.items()),
    )


def parameter_name(*kinds: type[Model]) -> Callable[[str], str]:
    """Takes a parameter's name, its flag's or its symbol."""
    known = {spelling: name for kind in kinds for name, p in parameters(kind).items() for spelling in (name, p.symbol)}

    def parameter(text: str) -> str:
        if (name := known.get(text.replace("-", "_"))) is None:
            raise ValueError(f"{text!r} is none of {', '.join(dict.fromkeys(known.values()))}")
        return name

    return parameter


def take_any(flags: dict[str, Any], *kinds: type[Model], needed: tuple[str, ...] = (), **defaults: Any) -> Any:
    """Parameters that were not given are `defaults`, or else the chosen model's own."""
    values = {name: flags.pop(name) for name in dict.fromkeys(name for kind in kinds for name in parameters(kind))}
    given = {name: value for name, value in values.items() if is_given(name)}
    return kind_with([*given, *needed], kinds, flags.pop("model"))(**defaults | given)


def options_of(kind: type[Model]) -> Decorator:
    return together(
        *(
            click.option(
                _flag(name),
                type=click.Choice(choices) if choices else NUMBER,
                default=next(iter(choices), None),
                help=help,
            )
            for name, (help, choices, _) in kind._about.options.items()
            if name != "precision"  # every model's command takes it, if only to refuse "mixed" by name
        )
    )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def backend(*choices: str, default: str | None = "auto") -> Decorator:
    return click.option(
        "--backend", type=click.Choice(("auto", "cpu", "cuda", *choices)), default=default, help="Engine."
    )


def _device(context: Any, option: Any, value: str | None) -> Any:
    return int(value) if value and value.isdecimal() and len(value) < 10 else value


def take_model(kind: type[Model], flags: dict[str, Any]) -> Any:
    values = {name: flags.pop(name) for name in parameters(kind)}
    return kind(**{name: value for name, value in values.items() if value is not None})


def precision_flag(default: str | None = "double") -> Decorator:
    return click.option(
        "--precision",
        type=click.Choice(("double", "mixed")),
        default=default,
        help="'mixed' has flights in float32 and times in float64.",
    )


precision = precision_flag()
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
plot = click.option("--plot", type=PATH, help="Save a picture of the result to this file.")
quiet = click.option("--quiet", "-q", is_flag=True, help="Show no progress bar.")
overwrite = click.option("--overwrite", is_flag=True, help="Replace results that come from other settings.")
seed = number("--seed", help="Up to 128 bits.  [default: a new one]")
computers = together(
    number("--workers", help="CPU threads.  [default: one for each core]"),
    click.option("--device", metavar="NUMBER|all", callback=_device, help="Which GPU to use."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."),
)
watching = together(
    click.option("--start", type=PATH, help="Start from a result's last snapshot, or from an array in a .npy file."),
    click.option("--snapshots", type=Times(), multiple=True, help="Times at which to note every particle."),
    click.option("--counts", is_flag=True, help="Note the cumulative crossings and reversals with each sample."),
)
output = together(
    click.option("--out", "-o", type=PATH, help="Save to a .nc or .csv file; the same command then resumes."),
    overwrite,
    quiet,
)


@contextlib.contextmanager
def own_style() -> Iterator[None]:
    """Matplotlib at its defaults. Commands draw without a screen or TeX, whatever the user has set for other work."""
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib.style
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    with matplotlib.style.context("default"):
        yield


def drawing(path: Path | None) -> Callable[[Any], None] | None:
    """Check --plot before the work, and return what then draws a Dataset."""
    if path is None:
        return None
    click.get_current_context().with_resource(own_style())
    from .._pictures.saving import fitting_picture, picture_path, save

    picture_path("plot", path)
    return lambda result: save(fitting_picture(result), path)


def cluster(address: str | None) -> contextlib.AbstractContextManager[Any]:
    """A Dask client, or None for this machine."""
    if address is None:
        return contextlib.nullcontext()
    from .._run.cluster import connect

    return connect(address)
