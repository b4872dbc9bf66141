"""`gpusim sweep`, which runs a study file."""

from pathlib import Path
from typing import Any

import click

from .._base.model import parameters
from .._base.text import printable
from .._model import MODELS
from . import options, report, resources
from .values import PATH

FURTHER_BACKENDS = tuple(dict.fromkeys(name for kind in MODELS.values() for name in kind._about.backends))


def _duration(seconds: float) -> str:
    for unit, size in {"days": 86400, "hours": 3600, "minutes": 60}.items():
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.1f} seconds"


def _echo_plan(plan: Any) -> None:
    """Print the model, each axis of the grid, the settings and the number of runs."""
    settings = plan.attributes()
    click.echo(report.model_line(settings))
    for name, (dimension, axis) in plan.space.columns.items():
        line = f"{name}: {len(axis)} values"
        if name in plan.space.labels:
            line += " " + ", ".join(map(str, plan.space.labels[name]))
        elif not any(isinstance(value, str) for value in axis):
            line += f" from {min(axis):g} to {max(axis):g}"
        if name != dimension:
            line += f", linked to {dimension}"
        click.echo(printable(line))
    of_the_model = {"model", *parameters(type(plan.model))}
    of_the_run = [report.setting(name, value) for name, value in settings.items() if name not in of_the_model]
    click.echo(printable(", ".join(of_the_run)))
    click.echo(f"{plan.points} points x {settings['realizations']} realizations = {plan.size} runs")


def _dry_run(study: Any, settings: dict[str, Any]) -> None:
    """Print the plan of a study, the size of its result and an estimate of its time."""
    from .._plan.plan import Plan
    from .._run.compute import local_engines
    from .._run.estimate import estimated_seconds

    device = settings.pop("device", None)
    workers = settings.pop("workers", None)
    plan = Plan(study.model, study.grid, **settings)
    engines = local_engines(plan.needs, device, workers, plan.worker_bytes)
    _echo_plan(plan)
    click.echo(f"result: {plan.size * plan.job_bytes / 1e6:,.1f} MB")
    seconds = estimated_seconds(plan, engines)
    click.echo(f"estimated time on this machine ({len(engines)} x {engines[0].hardware}): {_duration(seconds)}")


@click.command()
@click.argument("study_file", type=PATH)
@click.option("--dry-run", is_flag=True, help="Only give the size and an estimate of the time.")
@options.realizations(None, "In place of the file's.")
@options.start_and_recording
@options.speeds
@options.number("--target", help="Also time the first passage to this content of the left urn.")
@options.backend(*FURTHER_BACKENDS, default=None)
@options.precision(default=None)
@options.hardware
@options.output()
def sweep(
    study_file: Path, dry_run: bool, out: Path | None, overwrite: bool, quiet: bool, scheduler: str | None, **flags: Any
) -> None:
    """Run the parameter study in a TOML file."""
    from .._run.compute import compute
    from .study.study import Study

    study = Study(study_file)
    given = options.pop_start_and_recording(flags)
    given |= {name: value for name, value in flags.items() if value is not None}
    settings = study.run | given
    with study.placing_errors(but_for=given):
        if dry_run:
            _dry_run(study, settings)
            return
        if out is None:
            raise click.UsageError("--out is needed, as in --out result.nc; or use --dry-run")
        with resources.cluster(scheduler) as client:
            results = compute(
                study.model, study.grid, client=client, out=out, overwrite=overwrite, progress=not quiet, **settings
            )
    _echo_plan(results.plan)
    click.echo(report.effort_line(results))
    report.echo_saved(out)
