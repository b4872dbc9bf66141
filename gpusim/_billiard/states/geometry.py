"""What each kind of table brings to the host: its jobs, its starts, and the way between an engine's state and rows."""

import abc
from typing import Any, ClassVar

import numpy as np

from ..layout import NO_WALLS, REALS


class Geometry(abc.ABC):
    """The host code of one kind of table, for all the jobs of a run.

    Each `job` is an array of one record. *Rows* are particles as users see them, with the columns that `columns`
    names, in the user's units. *Positions* are POSITION records, which positions.py describes.

    A geometry knows only particles of speed 1. Its callers scale velocities and times for other speeds, and hand it
    states without their column of speeds.
    """

    table: ClassVar[str]  # This is the `table` of the engines' `Variant`.
    columns: ClassVar[tuple[str, ...]] = ("x", "y", "vx", "vy")  # A network puts "urn" before these.
    drawn_by_engines: ClassVar[bool] = False  # The stepped engines draw random starts themselves, as `draw` does.
    needs_exits: ClassVar[bool] = False  # `locate` needs each particle's last exit from a channel.

    def __init__(self, precision: str) -> None:
        self.precision = precision

    @property
    def walls(self) -> tuple[np.ndarray, ...]:
        """The reals, the integers and the hints that the stepped engines read, for all jobs made so far."""
        return NO_WALLS[REALS[self.precision]]

    @property
    def reference_walls(self) -> Any:
        """What the reference engine reads. Its type chooses that engine's flights."""
        return None

    @abc.abstractmethod
    def table_job(self, model: Any) -> np.ndarray:
        """Return a job that describes the table and its gas, but not yet its gate rule, its start or its window."""

    def warn_of_drift(self, model: Any, path_length: float) -> None:  # noqa: B027
        """Warn if rounding could bias a run in which each particle flies this far."""

    @abc.abstractmethod
    def gates(self, job: np.ndarray) -> np.ndarray:
        """Return a row of int32 for each gate, whose columns are GATE_THRESHOLD and its fellows in layout.py."""

    @abc.abstractmethod
    def draw(self, job: np.ndarray, contents: np.ndarray) -> np.ndarray:
        """Return the rows of the job's random start, with these numbers of particles in the urns."""

    @abc.abstractmethod
    def positions(self, job: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the position of each of these rows."""

    @abc.abstractmethod
    def rows(self, job: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """Return the row of each of these positions."""

    @abc.abstractmethod
    def bring_inside(self, job: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """Move each position that is outside the table to the nearest point inside, and return how far each moved."""

    @abc.abstractmethod
    def hand_over(self, job: np.ndarray, positions: np.ndarray, state: np.ndarray) -> None:
        """Fill a state, padding included, with a start for the status GIVEN and a `unit` of 1."""

    @abc.abstractmethod
    def locate(
        self, job: np.ndarray, start: np.ndarray, state: np.ndarray, exits: np.ndarray, times: np.ndarray
    ) -> np.ndarray:
        """Return where the particles are, as an array over (column, particle).

        `start` holds their positions at t = 0, and `state` and `exits` are the engine's. Each particle has a time of
        its own in `times`, since a faster particle has come further along its path.
        """
