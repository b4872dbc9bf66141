"""Flags that several commands share. Values are only parsed here; the library checks them."""

import contextlib
import decimal
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from .._base.model import Model, kind_with, parameters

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


class HomePath(click.Path):
    """With ~ expanded, also where quotes or an = kept the shell from doing so."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return Path(os.path.expanduser(value))


NUMBER, PATH = Number(), HomePath()


def number(*names: str, default: float | None = None, help: str) -> Decorator:
    return click.option(*names, type=NUMBER, default=default, help=help)


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def parameters_of(kind: type[Model], **defaults: float) -> Decorator:
    flags = []
    for name, parameter in parameters(kind).items():
        short = [f"-{parameter.symbol}"] * (len(parameter.symbol) == 1)
        flags.append(number(_flag(name), *short, default=defaults.get(name, getattr(kind, name)), help=parameter.help))
    return together(*flags)


def any_of(*kinds: type[Model], **defaults: float) -> Decorator:
    """The flags of several models, for `take_any`. The defaults that are shown are the first one's."""
    others = {name: p for kind in kinds for name, p in parameters(kind).items() if name not in parameters(kinds[0])}
    names = click.Choice([kind._about.name for kind in kinds])
    return together(
        click.option("--model", type=names, help="[default: the first that has the given parameters]"),
        parameters_of(kinds[0], **defaults),
        *(number(_flag(name), help=parameter.help) for name, parameter in others.items()),
    )


def take_any(flags: dict[str, Any], *kinds: type[Model], **defaults: float) -> Any:
    """Parameters that were not given are `defaults`, or else the chosen model's own."""
    values = {name: flags.pop(name) for name in dict.fromkeys(name for kind in kinds for name in parameters(kind))}
    source, default = click.get_current_context().get_parameter_source, click.core.ParameterSource.DEFAULT
    given = {name: value for name, value in values.items() if source(name) != default}
    return kind_with(list(given), kinds, flags.pop("model"))(**defaults | given)


def options_of(kind: type[Model]) -> Decorator:
    return together(
        *(
            click.option(
                _flag(name),
                type=click.Choice(choices) if choices else NUMBER,
                default=next(iter(choices), None),
                help=help,
            )
            for name, (help, choices) in kind._about.options.items()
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
    return kind(**{name: flags.pop(name) for name in parameters(kind)})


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
