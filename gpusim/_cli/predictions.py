"""`gpusim theory`."""

import dataclasses
import math
from typing import Any

import click

from .._model import Billiard, Ehrenfest
from . import options, report

LEAKS = ("paper", "queue")


def _predictions(model: Any) -> dict[str, Any]:
    from .._billiard import predictions as theory

    found = {"model": "billiard", **dataclasses.asdict(model), "urn_area": theory.urn_area(model)}
    found["outlet_current"] = float(theory.outlet_current(model, model.n / 2))
    found["efficiency_threshold"] = theory.efficiency_surface(model)
    found["fitted_efficiency_threshold"] = theory.efficiency_surface(model, factor=0.75)
    for leak in LEAKS:
        found[leak] = {
            "leak_current": float(theory.leak_current(model, model.n / 2, leak)),
            **{f"critical_{name}": theory.critical_value(model, name, leak) for name in theory.PARAMETERS},
            "mass_displacement": theory.mass_displacement(model, leak),
            "steady_states": [state._asdict() for state in theory.steady_states(model, leak)]
            if model.threshold
            else [],
        }
    return found | {"matching_ehrenfest": dataclasses.asdict(Ehrenfest.matching(model))}


@click.command()
@options.parameters_of(Billiard)
@options.as_json
def theory(as_json: bool, **parameters: Any) -> None:
    """Print the predictions for a billiard: the paper's, and the queue model's."""
    found = _predictions(Billiard(**parameters))
    if as_json:
        return report.echo_json(found)
    click.echo(report.model_line(found) + "\n")
    click.echo(
        f"{'urn area':32}{found['urn_area']:14.10g}\n{'outlet current at N/2':32}{found['outlet_current']:14.7g}"
    )
    click.echo(f"{'T on the efficiency surface':32}{found['efficiency_threshold']:14.7g}")
    click.echo(f"{'  with the fitted 0.75':32}{found['fitted_efficiency_threshold']:14.7g}")
    click.echo(f"\n{'':32}{'paper':>14}{'queue':>14}")
    for name in list(found["paper"])[:-1]:
        values = [(found[leak][name], digits) for leak, digits in zip(LEAKS, (8, 3), strict=True)]
        cells = "".join(f"{'none':>14}" if math.isnan(value) else f"{value:14.{digits}g}" for value, digits in values)
        click.echo(f"{name.replace('_', ' ') + ' at N/2' * (name == 'leak_current'):32}{cells}")
    click.echo()
    for leak in LEAKS:
        states = [
            f"{s['imbalance']:+.4f} {'stable' if s['stable'] else 'unstable'}" for s in found[leak]["steady_states"]
        ]
        click.echo(f"steady imbalances, {leak}: {', '.join(states) or 'all, since nobody crosses'}")
    click.echo("matching " + report.model_line({"model": "ehrenfest", **found["matching_ehrenfest"]}))
