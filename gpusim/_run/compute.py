"""A whole ensemble or sweep, from the user's arguments to rows in NumPy. The command line needs no more than this."""

import os
from pathlib import Path
from typing import Any

from .._base import backends, checks
from .._base.engine import Engine
from .._base.model import Model
from .._plan.dataset import to_dataset
from .._plan.plan import Plan
from .._plan.results import Results
from .._storage.checkpoint import Checkpoint
from .._storage.ensemble_work import EnsembleWork
from .._storage.output import Output
from .._storage.starts import read_start
from .ensemble import EnsembleWorkload
from .executor import Executor
from .scheduler import Scheduler
from .threads import Threads


def local_engines(needs: backends.Needs, device: Any, workers: Any, worker_bytes: float) -> list[Engine]:
    """Return an engine for each worker on this machine, or refuse if each cannot have `worker_bytes` of memory."""
    engines = backends.engines(needs, device, checks.workers(workers))
    busy = min(len(engines), needs.jobs)
    checks.fits_in_memory(f"n = {needs.n} on {busy} workers", worker_bytes * busy)
    return engines


def make_executor(needs: backends.Needs, device: Any, workers: Any, client: Any, worker_bytes: float) -> Executor:
    """Return the client's cluster if there is a client, and otherwise the threads of this machine."""
    if client is None:
        return Threads(local_engines(needs, device, workers, worker_bytes))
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
    """Run an ensemble at each point of `grid`, or one ensemble if it is None. The arguments are those of `simulate`."""
    progress = checks.flag("progress", progress)
    overwrite = checks.flag("overwrite", overwrite)
    output = None if out is None else Output(out, overwrite)
    if output and settings.get("seed") is None:
        settings["seed"] = output.stored_seed()
    start = settings.get("start")
    if isinstance(start, os.PathLike) or (isinstance(start, str) and Path(start).suffix):
        settings["start"] = read_start(Path(start))
    plan = Plan(model, grid, **settings)
    work = EnsembleWork(Results(plan))
    executor = make_executor(plan.needs, device, workers, client, plan.worker_bytes)

    if output is None:
        _run_missing_jobs(executor, work, None, progress)
        return work.results
    with output.resumed(work) as checkpoint:
        _run_missing_jobs(executor, work, checkpoint, progress)
        if work.sufficient_result is None:
            output.finish(checkpoint, to_dataset(work.results))
        else:
            output.finish(checkpoint, work.sufficient_result, is_new=False)
    return work.results


def _run_missing_jobs(executor: Executor, work: EnsembleWork, checkpoint: Checkpoint | None, progress: bool) -> None:
    scheduler = Scheduler(executor, work, checkpoint)
    with scheduler.running(progress, "realizations"):
        scheduler.run(EnsembleWorkload(work.results, executor))
    work.results.seconds = scheduler.seconds
