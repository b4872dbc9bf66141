"""What the hosts of the two time-stepped engines have in common."""

from typing import Protocol

import numpy as np

from .._base.checks import BackendError
from .._base.engine import Batch, State, rows_of
from .layout import FAULTS, RATES, RUNNING


class Tracer(Batch, Protocol):
    """A batch of one job that notes the particles' exits, and can be sent on when it has ended."""

    ledgers: np.ndarray

    def extend(self, t_end: float) -> None: ...

    def particles(self) -> tuple[np.ndarray, np.ndarray]:
        """The state and the exits."""


def paused(ledger: np.ndarray, flux: np.ndarray, state: np.ndarray) -> State:
    return {"ledger": np.array(ledger).reshape(1), "flux": flux.copy(), "state": state}


def ended(jobs: np.ndarray, ledgers: np.ndarray) -> np.ndarray:
    """Which jobs are done. A fault in any of them is raised."""
    for k in np.flatnonzero(ledgers["status"] > RUNNING):
        raise BackendError(f"in realization {jobs['realization'][k]}, {FAULTS[ledgers['status'][k]]}; this is a bug")
    return (ledgers["status"] == RUNNING) & (ledgers["now"] >= jobs["t_end"])


def check_sound(ledgers: np.ndarray) -> None:
    for status in ledgers["status"][ledgers["status"] > RUNNING]:
        raise BackendError(f"in one of the copies, {FAULTS[status]}; this is a bug")


def fresh_jobs(job: np.ndarray, n_right: int, streams: np.ndarray) -> np.ndarray:
    """Jobs that draw their starts, and end there."""
    jobs = job.repeat(streams.size)
    jobs["n_right"], jobs["realization"], jobs["t_end"] = n_right, streams, 0.0
    return jobs


def progress(jobs: np.ndarray, ledgers: np.ndarray) -> float:
    return float(np.sum(ledgers["now"] / jobs["t_end"]))


def rows(jobs: np.ndarray, ledgers: np.ndarray, flux: np.ndarray) -> np.ndarray:
    window = jobs["t_end"] - jobs["t_burn"]
    whole = (window * jobs["tick_rate"]).astype(np.int64) * jobs["n"]
    columns = {"chi": ledgers["absolute_sum"] / whole, "imbalance": ledgers["signed_sum"] / whole}
    counted = ledgers.dtype.names or ()
    columns |= {rate: ledgers[count] / (window * jobs["radius"]) for rate, count in RATES.items() if count in counted}
    return rows_of(columns, (jobs["n"] - jobs["n_right"])[:, None] + flux.cumsum(axis=1))
