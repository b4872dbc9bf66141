"""A model in one file is planned, run, saved, resumed, summarized, drawn and given flags by shared code."""

import signal
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from support import assert_same, cli, sweep

import gpusim
from gpusim._base import checks
from gpusim._base.engine import Engine, Outcome, rows_of
from gpusim._base.model import MODELS, PARTICLES, About, Clock, Model, Parameter, right_share
from gpusim._base.scheme import Scheme
from gpusim._cli.ensembles import command_for

TOSSES = Clock("tosses", whole=True)
tossed = []


@dataclass(frozen=True)
class Coins(Model):
    _about = About("coins", "toss", "Toss n coins.", f"{__name__}:Tossing", (TOSSES,), "50 tosses")
    n: int = PARTICLES.field(10)
    bias: float = Parameter(checks.positive, "p", "bias p", "bias $p$", "Chance to fall to the left.").field(0.5)


del MODELS["coins"]  # other tests share this process


class Batch:
    stop_at = None

    def __init__(self, jobs, paused):
        self.jobs, self.left = jobs, []

    def advance(self):
        job = self.jobs[len(self.left)]
        falls = np.random.default_rng([job["seed"], job["realization"]]).binomial(job["n"], job["bias"], job["samples"])
        self.left.append([job["start"], *falls[1:]])
        tossed.append(job)
        if len(tossed) == self.stop_at:
            signal.raise_signal(signal.SIGINT)
        return len(self.left) < self.jobs.size

    def progress(self):
        return len(self.left)

    def outcome(self):
        left = np.array(self.left)
        share = left[:, -1] / self.jobs["n"][: len(left)]
        return Outcome(np.arange(len(left)), rows_of({"chi": abs(1 - 2 * share), "share": share}, left), {})


class Tossing(Scheme):
    name, clock, work_measure = "tossing", TOSSES, "tosses"
    job_type = np.dtype([("bias", "f8"), *((name, "i8") for name in ("n", "start", "seed", "samples", "realization"))])
    observables: ClassVar = {"chi": "displacement at the end", "share": "share on the left at the end"}

    def __init__(self, backend):
        pass

    def usual_window(self, model):
        return 50, 60

    def job(self, model, chi0, seed, window, samples):
        return (model.bias, model.n, model.n - right_share(model.n, chi0), seed, samples, 0), model.n * window[1], 5.0

    def on_host(self, backend):
        return Engine("cpu", "CPU", Batch)


@pytest.fixture(autouse=True)
def known(monkeypatch):
    monkeypatch.setitem(MODELS, "coins", Coins)
    tossed.clear()


def test_it_sweeps_saves_resumes_and_summarizes(here, monkeypatch):
    grid, run = {"bias": [0.1, 0.3], "n": [50, 80]}, {"realizations": 100, "t_end": 60, "workers": 1}
    monkeypatch.setattr(Batch, "stop_at", 150)
    with pytest.raises(KeyboardInterrupt):
        sweep(Coins(), grid, out="r.nc", **run)
    assert 150 <= len(tossed) < 400
    result = sweep(Coins(), grid, out="r.nc", **run)
    assert len(tossed) == 400
    assert_same(xr.load_dataset("r.nc"), sweep(Coins(), grid, **run))
    share = gpusim.summarize(result).share
    assert (abs(share.sel(statistic="mean") - result.bias) < 4 * share.sel(statistic="sem")).all()
    assert gpusim.plot.sweep(result).get_xlabel() == "bias $p$"


def test_it_has_study_files_flags_and_pictures(here):
    (here / "s.toml").write_text("[run]\nrealizations = 3\n[grid]\nbias = [0.2, 0.4]")
    assert "Coins: N = 10" in cli("sweep", "s.toml", "--out", "r.nc").out
    assert cli("plot", "r.nc").status == 0 and (here / "r.png").exists()
    ran = CliRunner().invoke(command_for(Coins), "-p 1 --realizations 2 --plot p.png", catch_exceptions=False)
    assert "Coins: N = 10, p = 1" in ran.output and "share" in ran.output
