"""The flags of a model's parameters and options. They are made from what each model declares about itself."""

from collections.abc import Callable, Iterable
from typing import Any

import click

from .._base.model import Model, Parameter, kind_with, parameters
from .options import Decorator, is_given, together
from .values import NUMBER, ParameterValue, WordOrNumbers


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parameter_flag(name: str, parameter: Parameter, default: Any = None) -> Decorator:
    """Return the flag of one parameter. A symbol of one letter, such as N, is its short form."""
    value_type = ParameterValue(name, parameter)
    if parameter.shape:
        return click.option(_flag(name), type=value_type, metavar="SHAPE|FILE", help=parameter.help)
    spellings = [_flag(name)]
    if len(parameter.symbol) == 1:
        spellings.append(f"-{parameter.symbol}")
    return click.option(*spellings, type=value_type, default=default, help=parameter.help)


def all_parameters(kinds: Iterable[type[Model]]) -> dict[str, Parameter]:
    """Return the parameters of several models. Where they share a name, the first model's is taken."""
    found: dict[str, Parameter] = {}
    for kind in kinds:
        for name, parameter in parameters(kind).items():
            found.setdefault(name, parameter)
    return found


def parameters_of(kind: type[Model], **defaults: float) -> Decorator:
    """Return the flags of one model's parameters, for `pop_model`."""
    flags = [
        _parameter_flag(name, parameter, defaults.get(name, getattr(kind, name, None)))
        for name, parameter in parameters(kind).items()
    ]
    return together(*flags)


def pop_model(kind: type[Model], flags: dict[str, Any]) -> Any:
    """Remove the flags of `parameters_of`, and return the model that they describe."""
    values = {name: flags.pop(name) for name in parameters(kind)}
    return kind(**{name: value for name, value in values.items() if value is not None})


def any_of(*kinds: type[Model], **defaults: float) -> Decorator:
    """Return --model and the flags of several models, for `pop_any_model`. The help shows the first's defaults."""
    names = click.Choice([kind._about.name for kind in kinds])
    further = [
        _parameter_flag(name, parameter)
        for name, parameter in all_parameters(kinds).items()
        if name not in parameters(kinds[0])
    ]
    return together(
        click.option("--model", type=names, help="[default: the first that has the given parameters]"),
        parameters_of(kinds[0], **defaults),
        *further,
    )


def pop_any_model(flags: dict[str, Any], *kinds: type[Model], needed: tuple[str, ...] = (), **defaults: Any) -> Any:
    """Remove the flags of `any_of`, and return the model that they describe.

    It is of the kind that --model names, or else of the first that has the given parameters and the `needed` ones.
    Parameters that were not given take their values from `defaults`, or else from that kind.
    """
    values = {name: flags.pop(name) for name in all_parameters(kinds)}
    given = {name: value for name, value in values.items() if is_given(name)}
    kind = kind_with([*given, *needed], kinds, flags.pop("model"))
    return kind(**defaults | given)


def parameter_name(*kinds: type[Model]) -> Callable[[str], str]:
    """Return a function that gives a parameter's name from that name, from its flag's spelling, or from its symbol."""
    known = {}
    for name, parameter in all_parameters(kinds).items():
        known[name] = name
        known[parameter.symbol] = name

    def parameter_called(text: str) -> str:
        name = known.get(text.replace("-", "_"))
        if name is None:
            raise ValueError(f"{text!r} is none of {', '.join(dict.fromkeys(known.values()))}")
        return name

    return parameter_called


def options_of(kind: type[Model]) -> Decorator:
    """Return the flags of the settings of a run that only this kind of model has, such as --gate."""
    flags = []
    for name, option in kind._about.options.items():
        if name == "precision":
            continue  # Every model's command has this flag, if only to refuse "mixed" by name.
        if option.choices:
            choices = click.Choice(option.choices)
            flags.append(click.option(_flag(name), type=choices, default=option.choices[0], help=option.help))
        elif option.from_start:
            flags.append(click.option(_flag(name), type=WordOrNumbers(), help=option.help))
        else:
            flags.append(click.option(_flag(name), type=NUMBER, help=option.help))
    return together(*flags)
