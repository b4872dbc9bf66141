"""`gpusim run` and `gpusim ehrenfest`."""

import warnings
from pathlib import Path
from typing import Any

import click

from . import options, report
from .options import number


def _ensemble(window: str) -> options.Decorator:
    return options.together(
        number("--realizations", default=1000, help="Number of random starts."),
        number("--t-burn", help=f"Start of the time averages.  [default: {window}]"),
        number("--t-end", help="End of the run.  [default: 6/5 of the default --t-burn]"),
        number("--chi0", default=0.5, help="(N_R - N_L)/N at the start."),
        options.seed,
        number("--samples", default=201, help="Number of times at which n_left is noted."),
    )


_ENDING = options.together(
    options.computers,
    options.output,
    click.option("--plot", type=options.PATH, help="Save a picture of the result to this file."),
    options.as_json,
)


def _simulate(model: Any, as_json: bool, plot: Path | None, quiet: bool, scheduler: str | None, **flags: Any) -> Any:
    from .._run.compute import compute

    if plot is not None:
        from .._plots.saving import picture_path

        plot = picture_path("plot", plot)
    with options.cluster(scheduler) as client:
        results = compute(model, client=client, progress=not quiet, **flags)
    found = report.ensemble_report(results)
    if as_json:
        report.echo_json(found)
    else:
        report.echo_ensemble(found)
        click.echo(report.effort_line(results))
    for concern in found["warnings"]:
        warnings.warn(concern, stacklevel=1)
    if plot is not None:
        from .._plots.saving import fitting_picture, save
        from .._run.dataset import to_dataset

        save(fitting_picture(to_dataset(results)), plot)


@click.command()
@options.billiard()
@_ensemble("the paper's 5e6 events, or 5/6 of --t-end")
@options.backend("reference")
@click.option("--gate", type=click.Choice(("exact", "sampled")), default="exact", help="The gate's rule.")
@number("--dt", help="Time between the sampled gate's looks.")
@number("--events-burn", help="The paper's M_t in place of --t-burn, for --backend reference.")
@number("--events-end", help="The paper's M_f in place of --t-end.")
@_ENDING
def run(**flags: Any) -> None:
    """Average the billiard's mass displacement chi over random starts."""
    from .._model import Billiard

    _simulate(Billiard(**options.take(flags, *options.BILLIARD)), **flags)


@click.command()
@number("--n", "-N", default=250, help="Number of balls.")
@number("--threshold", "-T", default=77, help="Content beyond which an urn is slowed.")
@number("--epsilon", default=0.2, help="Chance that a ball leaves a slowed urn.")
@_ensemble("100 N steps, or 5/6 of --t-end")
@options.backend("numpy")
@number("--target", help="Also time the first passage to this content of the left urn.")
@_ENDING
def ehrenfest(**flags: Any) -> None:
    """Run the paper's Ehrenfest urn by Monte Carlo. Times count steps."""
    from .._ehrenfest.model import Ehrenfest

    model = Ehrenfest(**options.take(flags, "n", "threshold", "epsilon"))
    _simulate(model, **flags)
    if not flags["as_json"] and model.n <= 10**7:
        click.echo(f"exact stationary chi {model.mass_displacement():.6g}; phase at large N: {model.phase()}")
