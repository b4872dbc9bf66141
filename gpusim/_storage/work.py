"""What a computation must offer so that it can be saved and resumed."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import xarray as xr

from .._base.engine import State
from .pieces import Piece


class Work(Protocol):
    """All that a computation has so far: items that are finished, and the states of those that are paused.

    Each item has a key. In an ensemble an item is a job, and its key is the job's number (`EnsembleWork`). In the
    other calls an item is a task, and its key is a text (`TaskWork`).

    Stored work is *foreign* if it comes from other settings. `Output` puts the reason, such as "from another grid",
    into its own sentence.
    """

    paused: dict[Any, State]
    backends: set[str]  # The back ends that have done any of the work.
    hardware: set[str]

    def header(self) -> dict[str, Any]:
        """Return the `identity` and the `grid`, by which a later call tells whether the work is its own."""

    def packed(self, finished: Sequence[Any]) -> dict[str, Any]:
        """Return the arrays of a piece that holds the finished items with these keys."""

    def take_result(self, path: Path) -> None:
        """Take over the work in an earlier result, or raise a ValueError that says why it is foreign."""

    def check_pieces(self, pieces: list[Piece]) -> None:
        """Raise a ValueError that begins with "from" if these pieces, which share an identity, are foreign."""

    def take_piece(self, piece: Piece) -> tuple[list[Any], list[Any]]:
        """Take over a piece that has passed the check. Return the keys of its finished and of its paused items."""

    def result_holds_all(self) -> bool:
        """Return whether the finished result will make every piece that was taken over needless."""

    def attachment(self, with_states: bool) -> xr.Dataset | None:
        """Return what the result's file must hold besides the result, so that a later call can go on from it."""
