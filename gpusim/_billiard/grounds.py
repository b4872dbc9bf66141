"""What each kind of table brings to the host: its jobs, its starts and its positions. `Ground` says what each does."""

import numpy as np

from . import planning
from .layout import NO_WALLS
from .model import AnyTable


class Round:
    """The `Billiard` and the `Battery`. Compiled code is imported when it is needed."""

    walls, drawn_by_engines, needs_exits = NO_WALLS, True, True

    def __init__(self, precision: str) -> None:
        self.precision = precision

    def table_job(self, model: AnyTable, gate: str, dt: float | None) -> np.ndarray:
        if self.precision == "mixed":
            planning.check_mixed(model)
        return planning.table_job(model, gate, dt)

    def draw(self, job: np.ndarray) -> np.ndarray:
        from .cpu.engine import drawn_start

        return drawn_start(job)

    def bring_inside(self, job: np.ndarray, places: np.ndarray, moved: np.ndarray) -> None:
        from .states.round import bring_inside

        bring_inside(job, places, moved)

    def locate(
        self, job: np.ndarray, places: np.ndarray, state: np.ndarray, exits: np.ndarray, time: float, gas: np.ndarray
    ) -> None:
        from .states.places import SLOWEST
        from .states.round import locate

        locate(job, places, SLOWEST[self.precision], state, exits, time, found := np.empty(gas.shape))
        gas[:] = found
