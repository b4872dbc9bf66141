"""`gpusim switching` and `gpusim coexistence`."""

import math
from typing import Any

import click

from .._model import MODELS
from . import options, report
from .options import number

KINDS = tuple(MODELS.values())
PHASES = ("homogeneous", "polarized")
AT_EQUAL_ODDS = {"value": 7, "lifetime": 3, "barrier": 3}  # with their digits


def _cell(value: float, digits: int = 3) -> str:
    return "-" if math.isnan(value) else f"{value:.{digits}g}"


def _attributes(result: Any) -> dict[str, Any]:
    found = {name: value for name, value in result.attrs.items() if name not in ("identity", "format_version")}
    found |= {name: found[name].tolist() for name in found.keys() & {"marks", "bracket"}}
    return found | {"warnings": found["warnings"].splitlines()}


def _report(result: Any) -> dict[str, Any]:
    found = _attributes(result)
    for phase in result.phase.values.tolist():
        one = result.sel(phase=phase)
        found[phase] = dict(zip(one.statistic.values.tolist(), one.lifetime.values.tolist(), strict=True))
        found[phase] |= {name: one[name].item() for name in ("method", "repeats", "ancestors")}
    return found | {name: result[name].values.tolist() for name in ("displacement", "probability", "probability_sem")}


def _echo(found: dict[str, Any]) -> None:
    low, high = found["marks"]
    click.echo(report.model_line(found) + ", in mixed precision" * (found.get("precision") == "mixed"))
    click.echo(("no marks" if math.isnan(low) else f"marks {low:.6g} and {high:.6g}") + f", seed {found['seed']}")
    click.echo(f"\n{'':14}{'lifetime':>11}{'std. error':>12}    {'95% interval':24}method")
    for phase in PHASES:
        row = found[phase]
        mean, sem = _cell(row["mean"]), _cell(row["sem"])
        interval = "-" if math.isnan(row["low"]) else f"{row['low']:.3g} to {row['high']:.3g}"
        click.echo(f"{phase:14}{mean:>11}{sem:>12}    {interval:24}{row['method']}, {row['repeats']} repeats")
    click.echo(f"\nback end {found['backend'] or 'none'}; simulated time {found['simulated_time']:.3g}")


measuring = options.together(
    options.any_of(*KINDS),
    click.option("--marks", type=options.NUMBER, nargs=2, metavar="LOW HIGH", help="[default: the basins' middles]"),
    number("--rtol", default=0.2, help="The relative standard error to reach."),
    options.seed,
    click.option("--method", type=click.Choice(("auto", "split", "direct")), default="auto", help="How to measure."),
    number("--kick", default=1e-3, help="What parts a copy from its parent, in units of the radius."),
    number("--max-seconds", help="Stop after this long, with what is known."),
    *(options.backend("numpy"), options.precision, options.computers),
    click.option("--out", "-o", type=options.PATH, help="Save to a .nc file; the same command then resumes."),
    *(options.overwrite, options.quiet, options.plot, options.as_json),
)


def _measure(call: Any, to_json: Any, echo: Any, flags: dict[str, Any], *needed: str) -> None:
    model, draw = options.take_any(flags, *KINDS, needed=needed), options.drawing(flags.pop("plot"))
    as_json, quiet = flags.pop("as_json"), flags.pop("quiet")
    with options.cluster(flags.pop("scheduler")) as client:
        result = call(model, client=client, progress=not quiet, **flags)
    (report.echo_json if as_json else echo)(to_json(result))
    if draw:
        draw(result)


@click.command()
@measuring
def switching(**flags: Any) -> None:
    """Measure how long the homogeneous and the polarized phase last."""
    from .._lifetimes.calls import switching

    _measure(switching, _report, _echo, flags)


def _search_report(result: Any) -> dict[str, Any]:
    found, statistics = _attributes(result), result.statistic.values.tolist()
    found |= {name: dict(zip(statistics, result[name].values.tolist(), strict=True)) for name in AT_EQUAL_ODDS}
    runs = zip(*(result[f"run_{name}"].values.tolist() for name in ("value", "ahead", "lifetime")), strict=True)
    return found | {
        "runs": [
            {"value": x, "ahead": ahead, **{p: row[0] for p, row in zip(PHASES, rows, strict=True)}}
            for x, ahead, rows in runs
        ]
    }


def _echo_search(found: dict[str, Any]) -> None:
    click.echo(f"{report.model_line(found)}; seed {found['seed']}")
    click.echo(f"\n{found['parameter']:>14}{'ahead':>13}" + "".join(f"{phase:>13}" for phase in PHASES))
    for run in found["runs"]:
        click.echo(f"{run['value']:14.8g}{run['ahead']:>13}" + "".join(f"{_cell(run[phase]):>13}" for phase in PHASES))
    click.echo(f"\n{'at equal odds':14}{'mean':>13}{'std. error':>13}    95% interval")
    for name, digits in AT_EQUAL_ODDS.items():
        mean, sem, low, high = (_cell(value, 2 if k == 1 else digits) for k, value in enumerate(found[name].values()))
        click.echo(f"{found['parameter'] if name == 'value' else name:14}{mean:>13}{sem:>13}    {low} to {high}")


@click.command()
@click.argument("parameter", metavar="PARAMETER", type=options.parameter_name(*KINDS))
@click.argument("bracket", metavar="LOW HIGH", type=options.NUMBER, nargs=2)
@measuring
def coexistence(**flags: Any) -> None:
    """Find the value of PARAMETER, between LOW and HIGH, at which the two phases last equally long."""
    from .._lifetimes.calls import coexistence

    _measure(coexistence, _search_report, _echo_search, flags, flags["parameter"])
