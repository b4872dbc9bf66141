"""Helpers that several test files use."""

import contextlib
import functools
import io
import math
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import xarray as xr

import gpusim
from gpusim import _cli
from gpusim._run.compute import compute
from gpusim._run.scheduler import Scheduler
from gpusim._run.threads import Threads

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
simulate = functools.partial(gpusim.simulate, seed=1, progress=False)
stationary = functools.partial(gpusim.stationary, seed=1, progress=False)
sweep = functools.partial(gpusim.sweep, seed=1, progress=False)

posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals, locks or a shell")


def states(path):
    """A trajectory over (time, particle, [x, y, vx, vy])."""
    return np.stack([path[name].values for name in ("x", "y", "vx", "vy")], axis=-1)


def centre(model):
    return model.length / 2 + math.sqrt(model.radius**2 - model.width**2 / 4)


def outer_mouth(model):
    return centre(model) + math.sqrt(model.radius**2 - getattr(model, "second_width", 0) ** 2 / 4)


def assert_sound(model, path):
    """Everybody is inside the table at speed 1."""
    x, y, vx, vy = np.moveaxis(states(path), -1, 0)
    slack = 1e-9 * model.radius + 1e-15 * model.length
    in_channel = (abs(x) <= model.length / 2 + slack) & (abs(y) <= model.width / 2 + slack)
    in_urn = (abs(x) >= model.length / 2 - slack) & (np.hypot(abs(x) - centre(model), y) <= model.radius + slack)
    width, length = getattr(model, "second_width", 0), getattr(model, "second_length", 0)
    in_urn &= abs(x) <= outer_mouth(model) + slack
    in_channel |= (abs(abs(x) - outer_mouth(model) - length / 4) <= length / 4 + slack) & (abs(y) <= width / 2 + slack)
    assert (in_channel | in_urn).all()
    np.testing.assert_allclose(np.hypot(vx, vy), 1, rtol=0, atol=1e-10)


def most_inbound(model, path):
    inbound = (abs(path.x) < model.length / 2) & (path.x * path.vx < 0)
    return max(int((inbound & (side * path.x > 0)).sum("particle").max()) for side in (-1, 1))


def scattered(model, seed):
    """A start with a third of the particles in the channel, and a sixth in a second one."""
    rng, start = np.random.default_rng(seed), gpusim.initial_state(model, 0.2, seed)
    start[::3, :2] = rng.uniform(-0.5, 0.5, start[::3, :2].shape) * [model.length, model.width]
    if getattr(model, "second_width", 0):
        x, y = rng.uniform(-0.5, 0.5, (2, len(start[1::6]))) * [[model.second_length], [model.second_width]]
        start[1::6, 0], start[1::6, 1] = x + np.copysign(outer_mouth(model), x), y
    return start


def sem(values):
    return float(np.std(values, ddof=1)) / math.sqrt(np.size(values))


def assert_mean(values, expected, expected_sem=0.0):
    assert abs(float(np.mean(values)) - expected) <= 4 * math.hypot(sem(values), expected_sem)


assert_same = xr.testing.assert_equal


def released(result):
    """Without what release 1.2.0 added to every result."""
    return result.drop_vars([name for name in result.data_vars if name.startswith("origin") or name == "mark"])


def cli(*words):
    """Run the command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["gpusim", *map(str, words)]),
        mock.patch.object(_cli, "_leave", sys.exit),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(action="default"),
    ):
        # A source file is sometimes left open while Numba compiles. Python hides that warning from users.
        warnings.filterwarnings("ignore", r"unclosed file .*\.py'", ResourceWarning)
        try:
            _cli.main()
        except SystemExit as end:
            return SimpleNamespace(status=end.code, out=out.getvalue(), err=err.getvalue())


@contextlib.contextmanager
def process(*words, before="pass"):
    """Run the command in a process of its own, after the statement `before`."""
    program = f"{before}\nfrom gpusim._cli import main\nmain()"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program, *map(str, words)], **pipes) as child:
        try:
            yield child
        finally:
            child.kill()


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def stopped(model, grid=None, after=1, **settings):
    """Run on one thread, with Ctrl-C once so many batches have come back. Returns how many jobs were finished."""
    collect, seen = Scheduler._collect, []

    def interrupting(scheduler, future):
        collect(scheduler, future)
        seen.append(scheduler.work.results.computed)
        if len(seen) == after:
            signal.raise_signal(signal.SIGINT)

    patches = mock.patch.object(Scheduler, "_collect", interrupting), mock.patch.object(Threads, "batch_seconds", 0)
    with patches[0], patches[1], pytest.raises(KeyboardInterrupt):
        compute(model, grid, **{"workers": 1, "progress": False} | settings)
    return seen[-1]
