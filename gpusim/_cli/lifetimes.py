"""`gpusim switching`."""

import math
from pathlib import Path
from typing import Any

import click

from .._model import MODELS
from . import options, report
from .options import number

KINDS = tuple(MODELS.values())


def _report(result: Any) -> dict[str, Any]:
    attrs = {name: value for name, value in result.attrs.items() if name not in ("identity", "format_version")}
    found = attrs | {"marks": attrs["marks"].tolist(), "warnings": attrs["warnings"].splitlines()}
    for phase in result.phase.values.tolist():
        one = result.sel(phase=phase)
        found[phase] = dict(zip(one.statistic.values.tolist(), one.lifetime.values.tolist(), strict=True))
        found[phase] |= {name: one[name].item() for name in ("method", "repeats", "ancestors")}
    return found | {name: result[name].values.tolist() for name in ("displacement", "probability", "probability_sem")}


def _echo(found: dict[str, Any], phases: list[str]) -> None:
    low, high = found["marks"]
    click.echo(report.model_line(found) + ", in mixed precision" * (found.get("precision") == "mixed"))
    click.echo(("no marks" if math.isnan(low) else f"marks {low:.6g} and {high:.6g}") + f", seed {found['seed']}")
    click.echo(f"\n{'':14}{'lifetime':>11}{'std. error':>12}    {'95% interval':24}method")
    for phase in phases:
        row = found[phase]
        mean, sem = ("-" if math.isnan(row[name]) else f"{row[name]:.3g}" for name in ("mean", "sem"))
        interval = "-" if math.isnan(row["low"]) else f"{row['low']:.3g} to {row['high']:.3g}"
        click.echo(f"{phase:14}{mean:>11}{sem:>12}    {interval:24}{row['method']}, {row['repeats']} repeats")
    click.echo(f"\nback end {found['backend'] or 'none'}; simulated time {found['simulated_time']:.3g}")


@click.command()
@options.any_of(*KINDS)
@click.option("--marks", type=options.NUMBER, nargs=2, metavar="LOW HIGH", help="[default: the basins' middles]")
@number("--rtol", default=0.2, help="The relative standard error to reach.")
@options.seed
@click.option("--method", type=click.Choice(("auto", "split", "direct")), default="auto", help="How to measure.")
@number("--kick", default=1e-3, help="What parts a copy from its parent, in units of the radius.")
@number("--max-seconds", help="Stop after this long, with what is known.")
@options.backend("numpy")
@options.precision
@options.computers
@click.option("--out", "-o", type=options.PATH, help="Save to a .nc file; the same command then resumes.")
@options.overwrite
@options.quiet
@options.plot
@options.as_json
def switching(as_json: bool, plot: Path | None, quiet: bool, scheduler: str | None, **flags: Any) -> None:
    """Measure how long the homogeneous and the polarized phase last."""
    from .._analysis.switching.call import switching

    model, draw = options.take_any(flags, *KINDS), options.drawing(plot)
    with options.cluster(scheduler) as client:
        result = switching(model, client=client, progress=not quiet, **flags)
    if as_json:
        report.echo_json(_report(result))
    else:
        _echo(_report(result), result.phase.values.tolist())
    if draw:
        draw(result)
