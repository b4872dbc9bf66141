"""A whole run, from the user's arguments to rows in NumPy. The command line needs no more than this."""

import os
from pathlib import Path
from typing import Any

from .. import _backends, _checks
from .._engine import Engine
from .grid import checked_grid
from .plan import Plan
from .runner import Pool, Results, Runner
from .settings import Model, checked_settings
from .threads import Threads


def make_plan(model: Model, grid: Any, **settings: Any) -> Plan:
    checked = checked_settings(model, **settings)
    return Plan(model, checked, None if grid is None else checked_grid(model, grid))


def local_engines(plan: Plan, backend: str, device: Any, workers: Any) -> list[Engine]:
    engines = _backends.engines(plan.settings.kind, backend, device, _checks.workers(workers), plan.largest)
    plan.check_memory(len(engines))
    return engines


def make_pool(plan: Plan, backend: str, device: Any, workers: Any, client: Any) -> Pool:
    if client is None:
        return Threads(local_engines(plan, backend, device, workers))
    from .cluster import Cluster

    if device is not None or workers is not None:
        raise ValueError("device and workers do not go with a cluster, whose own set-up chooses them")
    return Cluster(client, plan.settings.kind, backend, plan.largest)


def compute(
    model: Model,
    grid: Any = None,
    *,
    backend: str = "auto",
    device: Any = None,
    workers: Any = None,
    client: Any = None,
    progress: Any = True,
    out: Any = None,
    overwrite: Any = False,
    **settings: Any,
) -> Results:
    progress, overwrite = _checks.flag("progress", progress), _checks.flag("overwrite", overwrite)
    if out is None:
        results = Results(make_plan(model, grid, backend=backend, **settings))
        Runner(results, make_pool(results.plan, backend, device, workers, client)).run(progress)
        return results

    from .._storage.output import Output

    if not isinstance(out, str | os.PathLike):
        raise ValueError(f"out must be a path, not {_checks.shown(out)}")
    output = Output(Path(out), overwrite)
    if settings.get("seed") is None:
        settings["seed"] = output.stored_seed()
    results = Results(make_plan(model, grid, backend=backend, **settings))
    pool = make_pool(results.plan, backend, device, workers, client)
    with output.kept(results) as checkpoint:
        Runner(results, pool, checkpoint).run(progress)
    return results
