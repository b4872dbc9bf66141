"""`gpusim switching` and `gpusim coexistence`, which measure how long the two phases last."""

import math
from collections.abc import Callable
from typing import Any

import click

from .._model import MODELS
from . import model_flags, options, report, resources
from .options import number
from .report import cell
from .values import NUMBER

KINDS = tuple(MODELS.values())
PHASES = ("homogeneous", "polarized")
DIGITS_AT_EQUAL_ODDS = {"value": 7, "lifetime": 3, "barrier": 3}

Summary = dict[str, Any]  # This is what --json prints.

shared_flags = options.together(
    model_flags.any_of(*KINDS),
    click.option(
        "--marks",
        type=NUMBER,
        nargs=2,
        metavar="LOW HIGH",
        help="The values of |N_R - N_L|/N at which the phases begin.  [default: the basins' medians]",
    ),
    number("--rtol", default=0.2, help="The relative standard error to reach."),
    options.seed,
    click.option("--method", type=click.Choice(("auto", "split", "direct")), default="auto", help="How to measure."),
    number("--kick", default=1e-3, help="The displacement that parts a replica from its parent, in urn radii."),
    options.max_seconds,
    options.backend("numpy"),
    options.precision(),
    options.hardware,
    options.output(".nc"),
    options.plot,
    options.as_json,
)


def measure(
    function: Callable[..., Any],
    summarize: Callable[[Any], Summary],
    echo: Callable[[Summary], None],
    flags: dict[str, Any],
    needed: tuple[str, ...] = (),
) -> None:
    """Call a function of the library with a command's flags, then print its result and save any picture of it.

    `needed` names parameters that the model must have, although no flag gives them.
    """
    model = model_flags.pop_any_model(flags, *KINDS, needed=needed)
    save_picture = resources.picture_saver(flags.pop("plot"))
    as_json = flags.pop("as_json")
    quiet = flags.pop("quiet")
    with resources.cluster(flags.pop("scheduler")) as client:
        result = function(model, client=client, progress=not quiet, **flags)
    if as_json:
        report.echo_json(summarize(result))
    else:
        echo(summarize(result))
    if save_picture:
        save_picture(result)


def _summarize_switching(result: Any) -> Summary:
    summary = report.attributes(result)
    for phase in result.phase.values.tolist():
        of_phase = result.sel(phase=phase)
        summary[phase] = report.by_statistic(of_phase.lifetime)
        summary[phase] |= {name: of_phase[name].item() for name in ("method", "repeats", "ancestors")}
    for name in ("displacement", "probability", "probability_sem"):
        summary[name] = result[name].values.tolist()
    return summary


def _echo_switching(summary: Summary) -> None:
    low, high = summary["marks"]
    marks = "no marks" if math.isnan(low) else f"marks {low:.6g} and {high:.6g}"
    click.echo(report.model_and_method_line(summary))
    click.echo(f"{marks}, seed {summary['seed']}")
    click.echo(f"\n{'':14}{'lifetime':>11}{'std. error':>12}    {'95% interval':24}method")
    for phase in PHASES:
        row = summary[phase]
        interval = "-" if math.isnan(row["low"]) else f"{row['low']:.3g} to {row['high']:.3g}"
        method = f"{row['method']}, {row['repeats']} repeats"
        click.echo(f"{phase:14}{cell(row['mean']):>11}{cell(row['sem']):>12}    {interval:24}{method}")
    click.echo(f"\nback end {summary['backend'] or 'none'}; simulated time {summary['simulated_time']:.3g}")


@click.command()
@shared_flags
def switching(**flags: Any) -> None:
    """Measure how long the homogeneous and the polarized phase last."""
    from .._lifetimes.calls import switching

    measure(switching, _summarize_switching, _echo_switching, flags)


def _summarize_coexistence(result: Any) -> Summary:
    summary = report.attributes(result)
    for name in DIGITS_AT_EQUAL_ODDS:
        summary[name] = report.by_statistic(result[name])
    summary["runs"] = []
    columns = (result[name].values.tolist() for name in ("run_value", "run_ahead", "run_lifetime"))
    for value, ahead, lifetimes in zip(*columns, strict=True):
        means = {phase: statistics[0] for phase, statistics in zip(PHASES, lifetimes, strict=True)}
        summary["runs"].append({"value": value, "ahead": ahead, **means})
    return summary


def _echo_coexistence(summary: Summary) -> None:
    click.echo(f"{report.model_line(summary)}; seed {summary['seed']}")
    click.echo(f"\n{summary['parameter']:>14}{'ahead':>13}" + "".join(f"{phase:>13}" for phase in PHASES))
    for run in summary["runs"]:
        click.echo(f"{run['value']:14.8g}{run['ahead']:>13}" + "".join(f"{cell(run[phase]):>13}" for phase in PHASES))
    click.echo(f"\n{'at equal odds':14}{'mean':>13}{'std. error':>13}    95% interval")
    for name, digits in DIGITS_AT_EQUAL_ODDS.items():
        row = summary[name]
        label = summary["parameter"] if name == "value" else name
        interval = f"{cell(row['low'], digits)} to {cell(row['high'], digits)}"
        click.echo(f"{label:14}{cell(row['mean'], digits):>13}{cell(row['sem'], 2):>13}    {interval}")


@click.command()
@click.argument("parameter", metavar="PARAMETER", type=model_flags.parameter_name(*KINDS))
@click.argument("bracket", metavar="LOW HIGH", type=NUMBER, nargs=2)
@shared_flags
def coexistence(**flags: Any) -> None:
    """Find the value of PARAMETER, between LOW and HIGH, at which the two phases last equally long."""
    from .._lifetimes.calls import coexistence

    measure(coexistence, _summarize_coexistence, _echo_coexistence, flags, needed=(flags["parameter"],))
