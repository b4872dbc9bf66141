"""A whole run, from the user's arguments to rows in NumPy. The command line needs no more than this."""

from typing import Any

from .._base import backends, checks
from .._base.engine import Engine
from .._base.model import Model
from .._plan.plan import Plan
from .._plan.results import Results
from .runner import Pool, Runner
from .threads import Threads


def local_engines(needs: backends.Needs, device: Any, workers: Any, bytes_each: float) -> list[Engine]:
    engines = backends.engines(needs, device, checks.workers(workers))
    running = min(len(engines), needs.jobs)
    checks.fits_in_memory(f"n = {needs.n} on {running} workers", bytes_each * running)
    return engines


def make_pool(needs: backends.Needs, device: Any, workers: Any, client: Any, bytes_each: float) -> Pool:
    """`bytes_each` is the memory that one worker needs."""
    if client is None:
        return Threads(local_engines(needs, device, workers, bytes_each))
    from .cluster import Cluster

    if device is not None or workers is not None:
        raise ValueError("device and workers do not go with a cluster, whose own set-up chooses them")
    return Cluster(client, needs)


def compute(
    model: Model,
    grid: Any = None,
    *,
    device: Any = None,
    workers: Any = None,
    client: Any = None,
    progress: Any = True,
    out: Any = None,
    overwrite: Any = False,
    **settings: Any,
) -> Results:
    progress, overwrite = checks.flag("progress", progress), checks.flag("overwrite", overwrite)
    if out is None:
        results = Results(Plan(model, grid, **settings))
        Runner(results, make_pool(results.plan.needs, device, workers, client, results.plan.worker_bytes)).run(progress)
        return results

    from .._storage.output import Output

    output = Output(out, overwrite)
    if settings.get("seed") is None:
        settings["seed"] = output.stored_seed()
    results = Results(Plan(model, grid, **settings))
    pool = make_pool(results.plan.needs, device, workers, client, results.plan.worker_bytes)
    with output.kept(results) as checkpoint:
        Runner(results, pool, checkpoint).run(progress)
    return results
