"""`switching`."""

import contextlib
import dataclasses
import json
import math
import os
import warnings
from typing import Any

import xarray as xr

from ..._base import checks
from ..._base.backends import Needs
from ..._base.model import Model
from ..._plan.dataset import FORMAT_VERSION
from ..._plan.settings import chosen_scheme
from ..._run.compute import make_pool
from ..._storage.output import Output
from ..._storage.records import Records
from ..._version import __version__
from .campaign import Campaign
from .driver import Driver
from .result import to_dataset
from .swarm import Context


def _checked_marks(marks: Any) -> tuple[float, float] | None:
    if marks is None:
        return None
    values = [checks.real("marks", value, 0, 1) for value in checks.listed("marks", marks, 2)]
    if len(values) != 2 or values[0] >= values[1]:
        raise ValueError(f"marks must be (low, high) with low < high, not {checks.shown(marks)}")
    return values[0], values[1]


def switching(
    model: Model,
    marks: tuple[float, float] | None = None,
    rtol: float = 0.2,
    seed: int | None = None,
    *,
    method: str = "auto",
    kick: float = 1e-3,
    max_seconds: float | None = None,
    backend: str = "auto",
    precision: str = "double",
    workers: int | None = None,
    device: int | str | None = None,
    client: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """How long the homogeneous and the polarized phase last, and how likely each m = |N_R − N_L|/N is.

    Args:
        marks: (low, high). The gas is homogeneous from when m ≤ low until m ≥ high, and then polarized until m ≤ low.
            By default they are the middles of the two basins.
        rtol: the relative standard error to reach in both lifetimes.
        method: "split" or "direct" in place of whichever is cheaper.
        kick: how far a copy's particles are moved to part it from its parent, in time and in y, in units of the radius.
        max_seconds: after this long, return what is known. With `out`, the same call then carries on.
        out: a .nc file. The other arguments are as in `simulate`.

    Returns:
        `lifetime` over (`phase`, `statistic`), and `probability` and `probability_sem` over `displacement`. The
        attribute `marks` has the marks. What cannot be trusted is NaN, with a warning and, if there is one, a bound.
    """
    scheme = chosen_scheme(model, backend, {"precision": precision})
    gas, marks, rtol = scheme.gas(model), _checked_marks(marks), checks.positive("rtol", rtol, 1e-3, 1)
    method, kick = (
        checks.choice("method", method, ("auto", "split", "direct")),
        checks.positive("kick", kick, 1e-6, 0.1),
    )
    seconds = math.inf if max_seconds is None else checks.positive("max_seconds", max_seconds)
    progress, overwrite = checks.flag("progress", progress), checks.flag("overwrite", overwrite)
    output = None if out is None else Output(out, overwrite, (".nc",))
    seed = checks.seed(output.stored_seed() if output and seed is None else seed)
    each = 3 * gas.most_copies * gas.copy_bytes + 1000 * gas.n
    pool = make_pool(Needs(scheme, backend, 1024, gas.n), device, workers, client, each)

    attrs = {"model": model._about.name, **dataclasses.asdict(model), "seed": seed if seed < 2**63 else str(seed)}
    attrs |= {name: value for name, value in scheme.options().items() if value is not None} | (
        {"kick": kick} if gas.kicked else {}
    )
    identity = attrs | {"marks": marks and list(marks), "rtol": rtol, "method": method, "engine": "switching"}
    campaign = Campaign(Context(gas, seed, kick), marks, rtol, method)
    with output.claimed() if output else contextlib.nullcontext() as claim:
        records = Records(output, claim, identity) if output and claim else None
        ended = (driver := Driver(campaign, pool, records)).run(seconds, progress)
        attrs |= {"backend": "+".join(sorted(driver.backends)), "hardware": "+".join(sorted(driver.hardware))}
        attrs |= {"gpusim_version": __version__, "format_version": FORMAT_VERSION, "identity": json.dumps(identity)}
        result = to_dataset(campaign, ended, scheme.clock.unit, attrs)
        if records:
            records.finish(result, campaign.done)
    for text in result.attrs["warnings"].splitlines():
        warnings.warn(text, stacklevel=2)
    return result
