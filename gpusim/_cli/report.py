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


def _without_nan(value: Any) -> Any:
    """Return nested lists and dicts with None in place of NaN and infinities, which JSON does not have."""
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def echo_json(content: Any) -> None:
    click.echo(json.dumps(_without_nan(content), indent=2))


def echo_saved(path: Path, what: str = "") -> None:
    """Print where something was saved."""
    saved = f"saved {what}" if what else "saved"
    click.echo(f"{saved} to {printable(click.format_filename(path))}")


def cell(value: float, digits: int = 3) -> str:
    """Return a number to so many significant digits, or a dash for NaN."""
    return "-" if math.isnan(value) else f"{value:.{digits}g}"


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
    if settings.get("precision") == "mixed":
        line += ", in mixed precision"
    return line


def echo_statistics(rows: dict[str, dict[str, float]]) -> None:
    """Print a line for each quantity, with its mean, its standard error and its 95% interval."""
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
    unit = results.plan.scheme.work_unit.split()[-1]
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
        line += f": {results.seconds:.3g} s, {millions:.3g} million {plan.scheme.work_unit} per second"
    is_possible = plan.seconds > 0
    finished = int(results.done.reshape(-1, plan.points)[:, is_possible].sum())
    if finished > results.computed:
        line += f"; {finished - results.computed} realizations were already saved"
    return line
