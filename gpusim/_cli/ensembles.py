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

    draw = options.drawing(plot)
    with options.cluster(scheduler) as client:
        results = compute(model, client=client, progress=not quiet, **flags)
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

        draw(to_dataset(results))


def command_for(kind: type[Model]) -> click.Command:
    about = kind._about

    @click.command(about.command, help=about.help)
    @options.parameters_of(kind)
    @number("--realizations", default=1000, help="Number of random starts.")
    @number("--t-burn", help=f"Start of the time averages.  [default: {about.usual_burn}, or 5/6 of --t-end]")
    @number("--t-end", help="End of the run.  [default: 6/5 of the default --t-burn]")
    @number("--chi0", default=0.5, help=START.help)
    @options.seed
    @number("--samples", default=201, help="Number of times at which n_left is noted.")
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
