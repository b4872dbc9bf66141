"""The parts of a command's report that several commands share."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._base.model import MODELS, parameters
from .._base.text import printable

if TYPE_CHECKING:
    from .._plan.results import Results

MOST_LINES = 16  # Of a quantity over more urns or channels than this, only the extremes are printed.


def _for_json(value: Any) -> Any:
    """Return nested lists, arrays and dicts as plain values, with None for NaN and infinities, which JSON lacks."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def echo_json(content: Any) -> None:
    click.echo(json.dumps(_for_json(content), indent=2))


def echo_saved(path: Path, what: str = "") -> None:
    """Print where something was saved."""
    saved = f"saved {what}" if what else "saved"
    click.echo(f"{saved} to {printable(click.format_filename(path))}")


def cell(value: float, digits: int = 3) -> str:
    """Return a number to so many significant digits, or a dash for NaN."""
    return "-" if math.isnan(value) else f"{value:.{digits}g}"


def setting(name: str, value: Any) -> str:
    """Return "name = value", with only the length of an array."""
    if getattr(value, "ndim", 0):
        return f"{name} = <{len(value)} numbers>"
    return f"{name} = {value}"


def attributes(result: Any) -> dict[str, Any]:
    """Return a measurement's attributes, with its warnings as a list, and without those that only serve resuming."""
    found = {name: value for name, value in result.attrs.items() if name not in ("identity", "format_version")}
    found["warnings"] = found["warnings"].splitlines()
    return found


def by_statistic(values: Any) -> dict[str, Any]:
    """Return a DataArray's mean, sem, low and high by name. Each is a list if the array has other dimensions."""
    return {name: values.sel(statistic=name).values.tolist() for name in values.statistic.values.tolist()}


def model_line(settings: dict[str, Any]) -> str:
    """Return the model's name and those of its parameters that are numbers, as in "Billiard: N = 1000, T = 10"."""
    values = []
    for name, parameter in parameters(MODELS[settings["model"]]).items():
        value = settings.get(name)
        if value is not None and not isinstance(value, str):
            values.append(f"{parameter.symbol} = {value:.12g}")
    return f"{settings['model'].capitalize()}: {', '.join(values)}"


def model_and_method_line(settings: dict[str, Any]) -> str:
    """Return `model_line`, followed by the gate rule and the precision if they are not the usual ones."""
    line = model_line(settings)
    if settings.get("gate") == "sampled":
        line += f", gate sampled every {settings['dt']:g}"
    if settings.get("speeds") is not None:
        line += ", " + setting("speeds", settings["speeds"])
    if settings.get("precision") == "mixed":
        line += ", in mixed precision"
    return line


def line_labels(name: str, values: list[float]) -> dict[int, str]:
    """Return the urns or channels that get a line in a report, each with the label of that line."""
    labels = {index: f"{name}[{index}]" for index in range(len(values))}
    if len(values) <= MOST_LINES:
        return labels
    lowest = min(labels, key=values.__getitem__)
    highest = max(labels, key=values.__getitem__)
    return {lowest: f"lowest {labels[lowest]}", highest: f"highest {labels[highest]}"}


def echo_statistics(quantities: dict[str, dict[str, Any]]) -> None:
    """Print a line for each quantity, with its mean, its standard error and its 95% interval."""
    rows = {}
    for name, statistics in quantities.items():
        if not isinstance(statistics["mean"], list):
            rows[name] = statistics
            continue
        for index, label in line_labels(name, statistics["mean"]).items():
            rows[label] = {key: values[index] for key, values in statistics.items()}
    width = max(14, *(len(name) + 1 for name in rows))
    click.echo(f"\n{'':{width}}{'mean':>12}{'std. error':>12}    95% interval")
    for name, row in rows.items():
        line = f"{name:{width}}{row['mean']:>12.6g}{cell(row['sem'], 2):>12}"
        if not math.isnan(row["sem"]):
            line += f"    {row['low']:.6g} to {row['high']:.6g}"
        click.echo(line)
    click.echo()


def effort(results: "Results") -> dict[str, Any]:
    """Return where a run was computed, how much of it was new, and how fast that went."""
    unit = results.plan.scheme.work_measure.split()[-1]
    return {
        **results.computers(),
        "computed": results.computed,
        "seconds": results.seconds,
        f"{unit}_per_second": float(results.work / results.seconds) if results.seconds else None,
    }


def effort_line(results: "Results") -> str:
    """Return `effort` in words, with the number of realizations that were taken from the saved file."""
    plan = results.plan
    found = effort(results)
    line = f"back end {found['backend']}"
    if found["hardware"] != "CPU":
        line += f" ({found['hardware']})"
    if results.computed:
        millions = results.work / results.seconds / 1e6
        line += f": {results.seconds:.3g} s, {millions:.3g} million {plan.scheme.work_measure} per second"
    finished = int(results.done.reshape(-1, plan.points)[:, plan.possible].sum())
    if finished > results.computed:
        line += f"; {finished - results.computed} realizations were already saved"
    return line
