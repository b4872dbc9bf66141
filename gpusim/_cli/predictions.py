"""`gpusim theory`, which prints what the theories predict for a table."""

import contextlib
import dataclasses
import math
from typing import Any

import click

from .._base import checks
from .._base.checks import NoMeaning
from .._base.model import values_of
from .._model import Battery, Billiard, Ehrenfest, Network, Table
from . import model_flags, options, report

KINDS = (Billiard, Battery, Table, Network)
# The paper's formulas are exact arithmetic, while the other two theories are numerical.
DIGITS = {"paper": 8, "queue": 3, "kinetic": 3}
# These quantities belong to no one theory. Each has its heading and its number of digits.
HEADINGS = {
    "urn_area": ("urn area", 10),
    "outlet_current": ("outlet current at N/2", 7),
    "efficiency_threshold": ("T on the efficiency surface", 7),
    "fitted_efficiency_threshold": ("  with the fitted 0.75", 7),
}


def _of_one_theory(model: Any, leak: str) -> dict[str, Any]:
    """Return those predictions of one theory that have a meaning for this model."""
    from .._billiard.theory import predictions, transitions

    found: dict[str, Any] = {}
    has_second_channel = bool(getattr(model, "second_width", 0))
    with contextlib.suppress(NoMeaning):
        found["leak_current"] = float(predictions.leak_current(model, model.n / 2, leak))
    with contextlib.suppress(NoMeaning):
        for name in transitions.solvable(model):
            found[f"critical_{name}"] = transitions.critical_value(model, name, leak)
    with contextlib.suppress(NoMeaning):
        found["mass_displacement"] = predictions.mass_displacement(model, leak)
        if has_second_channel:
            found["current"] = predictions.current(model, leak)
        can_cross = model.threshold > 0 or has_second_channel
        states = predictions.steady_states(model, leak) if can_cross else []
        found["steady_states"] = [state._asdict() for state in states]
    return found


def _predictions(model: Any) -> dict[str, Any]:
    """Return all predictions that have a meaning for this model, as --json prints them."""
    from .._billiard.theory import predictions, transitions

    found = {"model": model._about.name, **values_of(model), "urn_area": predictions.urn_area(model)}
    found["outlet_current"] = float(predictions.outlet_current(model, model.n / 2))
    with contextlib.suppress(NoMeaning):
        found["efficiency_threshold"] = transitions.efficiency_surface(model)
        found["fitted_efficiency_threshold"] = transitions.efficiency_surface(model, factor=0.75)
    for leak in DIGITS:
        found[leak] = _of_one_theory(model, leak)
    with contextlib.suppress(NoMeaning):
        found["matching_ehrenfest"] = dataclasses.asdict(Ehrenfest.matching(model))
    return found


def _cell(value: float | None, digits: int) -> str:
    """Return a dash where a theory says nothing, and "none" where it says that there is no such value."""
    if value is None:
        return "-"
    return "none" if math.isnan(value) else f"{value:.{digits}g}"


def _steady_states_line(leak: str, found: dict[str, Any]) -> str:
    if "steady_states" not in found:
        return f"the {leak} theory does not apply to this table"
    states = [
        f"{state['imbalance']:+.4f} {'stable' if state['stable'] else 'unstable'}" for state in found["steady_states"]
    ]
    return f"steady imbalances, {leak}: {', '.join(states) or 'all, since nobody crosses'}"


def _echo_predictions(found: dict[str, Any]) -> None:
    click.echo(report.model_line(found) + "\n")
    for name, (heading, digits) in HEADINGS.items():
        if name in found:
            click.echo(f"{heading:32}{found[name]:14.{digits}g}")
    click.echo(f"\n{'':32}" + "".join(f"{leak:>14}" for leak in DIGITS))
    for name in found["paper"]:
        if name != "steady_states":
            heading = "leak current at N/2" if name == "leak_current" else name.replace("_", " ")
            cells = "".join(f"{_cell(found[leak].get(name), digits):>14}" for leak, digits in DIGITS.items())
            click.echo(f"{heading:32}{cells}")
    click.echo()
    for leak in DIGITS:
        click.echo(_steady_states_line(leak, found[leak]))
    if "matching_ehrenfest" in found:
        click.echo("matching " + report.model_line({"model": "ehrenfest", **found["matching_ehrenfest"]}))


def _network_predictions(model: Network, chi0: float, t_end: float) -> dict[str, Any]:
    """Return the flux model's state at `t_end` for each estimate of the leak, as --json prints it."""
    from .._billiard.theory.networks import THEORIES, flux_model

    found = {"model": model._about.name, **values_of(model), "chi0": chi0, "t_end": t_end}
    for leak in THEORIES:
        state = flux_model(model, chi0, [t_end], leak).isel(time=0)
        found[leak] = {name: state[name].values.tolist() for name in ("chi", "content", "current")}
    return found


def _echo_network_predictions(found: dict[str, Any]) -> None:
    leaks = [leak for leak in DIGITS if leak in found]
    click.echo(report.model_line(found))
    click.echo(f"the flux model at t = {found['t_end']:g}, from chi0 = {found['chi0']:g}")
    click.echo(f"\n{'':24}" + "".join(f"{leak:>14}" for leak in leaks))
    rows = {"chi": [found[leak]["chi"] for leak in leaks]}
    for name in ("content", "current"):
        for index, label in report.line_labels(name, found["paper"][name]).items():
            rows[label] = [found[leak][name][index] for leak in leaks]
    for label, values in rows.items():
        click.echo(f"{label:24}" + "".join(f"{round(value, 6) + 0.0:>14.6g}" for value in values))


@click.command()
@model_flags.any_of(*KINDS)
@options.number("--chi0", default=0.5, help="For a network: the start of the flux model.")
@options.number("--t-end", default=1000, help="For a network: the time to which the flux model is followed.")
@options.as_json
def theory(as_json: bool, chi0: Any, t_end: Any, **parameters: Any) -> None:
    """Print the predictions of the paper, the queue model and the kinetic theory, or a network's flux model."""
    model = model_flags.pop_any_model(parameters, *KINDS)
    if isinstance(model, Network):
        found = _network_predictions(model, checks.real("chi0", chi0, -1, 1), checks.positive("t_end", t_end))
        echo = _echo_network_predictions
    elif options.is_given("chi0") or options.is_given("t_end"):
        raise click.UsageError("--chi0 and --t-end are for a network; the predictions for two urns are stationary")
    else:
        found = _predictions(model)
        echo = _echo_predictions
    if as_json:
        report.echo_json(found)
    else:
        echo(found)
