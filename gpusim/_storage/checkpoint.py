"""Unfinished work, as a folder of pieces. Each is a .npz file that stands alone, and whose checksums show a tear."""

import json
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._base.engine import State
from .._plan.results import Results
from .files import UNFINISHED, replacing
from .lock import Claim

CHECKPOINT_VERSION = 1
WORK_UNIT_SECONDS = 30.0  # between two saves of a realization under way
FLUSH_SECONDS = 1.0, 30.0  # between two saves of finished ones: at first, and in a long run
Piece = dict[str, Any]


def piece_paths(folder: Path) -> list[Path]:
    return sorted(folder.glob("piece-" + "[0-9]" * 9 + ".npz"))


def pieces(folder: Path, newest: bool = False) -> Iterator[tuple[Path, Piece | None]]:
    """Oldest or newest first, with None for a torn one."""
    for path in sorted(piece_paths(folder), reverse=newest):
        try:
            with open(path, "rb") as file, np.load(file) as archive:
                if archive.zip.testzip() is not None:
                    raise ValueError("wrong checksum")
                piece = dict(archive)
            piece |= json.loads(piece.pop("header").item())
            whole = set(piece["arrays"]) <= piece.keys()
        except (MemoryError, PermissionError):
            raise
        except Exception:  # zipfile, NumPy and JSON each have errors of their own for damage
            whole = False
        if whole and piece["version"] > CHECKPOINT_VERSION:
            raise ValueError(
                f"{str(folder)!r} holds work in format version {piece['version']}, which needs a newer gpusim"
            )
        yield path, piece if whole else None


def packed_states(paused: dict[Any, State]) -> Piece:
    arrays = {"paused": np.array(list(paused))}
    for name in next(iter(paused.values())):
        parts = [state[name] for state in paused.values()]
        arrays[f"data.{name}"], arrays[f"ends.{name}"] = np.concatenate(parts), np.cumsum([part.size for part in parts])
    return arrays


def unpacked_states(piece: Piece) -> dict[Any, State]:
    names = [key.removeprefix("data.") for key in piece if key.startswith("data.")]
    parts = {name: np.split(piece[f"data.{name}"], piece[f"ends.{name}"][:-1]) for name in names}
    return {number: {name: parts[name][k] for name in names} for k, number in enumerate(piece["paused"].tolist())}


def drop_torn(path: Path) -> None:
    warnings.warn(f"the checkpoint {str(path)!r} is torn, so its work is redone", stacklevel=2)
    path.unlink()


class Pieces:
    """Adds pieces to the folder that is claimed."""

    def __init__(self, claim: Claim, identity: dict[str, Any], **more: Any) -> None:
        self.claim, self.identity, self.more = claim, identity, more
        self.foreign: list[Path] = []  # work that is to be overwritten; it stays until there is some in its place
        self.serial = max((int(path.stem[6:]) for path in piece_paths(claim.path.parent)), default=0)
        for path in claim.path.parent.glob("*" + UNFINISHED):
            path.unlink()

    def write(self, arrays: Piece, backends: set[str], hardware: set[str]) -> Path:
        self.claim.check()
        self.serial += 1
        header = {"version": CHECKPOINT_VERSION, "identity": self.identity, "arrays": list(arrays), **self.more}
        header |= {"backends": sorted(backends), "hardware": sorted(hardware)}
        with replacing(path := self.claim.path.with_name(f"piece-{self.serial:09}.npz")) as file:
            np.savez(file, header=np.array(json.dumps(header)), **arrays)
        while self.foreign:
            self.foreign.pop().unlink()
        return path


class Checkpoint:
    def __init__(self, claim: Claim, results: Results) -> None:
        self.results, self.pieces = results, Pieces(claim, results.plan.identity(), grid=results.plan.grid)
        self.work_unit_seconds = WORK_UNIT_SECONDS
        self.began = self.flushed = time.monotonic()
        self.unsaved: list[np.ndarray] = []
        self.holders: dict[int, Path] = {}  # of each paused job's latest state
        self.holdings: Counter[Path] = Counter()
        self.beyond = False  # whether it holds realizations that this run does not ask for

    def take_over(self, path: Path, piece: Piece, places: np.ndarray) -> None:
        results, size = self.results, self.results.plan.size
        numbers = results.plan.renumbered(piece["paused"] if "paused" in piece else piece["finished"], places)
        self.beyond |= bool(numbers.max() >= size)
        if "paused" in piece:
            states = unpacked_states(piece | {"paused": numbers})
            results.paused.update({k: state for k, state in states.items() if k < size and not results.done[k]})
            self._supersede(numbers, path)
        else:
            recording = {name: piece[f"seen.{name}"][numbers < size] for name in results.recording}
            results.add(numbers[numbers < size], piece["rows"][numbers < size], recording)
            self._supersede(numbers)
        results.backends.update(piece["backends"])
        results.hardware.update(piece["hardware"])

    def _write(self, arrays: Piece) -> Path:
        return self.pieces.write(arrays, self.results.backends, self.results.hardware)

    def _supersede(self, numbers: np.ndarray, holder: Path | None = None) -> None:
        """These jobs have been saved anew: delete the pieces that hold no latest state any more."""
        for number in numbers.tolist() if self.holders or holder else ():
            if old := self.holders.pop(number, None):
                self.holdings[old] -= 1
                if not self.holdings[old]:
                    del self.holdings[old]
                    old.unlink(missing_ok=True)
            if holder:
                self.holders[number] = holder
                self.holdings[holder] += 1

    def record(self, finished: np.ndarray, paused: dict[int, State]) -> None:
        if finished.size:
            self.unsaved.append(finished)
        if paused := {k: state for k, state in paused.items() if state.keys() != {"start"}}:  # those have not begun
            self.flush()
            arrays = packed_states(paused)
            self._supersede(arrays["paused"], self._write(arrays))

    def flush(self, if_due: bool = False) -> None:
        now = time.monotonic()
        wait = np.clip((now - self.began) / 50, *FLUSH_SECONDS)
        if self.unsaved and not (if_due and now < self.flushed + wait):
            numbers = np.concatenate(self.unsaved)
            recording = {f"seen.{name}": values[numbers] for name, values in self.results.recording.items()}
            self._write({"finished": numbers, "rows": self.results.rows[numbers], **recording})
            self._supersede(numbers)
            self.unsaved, self.flushed = [], now
