"""`gpusim stationary`, which averages χ to a given error and chooses its own burn-in."""

import itertools
from pathlib import Path
from typing import Any

import click

from .._base.text import printable
from .._model import MODELS
from . import model_flags, options, report, resources
from .options import number
from .report import cell
from .values import PATH

KINDS = tuple(MODELS.values())
# The section [run] of a study file may have these keys.
SETTINGS = ("error", "seed", "t_max", "speeds", "max_seconds", "backend", "precision", "workers", "device")

Summary = dict[str, Any]  # This is what --json prints.


def _point_summary(point: Any) -> Summary:
    """Return the variables of one point's result as plain values."""
    from .._base.origins import is_origin

    summary = {}
    for name, values in point.data_vars.items():
        if "start" in values.dims:
            starts = values.start.values.tolist()
            summary[name] = {start: report.by_statistic(values.sel(start=start)) for start in starts}
        elif "statistic" in values.dims:
            summary[name] = report.by_statistic(values)
        elif not is_origin(name):
            summary[name] = values.values.tolist()
    return summary | {"displacement": point.displacement.values.tolist()}


def _summary(result: Any) -> Summary:
    """Return the settings with the one point's variables, or for a grid with the list `points`."""
    sizes = result.settled.sizes
    if not sizes:
        return report.attributes(result) | _point_summary(result)
    points = []
    for place in itertools.product(*map(range, sizes.values())):
        point = result.isel(dict(zip(sizes, place, strict=True)))
        swept = [name for name in result.settled.coords if name in model_flags.all_parameters(KINDS)]
        points.append({"at": {name: point[name].item() for name in swept}} | _point_summary(point))
    return report.attributes(result) | {"points": points}


def _echo_point(summary: Summary) -> None:
    runs = f"{summary['realizations']:g} realizations, averaged from {summary['t_burn']:.6g} to {summary['t_end']:.6g}"
    click.echo(f"{runs}, seed {summary['seed']}")
    quantities = {}
    if summary["settled"]:
        quantities = {name: row for name, row in summary.items() if isinstance(row, dict) and "mean" in row}
    else:
        click.echo(f"not settled ({summary['cause']}), so there is only the chi of each start")
    for start, row in summary["chi_by_start"].items():
        quantities[f"chi, {start} start"] = row
    report.echo_statistics(quantities)


def _echo_points(summary: Summary) -> None:
    click.echo(f"{len(summary['points'])} points, seed {summary['seed']}\n")
    labels = [", ".join(f"{name} = {value}" for name, value in point["at"].items()) for point in summary["points"]]
    width = max(map(len, labels))
    click.echo(f"{'':{width}}{'chi':>12}{'std. error':>12}{'susceptibility':>16}{'binder':>10}")
    for label, point in zip(labels, summary["points"], strict=True):
        line = f"{printable(label):{width}}{cell(point['chi']['mean'], 6):>12}{cell(point['chi']['sem'], 2):>12}"
        line += f"{cell(point['susceptibility']['mean'], 4):>16}{cell(point['binder']['mean'], 4):>10}"
        click.echo(f"{line}    {point['cause']}".rstrip())
    click.echo()


def _echo_summary(summary: Summary) -> None:
    click.echo(report.model_and_method_line(summary))
    if "points" in summary:
        _echo_points(summary)
    else:
        _echo_point(summary)
    simulated_time = sum(point["simulated_time"] for point in summary.get("points", [summary]))
    click.echo(f"back end {summary['backend'] or 'none'}; simulated time {simulated_time:.3g}")


def _measure_study(study_file: Path, flags: dict[str, Any], **arguments: Any) -> Any:
    """Measure each point of a study file. Flags that were given take the place of its settings."""
    from .._stationary.calls import stationary
    from .study.study import Study

    given = {name: value for name, value in flags.items() if options.is_given(name)}
    for name in given:
        if name not in SETTINGS:
            raise click.UsageError(f"--{name.replace('_', '-')} does not go with a study file; put it in [model]")
    study = Study(study_file, SETTINGS)
    with study.placing_errors(but_for=given):
        return stationary(study.model, grid=study.grid, **study.run | given, **arguments)


@click.command()
@click.argument("study_file", type=PATH, required=False)
@model_flags.any_of(*KINDS)
@number("--error", default=0.002, help="The standard error of chi to reach.")
@options.seed
@number("--t-max", help="The longest that one run may get.  [default: a limit that depends on the model]")
@options.speeds
@options.max_seconds
@options.backend("numpy")
@options.precision()
@options.hardware
@options.output(".nc")
@options.plot
@options.as_json
def stationary(
    study_file: Path | None,
    scheduler: str | None,
    out: Path | None,
    overwrite: bool,
    quiet: bool,
    plot: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Average chi to a given error, with the burn-in that it needs: for one model, or at each point of a study."""
    from .._stationary.calls import stationary

    save_picture = resources.picture_saver(plot)
    with resources.cluster(scheduler) as client:
        arguments = {"client": client, "out": out, "overwrite": overwrite, "progress": not quiet}
        if study_file is None:
            model = model_flags.pop_any_model(flags, *KINDS)
            result = stationary(model, **flags, **arguments)
        else:
            result = _measure_study(study_file, flags, **arguments)
    if as_json:
        report.echo_json(_summary(result))
    else:
        _echo_summary(_summary(result))
    if save_picture:
        save_picture(result)
