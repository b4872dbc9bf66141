"""The snapshots of one batch, on any engine."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base.engine import Recording, State
from .setup import Setup


class Snapshots:
    """The snapshots that each job of a batch has taken so far. Jobs are named by their place `k` in the batch."""

    def __init__(self, setup: Setup, jobs: np.ndarray) -> None:
        self.setup, self.jobs = setup, jobs
        self.times = np.array(setup.save_at.times, float)
        self.taken = np.zeros(jobs.size, np.int64)

        # The particles that are saved are the chosen ones that a job has, or else all.
        self.chosen = np.array(setup.save_at.particles, np.int64)
        self.widths = np.searchsorted(self.chosen, jobs["n"]) if self.chosen.size else jobs["n"]
        shape = len(setup.snapshot_names), jobs.size, self.times.size, self.widths.max(initial=0)
        self.gas = np.full(shape, np.nan)
        self.counts = np.zeros((jobs.size, self.times.size, len(setup.snapshot_count_names)), np.int64)

    def next_time(self, k: int) -> float:
        """Return the time of the job's next snapshot in the table's unit, or ∞ after its last."""
        if self.taken[k] == self.times.size:
            return np.inf
        return min(self.times[self.taken[k]] / self.jobs["radius"][k], self.jobs["t_end"][k])

    def add(self, k: int, gas: np.ndarray, accumulators: Mapping[str, Any] | np.void) -> None:
        """Save the job's next snapshot from `gas`, which runs over (column, particle)."""
        number, width = self.taken[k], self.widths[k]
        self.gas[:, k, number, :width] = gas[:, self.chosen[:width]] if self.chosen.size else gas
        self.counts[k, number] = [accumulators[name] for name in self.setup.snapshot_count_names]
        self.taken[k] += 1

    def add_start(self, k: int, rows: np.ndarray) -> None:
        """Save the rows of the job's start, if there is a snapshot at t = 0."""
        if self.next_time(k) == 0:
            self.add(k, rows.T, dict.fromkeys(self.setup.snapshot_count_names, 0))

    def saved(self, k: int) -> State:
        """Return the parts of a paused job's state that hold its snapshots."""
        if not self.times.size:
            return {}
        gas = self.gas[:, k, : self.taken[k], : self.widths[k]]
        return {"snapshots": gas.flatten(), "snapshots_taken": self.taken[k : k + 1].copy()}

    def restore(self, k: int, saved: State) -> None:
        """Take back what `saved` has returned."""
        if not self.times.size:
            return
        columns, width = len(self.gas), self.widths[k]
        if "snapshots_taken" in saved:
            self.taken[k] = saved["snapshots_taken"][0]
        else:  # Release 1.2 did not store the number, and always saved all particles.
            self.taken[k] = saved["snapshots"].size // (columns * width)
        self.gas[:, k, : self.taken[k], :width] = saved["snapshots"].reshape(columns, self.taken[k], width)

    def recording(self, finished: np.ndarray) -> Recording:
        """Return the snapshots of these jobs, by variable."""
        if not self.times.size:
            return {}
        gas = self.gas if finished.size == self.jobs.size else self.gas[:, finished]
        recording = dict(zip(self.setup.snapshot_names, gas, strict=True))
        if "in_urn" in recording:
            recording["in_urn"] = np.nan_to_num(recording["in_urn"]).astype(np.int64)
        for column, name in enumerate(self.setup.snapshot_count_names):
            recording[f"snapshot_{name}"] = self.counts[finished, :, column]
        return recording
