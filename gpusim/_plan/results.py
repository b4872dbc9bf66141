"""What a run has found so far, in NumPy arrays over its jobs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .._base.engine import Recording, State
from .logs import Logs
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
        variables = self.plan.saved_variables
        self.logs = Logs((name for name in variables if variables[name].dimensions == ("visit",)), self.plan.size)
        self.recording: Recording = {
            name: _padding((self.plan.size, *self.plan.saved_shape(name)), variable.dtype)
            for name, variable in variables.items()
            if name not in self.logs.arrays
        }

    def computers(self) -> dict[str, str]:
        """Return the attributes that say what has computed the results."""
        return {"backend": "+".join(sorted(self.backends)), "hardware": "+".join(sorted(self.hardware))}

    def columns(self) -> dict[str, np.ndarray]:
        """Return each variable of the rows and of the recording but for the log, over the jobs."""
        return {name: self.rows[name] for name in self.plan.row.names or ()} | self.recording

    def add(self, numbers: np.ndarray, rows: np.ndarray, recording: Recording) -> None:
        """Note that these jobs have finished. A job that is smaller than the largest fills the first places only."""
        if not numbers.size:
            return
        self.logs.add(numbers, recording)
        self.rows[numbers] = rows
        self.done[numbers] = True
        for name, values in recording.items():
            if name not in self.logs.arrays:
                places: tuple[np.ndarray | slice, ...] = (numbers, *map(slice, values.shape[1:]))
                self.recording[name][places] = values
        if self.paused:
            for number in numbers.tolist():
                self.paused.pop(number, None)

    def packed(self, numbers: np.ndarray) -> dict[str, np.ndarray]:
        """Return the results of these finished jobs as the arrays of a checkpoint."""
        recording = {name: values[numbers] for name, values in self.recording.items()}
        recording |= {name: self.logs.padded(name, numbers) for name in self.logs.arrays}
        return {"rows": self.rows[numbers]} | {RECORDING_PREFIX + name: values for name, values in recording.items()}

    def add_packed(self, numbers: np.ndarray, arrays: Mapping[str, np.ndarray], chosen: np.ndarray) -> None:
        """Take over the `chosen` of the jobs that `packed` has saved. `numbers` are those of all saved jobs."""
        recording = {name: arrays[RECORDING_PREFIX + name][chosen] for name in self.plan.saved_variables}
        self.add(numbers[chosen], arrays["rows"][chosen], recording)
