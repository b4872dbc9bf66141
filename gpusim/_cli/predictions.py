"""`gpusim theory`."""

import contextlib
import dataclasses
import math
from typing import Any

import click

from .._base.checks import NoMeaning
from .._base.model import values_of
from .._model import Battery, Billiard, Ehrenfest, Table
from . import options, report

DIGITS = {"paper": 8, "queue": 3, "kinetic": 3}
HEADINGS = {
    "urn_area": ("urn area", 10),
    "outlet_current": ("outlet current at N/2", 7),
    "efficiency_threshold": ("T on the efficiency surface", 7),
    "fitted_efficiency_threshold": ("  with the fitted 0.75", 7),
}


def _predictions(model: Any) -> dict[str, Any]:
    """All that has a meaning for this model."""
    from .._billiard.theory import predictions, transitions

    found = {"model": model._about.name, **values_of(model), "urn_area": predictions.urn_area(model)}
    found["outlet_current"] = float(predictions.outlet_current(model, model.n / 2))
    with contextlib.suppress(NoMeaning):
        found["efficiency_threshold"] = transitions.efficiency_surface(model)
        found["fitted_efficiency_threshold"] = transitions.efficiency_surface(model, factor=0.75)
    for leak in predictions.LEAKS:
        column: dict[str, Any] = found.setdefault(leak, {})
        with contextlib.suppress(NoMeaning):
            column["leak_current"] = float(predictions.leak_current(model, model.n / 2, leak))
        with contextlib.suppress(NoMeaning):
            for name in transitions.solvable(model):
                column[f"critical_{name}"] = transitions.critical_value(model, name, leak)
        with contextlib.suppress(NoMeaning):
            column["mass_displacement"] = predictions.mass_displacement(model, leak)
            if model._second[0]:
                column["current"] = predictions.current(model, leak)
            states = predictions.steady_states(model, leak) if model.threshold or model._second[0] else []
            column["steady_states"] = [state._asdict() for state in states]
    with contextlib.suppress(NoMeaning):
        found["matching_ehrenfest"] = dataclasses.asdict(Ehrenfest.matching(model))
    return found


def _cell(value: float | None, digits: int) -> str:
    return "-" if value is None else "none" if math.isnan(value) else f"{value:.{digits}g}"


@click.command()
@options.any_of(Billiard, Battery, Table)
@options.as_json
def theory(as_json: bool, **parameters: Any) -> None:
    """Print the predictions for a table: the paper's, the queue model's and the kinetic theory's."""
    found = _predictions(options.take_any(parameters, Billiard, Battery, Table))
    if as_json:
        return report.echo_json(found)
    click.echo(report.model_line(found) + "\n")
    for name, (heading, digits) in HEADINGS.items():
        if name in found:
            click.echo(f"{heading:32}{found[name]:14.{digits}g}")
    click.echo(f"\n{'':32}" + "".join(f"{leak:>14}" for leak in DIGITS))
    for name in list(found["paper"])[:-1]:
        cells = "".join(f"{_cell(found[leak].get(name), digits):>14}" for leak, digits in DIGITS.items())
        click.echo(f"{name.replace('_', ' ') + ' at N/2' * (name == 'leak_current'):32}{cells}")
    click.echo()
    for leak in DIGITS:
        if "steady_states" not in found[leak]:
            click.echo(f"the {leak} theory does not apply to this table")
            continue
        states = [
            f"{s['imbalance']:+.4f} {'stable' if s['stable'] else 'unstable'}" for s in found[leak]["steady_states"]
        ]
        click.echo(f"steady imbalances, {leak}: {', '.join(states) or 'all, since nobody crosses'}")
    if "matching_ehrenfest" in found:
        click.echo("matching " + report.model_line({"model": "ehrenfest", **found["matching_ehrenfest"]}))
