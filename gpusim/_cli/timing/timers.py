"""How the benchmark takes times, and the tables that it takes them on.

Machines are noisy. So things that are compared take turns, and the best of several rounds counts.
"""

import functools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._billiard.model import AnyTable, Battery, Billiard, visit_rate
from ..._run import calls

Rows = Iterator[dict[str, Any]]
Timer = Callable[[], float]  # A timer does some work, and returns the seconds that it took for each unit of it.

PRECISIONS = ("double", "mixed")
CASES: dict[str, AnyTable] = {
    "N = 1000, T = 10": Billiard(),
    "N = 1000, T = 14": Billiard(threshold=14),
    "N = 1e4, T = 100": Billiard(10**4, 100),
    "N = 1e5, T = 1150": Billiard(10**5, 1150),
    "N = 3000, T = 1, w = 0.02": Billiard(3000, 1, width=0.02),
    "battery": Battery(),
}

# Work on one core is timed by the processor time that it uses, which other programs disturb least. Windows counts that
# in ticks of 16 ms, which is too coarse.
one_core_clock = time.perf_counter if sys.platform == "win32" else time.process_time
simulate = functools.partial(calls.simulate, seed=1, progress=False)


def timer_of(work: Callable[[], Any], units: float = 1, clock: Callable[[], float] = time.perf_counter) -> Timer:
    """Return a timer for `work`, which consists of so many units."""

    def timer() -> float:
        start = clock()
        work()
        return (clock() - start) / units

    return timer


def best_times(one_round: bool, *timers: Timer) -> list[float]:
    """Call the timers in turn, for five rounds or for one, and return the least time of each."""
    rounds = [[timer() for timer in timers] for _ in range(1 if one_round else 5)]
    return np.min(rounds, axis=0).tolist()


def window_until(t_end: float) -> dict[str, Any]:
    """Return the default window of a run that ends at `t_end`. Stating it spares the warning about a short burn-in."""
    return {"t_burn": 5 * t_end / 6, "t_end": t_end}


def visit_timer(
    model: AnyTable,
    visits: float,
    /,
    backend: str = "cpu",
    realizations: int = 1,
    workers: int = 1,
    mean_speed: float = 1.0,
    **settings: Any,
) -> Timer:
    """Return a timer of the seconds per gate visit in `simulate`, with so many visits in each realization.

    The engine is compiled first. Visits are counted at their rate in a free gas whose particles have `mean_speed`.
    """
    settings = window_until(visits / (mean_speed * visit_rate(model))) | settings
    run = functools.partial(simulate, model, backend=backend, workers=workers, **settings)
    run(1, t_burn=0, t_end=1e-3)
    clock = one_core_clock if workers == 1 and backend != "cuda" else time.perf_counter
    return timer_of(functools.partial(run, realizations), visits * realizations, clock)
