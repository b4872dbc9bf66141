"""`gpusim sweep`."""

from pathlib import Path
from typing import Any

import click

from .._base.model import parameters
from .._model import MODELS
from . import options, report


def _duration(seconds: float) -> str:
    for unit, size in {"days": 86400, "hours": 3600, "minutes": 60}.items():
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.1f} seconds"


def _describe(plan: Any) -> None:
    found = plan.attributes()
    click.echo(report.model_line(found))
    for name, (dimension, axis) in plan.space.columns.items():
        span = (
            f"from {axis[0]:g} to {axis[-1]:g}"
            if not isinstance(axis[0], str)
            else ", ".join(plan.space.labels.get(name, ()))
        )
        click.echo(f"{name}: {len(axis)} values {span}" + f", linked to {dimension}" * (name != dimension))
    shown = {"model", *parameters(type(plan.model))}
    click.echo(", ".join(f"{name} = {value}" for name, value in found.items() if name not in shown))
    click.echo(f"{plan.points} points x {found['realizations']} realizations = {plan.size} runs")


def _dry_run(study: Any, run: dict[str, Any]) -> None:
    from .._plan.plan import Plan
    from .._run.compute import local_engines
    from .._run.estimate import estimated_seconds

    where = run.pop("device", None), run.pop("workers", None)
    plan = Plan(study.model, study.grid, **run)
    engines = local_engines(plan.needs, *where, plan.worker_bytes)
    _describe(plan)
    click.echo(f"result: {plan.size * plan.job_bytes / 1e6:,.1f} MB")
    seconds = estimated_seconds(plan, engines)
    click.echo(f"estimated time on this machine ({len(engines)} x {engines[0].hardware}): {_duration(seconds)}")


@click.command()
@click.argument("study_file", type=options.PATH)
@click.option("--dry-run", is_flag=True, help="Only give the size and an estimate of the time.")
@options.realizations(None, "In place of the file's.")
@options.watching
@options.backend(*dict.fromkeys(name for kind in MODELS.values() for name in kind._about.backends), default=None)
@options.precision_flag(None)
@options.computers
@options.output
def sweep(
    study_file: Path, dry_run: bool, out: Path | None, overwrite: bool, quiet: bool, scheduler: str | None, **flags: Any
) -> None:
    """Run the parameter study in a TOML file."""
    from .._run.compute import compute
    from .study.study import Study

    study = Study(study_file)
    given = options.take_watching(flags)
    given |= {name: value for name, value in flags.items() if value is not None}
    with study.placing_errors(but_for=given):
        if dry_run:
            return _dry_run(study, study.run | given)
        if out is None:
            raise click.UsageError("--out is needed, as in --out result.nc; or use --dry-run")
        with options.cluster(scheduler) as client:
            more = {"client": client, "out": out, "overwrite": overwrite, "progress": not quiet}
            results = compute(study.model, study.grid, **study.run | given | more)
    _describe(results.plan)
    click.echo(report.effort_line(results))
    click.echo(f"saved to {click.format_filename(out)}")
