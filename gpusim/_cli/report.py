"""What a finished run prints."""

import json
import math
from typing import TYPE_CHECKING, Any

import click

from .._base.model import MODELS, Clock, parameters

if TYPE_CHECKING:
    from .._plan.results import Results


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def echo_json(content: Any) -> None:
    click.echo(json.dumps(_finite(content), indent=2))


def model_line(settings: dict[str, Any]) -> str:
    known = parameters(MODELS[settings["model"]])
    values = ", ".join(
        f"{p.symbol} = {settings[name]:.12g}"
        for name, p in known.items()
        if settings.get(name) is not None and not p.shape
    )
    return f"{settings['model'].capitalize()}: {values}"


def effort(results: "Results") -> dict[str, Any]:
    unit = results.plan.scheme.work_unit.split()[-1]
    return {
        **results.computers(),
        "computed": results.computed,
        "seconds": results.seconds,
        f"{unit}_per_second": float(results.work / results.seconds) if results.seconds else None,
    }


def effort_line(results: "Results") -> str:
    found = effort(results)
    line = f"back end {found['backend']}" + (f" ({found['hardware']})" if found["hardware"] != "CPU" else "")
    reused = int(results.done.reshape(-1, results.plan.points)[:, results.plan.seconds > 0].sum()) - results.computed
    if results.computed:
        unit = results.plan.scheme.work_unit
        line += f": {results.seconds:.3g} s, {results.work / results.seconds / 1e6:.3g} million {unit} per second"
    return line + f"; {reused} realizations were already saved" * bool(reused)


def ensemble_report(results: "Results") -> dict[str, Any]:
    import numpy as np

    from .._analysis.statistics import STATISTICS, concerns, describe

    plan = results.plan
    columns = {name: results.rows[name] for name in plan.row.names or ()}
    t_burn, t_end = plan.windows[0]
    found = plan.attributes() | effort(results)
    for name, values in columns.items():
        if values.ndim == 1:
            found[name] = dict(
                zip(STATISTICS, describe(values.copy(), np.ones(values.size, bool)).tolist(), strict=True)
            )
    return found | {
        "warnings": list(concerns(columns, plan.model.n, t_burn / t_end, plan.model._about.signed).values())
    }


def echo_ensemble(found: dict[str, Any], clock: Clock) -> None:
    first, last = (found[name] for name in clock.names)
    window = f"{clock.unit[:-1]} {first} to {last}" if clock.whole else f"t = {first:.10g} to {last:.10g}"
    gate = f", gate sampled every {found['dt']:g}" if found.get("gate") == "sampled" else ""
    click.echo(model_line(found) + gate + ", in mixed precision" * (found.get("precision") == "mixed"))
    starts = f"{found['realizations']} realizations from "
    starts += "the given start" if "start" in found else f"chi0 = {found['chi0']:g}"
    click.echo(f"{starts}, averaged from {window}, seed {found['seed']}")
    width = max(14, *(len(name) + 1 for name, row in found.items() if isinstance(row, dict)))
    click.echo(f"\n{'':{width}}{'mean':>12}{'std. error':>12}    95% interval")
    for name, row in found.items():
        if isinstance(row, dict):
            errors = (
                f"{row['sem']:>12.2g}    {row['low']:.6g} to {row['high']:.6g}" if row["sem"] >= 0 else f"{'-':>12}"
            )
            click.echo(f"{name:{width}}{row['mean']:>12.6g}{errors}")
    click.echo()
