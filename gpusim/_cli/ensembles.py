"""The command that runs an ensemble, which each model has, and `gpusim join`."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._base.model import START, Clock, Model
from . import model_flags, options, report, resources
from .options import number
from .values import PATH

if TYPE_CHECKING:
    from .._plan.results import Results


def _observables(results: "Results") -> list[str]:
    """Return the names of the results that are one number for each realization, or for each of its urns or channels."""
    plan = results.plan
    names = [name for name in plan.row.names or () if results.rows[name].ndim == 1]
    own_dimensions = plan.model._about.dimensions.keys()
    for name, variable in plan.saved_variables.items():
        if len(variable.dimensions) == 1 and variable.dimensions[0] in own_dimensions:
            names.append(name)
    return names


def _unreached(results: "Results") -> list[str]:
    """Return a warning for each observable, such as a passage time, that some realizations were too short to see."""
    import numpy as np

    found = []
    for name in results.plan.model._about.censored:
        if name in _observables(results):
            missing = int(np.isnan(results.rows[name]).sum())
            if missing:
                total = results.rows.size
                found.append(
                    f"{name} has no mean, since {missing} of the {total} realizations ended first; raise t_end"
                )
    return found


def _summary(results: "Results") -> dict[str, Any]:
    """Return what --json prints: the settings, the effort, each observable's statistics, and the warnings."""
    import numpy as np

    from .._analysis.statistics import STATISTICS, concerns, describe

    plan = results.plan
    columns = results.columns()
    summary = plan.attributes() | report.effort(results)
    for name in _observables(results):
        values = np.array(columns[name].T, float)  # The realizations run along the last axis.
        statistics = describe(values, np.ones(values.shape, bool))
        summary[name] = dict(zip(STATISTICS, statistics.tolist(), strict=True))
    t_burn, t_end = plan.windows[0]
    found = concerns(columns, plan.model.n, t_burn / t_end, plan.model._about.signed)
    summary["warnings"] = [*plan.warnings, *found.values(), *_unreached(results)]
    return summary


def _window_in_words(summary: dict[str, Any], clock: Clock) -> str:
    first, last = (summary[name] for name in clock.names)
    if clock.whole:
        return f"{clock.unit.removesuffix('s')} {first} to {last}"
    return f"t = {first:.10g} to {last:.10g}"


def _echo_summary(summary: dict[str, Any], clock: Clock) -> None:
    window = _window_in_words(summary, clock)
    start = "the given start" if "start" in summary else f"chi0 = {summary['chi0']:g}"
    click.echo(report.model_and_method_line(summary))
    click.echo(f"{summary['realizations']} realizations from {start}, averaged from {window}, seed {summary['seed']}")
    report.echo_statistics({name: row for name, row in summary.items() if isinstance(row, dict)})


def _simulate(model: Any, as_json: bool, plot: Path | None, quiet: bool, scheduler: str | None, **flags: Any) -> None:
    from .._run.compute import compute

    save_picture = resources.picture_saver(plot)
    recording = options.pop_start_and_recording(flags)
    if not options.is_given("realizations"):
        del flags["realizations"]  # A given start then decides their number.
    with resources.cluster(scheduler) as client:
        results = compute(model, client=client, progress=not quiet, **flags, **recording)

    summary = _summary(results)
    if as_json:
        report.echo_json(summary)
    else:
        _echo_summary(summary, results.plan.scheme.clock)
        click.echo(f"{report.effort_line(results)}\n{model._remark()}".rstrip())
    for concern in summary["warnings"]:
        if concern not in results.plan.warnings:  # The plan gave its own before the run.
            warnings.warn(concern, stacklevel=1)
    if save_picture:
        from .._plan.dataset import to_dataset

        with warnings.catch_warnings(action="ignore", category=UserWarning):  # The plot would repeat those warnings.
            save_picture(to_dataset(results))


def command_for(kind: type[Model]) -> click.Command:
    """Return the command that runs an ensemble of this kind of model, such as `gpusim run` for the billiard."""
    about = kind._about

    @click.command(about.command, help=about.help)
    @model_flags.parameters_of(kind)
    @options.realizations(1000, "Number of random starts, or by default those of --start.")
    @number("--t-burn", help=f"Start of the time averages.  [default: {about.usual_burn}, or 5/6 of --t-end]")
    @number("--t-end", help="End of the run.  [default: 6/5 of the default --t-burn]")
    @number("--chi0", default=0.5, help=START.help)
    @options.seed
    @number("--samples", default=201, help="Number of times at which the urns' contents are saved.")
    @options.start_and_recording
    @options.backend(*about.backends)
    @model_flags.options_of(kind)
    @options.precision()
    @options.hardware
    @options.output()
    @options.plot
    @options.as_json
    def command(**flags: Any) -> None:
        model = model_flags.pop_model(kind, flags)
        _simulate(model, **flags)

    return command


@click.command()
@click.argument("parts", type=PATH, nargs=-1, required=True)
@click.option("--out", "-o", type=PATH, required=True, help="A .nc or .csv file.")
@click.option("--overwrite", is_flag=True, help="Replace a file that is there.")
def join(parts: tuple[Path, ...], out: Path, overwrite: bool) -> None:
    """Join the results of a job array, each from its own --realizations FIRST:STOP."""
    from .._plan.joining import joined
    from .._storage.formats import netcdf_of, read_result
    from .._storage.output import Output

    output = Output(out, overwrite)
    whole = joined([(repr(str(path)), read_result(netcdf_of(path))) for path in parts])
    output.write_new(whole)
    first, last = whole.realization.values[[0, -1]]
    if first > 0:
        warnings.warn(f"realizations 0 to {first - 1} are in none of the parts", stacklevel=1)
    report.echo_saved(out, f"realizations {first} to {last}")
