"""What a run has so far."""

from dataclasses import dataclass, field

import numpy as np

from .._base.engine import Recording, State
from .plan import Plan


@dataclass
class Results:
    """A plan's rows by job number, so far."""

    plan: Plan
    paused: dict[int, State] = field(default_factory=dict)
    backends: set[str] = field(default_factory=set)
    hardware: set[str] = field(default_factory=set)
    seconds: float = 0.0  # of this process's computing, without compiling
    work: float = 0.0  # done in that time
    computed: int = 0

    def __post_init__(self) -> None:
        self.rows, self.done = np.zeros(self.plan.size, self.plan.row), np.zeros(self.plan.size, bool)
        self.recording: Recording = {
            name: np.full((self.plan.size, *self.plan.saved_shape(name)), np.nan if dtype is float else 0, dtype)
            for name, (_, dtype, _) in self.plan.saved_variables.items()
        }

    def computers(self) -> dict[str, str]:
        return {"backend": "+".join(sorted(self.backends)), "hardware": "+".join(sorted(self.hardware))}

    def add(self, numbers: np.ndarray, rows: np.ndarray, recording: Recording) -> None:
        self.rows[numbers], self.done[numbers] = rows, True
        for name, values in recording.items():  # jobs of a smaller n fill only the first particles
            self.recording[name][numbers, ..., : values.shape[-1]] = values
        if self.paused:
            for number in numbers.tolist():
                self.paused.pop(number, None)
