"""The flags that several commands share, apart from those of a model's parameters."""

from collections.abc import Callable
from typing import Any

import click

from .values import NUMBER, PATH, Indices, NumberOrRange, Numbers, WordOrNumbers

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    """Return one decorator that adds the flags of several, in the order in which they are given."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def is_given(name: str) -> bool:
    """Return whether the user gave this flag of the running command, as opposed to leaving it at its default."""
    return click.get_current_context().get_parameter_source(name) != click.core.ParameterSource.DEFAULT


def number(*names: str, default: float | None = None, help: str) -> Decorator:
    return click.option(*names, type=NUMBER, default=default, help=help)


def realizations(default: int | None, help: str) -> Decorator:
    return click.option(
        "--realizations", type=NumberOrRange(), default=default, help=f"{help} 200:300 runs just those."
    )


def backend(*further: str, default: str | None = "auto") -> Decorator:
    """Return the flag --backend, with the back ends that every model has and the `further` ones."""
    choices = click.Choice(("auto", "cpu", "cuda", *further))
    return click.option("--backend", type=choices, default=default, help="Which engine to use.")


def precision(default: str | None = "double") -> Decorator:
    choices = click.Choice(("double", "mixed"))
    help = "'mixed' has flights in float32 and times in float64."
    return click.option("--precision", type=choices, default=default, help=help)


def _device_number(context: Any, option: Any, value: str | None) -> int | str | None:
    """Return a GPU's number as an int, and any other text for the library to judge."""
    if value and value.isdecimal() and len(value) < 10:
        return int(value)
    return value


as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
plot = click.option("--plot", type=PATH, help="Save a picture of the result to this file.")
quiet = click.option("--quiet", "-q", is_flag=True, help="Show no progress bar.")
overwrite = click.option("--overwrite", is_flag=True, help="Replace results that come from other settings.")
seed = number("--seed", help="A whole number of up to 128 bits.  [default: a new one]")
max_seconds = number("--max-seconds", help="Stop after this long, with what is known.")
speeds = click.option(
    "--speeds", type=WordOrNumbers(), help="maxwell, or one speed for each particle, typed out or in a file."
)
hardware = together(
    number("--workers", help="The number of CPU threads.  [default: one for each core]"),
    click.option("--device", metavar="NUMBER|all", callback=_device_number, help="Which GPU to use."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."),
)


def output(formats: str = ".nc or .csv") -> Decorator:
    """Return the flags that say where a result is saved, and whether progress is shown."""
    out = click.option("--out", "-o", type=PATH, help=f"Save to a {formats} file; the same command then resumes.")
    return together(out, overwrite, quiet)


start_and_recording = together(
    click.option(
        "--start",
        type=PATH,
        help="Start from a result's last snapshot, or from the rows in a CSV, text, .npy or .npz file.",
    ),
    click.option("--snapshots", type=Numbers(), multiple=True, help="Times at which to save every particle."),
    click.option("--counts", is_flag=True, help="Save the cumulative crossings and reversals with each sample."),
    click.option(
        "--visits",
        type=click.Choice(("all", "crossings")),
        is_flag=False,
        flag_value="all",
        help="Log the gate visits of the window: all of them, which is the default, or only those that cross.",
    ),
    click.option("--particles", type=Indices(), help="Keep only these particles in the snapshots and the log."),
)


def pop_start_and_recording(flags: dict[str, Any]) -> dict[str, Any]:
    """Remove the flags of `start_and_recording`, and return those that were given as the library's arguments."""
    arguments: dict[str, Any] = {}
    start = flags.pop("start")
    if start is not None:
        from .._storage.starts import read_start

        arguments["start"] = read_start(start)
    snapshots = [time for times in flags.pop("snapshots") for time in times]
    if snapshots:
        arguments["snapshots"] = snapshots
    if flags.pop("counts"):
        arguments["counts"] = True
    visits = flags.pop("visits")
    if visits is not None:
        arguments["visits"] = True if visits == "all" else visits
    particles = flags.pop("particles")
    if particles is not None:
        arguments["particles"] = particles
    return arguments
