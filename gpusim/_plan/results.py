"""What a run has found so far, in NumPy arrays over its jobs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .._base import checks
from .._base.engine import Recording, State
from .plan import Plan

RECORDING_PREFIX = "seen."  # In a checkpoint, the names of the recording's variables begin with this.


def _padding(shape: tuple[int, ...], dtype: np.dtype | type) -> np.ndarray:
    return np.full(shape, np.nan if np.dtype(dtype).kind == "f" else 0, dtype)


@dataclass
class Results:
    """The rows and the recording of a plan's finished jobs, and the states of its paused ones, by job number."""

    plan: Plan
    paused: dict[int, State] = field(default_factory=dict)
    backends: set[str] = field(default_factory=set)
    hardware: set[str] = field(default_factory=set)
    seconds: float = 0.0  # The time that this process has computed for, without compiling.
    work: float = 0.0  # The work done in that time.
    computed: int = 0  # The jobs finished in that time.

    def __post_init__(self) -> None:
        self.rows = np.zeros(self.plan.size, self.plan.row)
        self.done = np.zeros(self.plan.size, bool)
        self.recording: Recording = {}
        for name, variable in self.plan.saved_variables.items():
            # The log begins empty, and grows to the longest that comes in.
            sizes = [0 if each == "visit" else self.plan.dimension_size(each) for each in variable.dimensions]
            self.recording[name] = _padding((self.plan.size, *sizes), variable.dtype)

    def computers(self) -> dict[str, str]:
        """Return the attributes that say what has computed the results."""
        return {"backend": "+".join(sorted(self.backends)), "hardware": "+".join(sorted(self.hardware))}

    def columns(self) -> dict[str, np.ndarray]:
        """Return each variable of the rows and of the recording, over the jobs."""
        return {name: self.rows[name] for name in self.plan.row.names or ()} | self.recording

    def add(self, numbers: np.ndarray, rows: np.ndarray, recording: Recording) -> None:
        """Note that these jobs have finished. A job that is smaller than the largest fills the first places only."""
        if not numbers.size:
            return
        self.rows[numbers] = rows
        self.done[numbers] = True
        for name, values in recording.items():
            if self.plan.saved_variables[name].dimensions == ("visit",):
                self._lengthen(name, values.shape[1])
            first_places = tuple(map(slice, values.shape[1:]))
            self.recording[name][(numbers, *first_places)] = values
        if self.paused:
            for number in numbers.tolist():
                self.paused.pop(number, None)

    def _lengthen(self, name: str, length: int) -> None:
        """Make room for so many visits of each job in one variable of the log."""
        log = self.recording[name]
        if length > log.shape[1]:
            variables = sum("visit" in variable.dimensions for variable in self.plan.saved_variables.values())
            size = log.itemsize * variables * len(log) * length
            checks.fits_in_memory(f"{len(log):,} logs of {length:,} visits, which is more than was expected,", size)
            self.recording[name] = _padding((len(log), length), log.dtype)
            self.recording[name][:, : log.shape[1]] = log

    def packed(self, numbers: np.ndarray) -> dict[str, np.ndarray]:
        """Return the results of these finished jobs as the arrays of a checkpoint."""
        recording = {RECORDING_PREFIX + name: values[numbers] for name, values in self.recording.items()}
        return {"rows": self.rows[numbers], **recording}

    def add_packed(self, numbers: np.ndarray, arrays: Mapping[str, np.ndarray], chosen: np.ndarray) -> None:
        """Take over the `chosen` of the jobs that `packed` has saved. `numbers` are those of all saved jobs."""
        recording = {name: arrays[RECORDING_PREFIX + name][chosen] for name in self.recording}
        self.add(numbers[chosen], arrays["rows"][chosen], recording)
