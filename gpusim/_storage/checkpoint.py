"""Unfinished work on disk: how it is taken over at the start of a call, and saved as the call goes on."""

import json
import time
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._base.engine import State
from .files import UNFINISHED
from .lock import Claim
from .pieces import Piece, packed_states, piece_paths, pieces, serial_number, write_piece
from .work import Work

WORK_UNIT_SECONDS = 30.0  # Work that is under way comes back this often, so that its state can be saved.
FLUSH_SECONDS = 1.0, 30.0  # The time between two writes grows from the first of these to the second.
AT_RISK = 1 / 50  # Within those limits, at most this share of the time so far is not yet saved.


class Checkpoint:
    """The folder of pieces that belongs to one output.

    Pieces from other settings are *foreign*. They are never removed before there is a result in their place.
    """

    def __init__(self, claim: Claim, work: Work) -> None:
        self.claim = claim
        self.work = work
        self.folder = claim.path.parent
        self.work_unit_seconds = WORK_UNIT_SECONDS
        self.taken: list[Path] = []
        self.written: list[Path] = []
        self.foreign: list[Path] = []
        self._serial = max(map(serial_number, piece_paths(self.folder)), default=0)
        self._began = self._flushed = time.monotonic()
        self._unsaved_finished: list[Any] = []
        self._unsaved_states: dict[Any, State] = {}
        self._holder_of: dict[Any, Path] = {}  # For each paused item, the piece that holds its latest state.
        self._latest_states: Counter[Path] = Counter()  # For each piece, the number of those that it holds.
        for path in self.folder.glob("*" + UNFINISHED):
            path.unlink()

    def take_over(self) -> ValueError | None:
        """Give the work all pieces that belong to it. Return the reason why the first foreign piece does not."""
        whole: dict[Path, Piece] = {}
        by_identity: dict[str, list[Path]] = {}
        for path, piece in pieces(self.folder):
            if piece is None:
                warnings.warn(f"the checkpoint {str(path)!r} is torn, so its work is redone", stacklevel=2)
                path.unlink()
            else:
                whole[path] = piece
                by_identity.setdefault(json.dumps(piece["identity"]), []).append(path)

        refusal = None
        for paths in by_identity.values():
            try:
                self.work.check_pieces([whole[path] for path in paths])
            except ValueError as error:
                refusal = refusal or error
                self.foreign += paths
            else:
                self.taken += paths

        self.taken.sort()  # Later pieces supersede earlier ones.
        for path in self.taken:
            piece = whole.pop(path)
            finished, paused = self.work.take_piece(piece)
            self.work.backends.update(piece["backends"])
            self.work.hardware.update(piece["hardware"])
            self._supersede(finished)
            self._supersede(paused, holder=path)
        return refusal

    def note(self, finished: list[Any], states: Mapping[Any, State]) -> None:
        """Mark finished items and new states, so that the next `flush` saves them."""
        self._unsaved_finished += finished
        if self._unsaved_states:
            for key in finished:
                self._unsaved_states.pop(key, None)
        for key, state in states.items():
            has_begun = state.keys() != {"start"}
            if has_begun:
                self._unsaved_states[key] = state

    def flush_if_due(self) -> None:
        now = time.monotonic()
        shortest, longest = FLUSH_SECONDS
        interval = min(max(AT_RISK * (now - self._began), shortest), longest)
        if now >= self._flushed + interval:
            self.flush()

    def flush(self) -> None:
        """Write all that has been noted."""
        if not (self._unsaved_finished or self._unsaved_states):
            return
        if self._unsaved_finished:
            self._write(self.work.packed(self._unsaved_finished))
            self._supersede(self._unsaved_finished)
            self._unsaved_finished = []
        for arrays in packed_states(self._unsaved_states):
            path = self._write(arrays)
            self._supersede(arrays["paused"].tolist(), holder=path)
        self._unsaved_states = {}
        self._flushed = time.monotonic()

    def withdraw(self) -> None:
        """Remove what this call has written, so that a call that was refused leaves nothing in the way."""
        _remove(self.written)

    def clear(self, keep_states: bool, with_foreign: bool) -> None:
        """Remove the pieces that a result has replaced."""
        if with_foreign:
            _remove(self.foreign)
        if self.work.result_holds_all():
            own = self.taken + self.written
            _remove(path for path in own if not (keep_states and path in self._latest_states))

    def _write(self, arrays: dict[str, Any]) -> Path:
        self.claim.check()
        self._serial += 1
        header = self.work.header() | {"backends": sorted(self.work.backends), "hardware": sorted(self.work.hardware)}
        path = write_piece(self.folder, self._serial, header, arrays)
        self.written.append(path)
        return path

    def _supersede(self, keys: list[Any], holder: Path | None = None) -> None:
        """Note that these items were saved anew, as finished or in `holder`, and remove pieces that are now stale."""
        if holder is None and not self._holder_of:
            return
        for key in keys:
            earlier = self._holder_of.pop(key, None)
            if earlier is not None:
                self._latest_states[earlier] -= 1
                if self._latest_states[earlier] == 0:
                    del self._latest_states[earlier]
                    earlier.unlink(missing_ok=True)
            if holder is not None:
                self._holder_of[key] = holder
                self._latest_states[holder] += 1


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)
