"""The command that runs an ensemble, for each model."""

import warnings
from pathlib import Path
from typing import Any

import click

from .._base.model import START, Model
from . import options, report
from .options import number


def _simulate(model: Any, as_json: bool, plot: Path | None, quiet: bool, scheduler: str | None, **flags: Any) -> Any:
    from .._run.compute import compute

    draw, watching = options.drawing(plot), options.take_watching(flags)
    if not options.is_given("realizations"):
        del flags["realizations"]
    with options.cluster(scheduler) as client:
        results = compute(model, client=client, progress=not quiet, **flags | watching)
    found = report.ensemble_report(results)
    if as_json:
        report.echo_json(found)
    else:
        report.echo_ensemble(found, results.plan.scheme.clock)
        click.echo(f"{report.effort_line(results)}\n{model._remark()}".rstrip())
    for concern in found["warnings"]:
        warnings.warn(concern, stacklevel=1)
    if draw:
        from .._plan.dataset import to_dataset

        with warnings.catch_warnings(action="ignore", category=UserWarning):  # they have just been given
            draw(to_dataset(results))


def command_for(kind: type[Model]) -> click.Command:
    about = kind._about

    @click.command(about.command, help=about.help)
    @options.parameters_of(kind)
    @options.realizations(1000, "Number of random starts, or by default those of --start.")
    @number("--t-burn", help=f"Start of the time averages.  [default: {about.usual_burn}, or 5/6 of --t-end]")
    @number("--t-end", help="End of the run.  [default: 6/5 of the default --t-burn]")
    @number("--chi0", default=0.5, help=START.help)
    @options.seed
    @number("--samples", default=201, help="Number of times at which n_left is noted.")
    @options.watching
    @options.backend(*about.backends)
    @options.options_of(kind)
    @options.precision
    @options.computers
    @options.output
    @options.plot
    @options.as_json
    def command(**flags: Any) -> None:
        _simulate(options.take_model(kind, flags), **flags)

    return command


@click.command()
@click.argument("parts", type=options.PATH, nargs=-1, required=True)
@click.option("--out", "-o", type=options.PATH, required=True, help="A .nc or .csv file.")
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
    if first:
        warnings.warn(f"realizations 0 to {first - 1} are in none of the parts", stacklevel=1)
    click.echo(f"saved realizations {first} to {last} to {click.format_filename(out)}")
