"""The `Work` of `switching`, `coexistence` and `stationary`, whose items are tasks with a text for a key.

A finished task leaves a *record*, which is an array of floats. The result's file keeps all records, so that a later
call can ask for more. A run of `stationary` is a task that stays paused for ever, so that file keeps the states too.
"""

import contextlib
import io
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.engine import State
from .formats import read_result
from .output import ATTACHMENT_GROUP
from .pieces import Piece, packed_states, unpacked_states

Records = dict[str, np.ndarray]


class StoredTasks(NamedTuple):
    """What a result's file holds, or what all pieces of one identity hold."""

    identity: dict[str, Any]
    grid: dict[str, Any]  # A result has its grid in its coordinates instead.
    records: Records
    paused_keys: list[str]
    result: xr.Dataset | None = None


class TaskWork:
    """The records of the finished tasks and the states of the paused ones. `Work` describes the methods.

    `header` returns the identity and the grid. `check` raises a ValueError that begins with "from" if stored tasks are
    foreign. With `keeps_states`, a finished result's file also holds the paused states.
    """

    def __init__(
        self, header: Callable[[], dict[str, Any]], check: Callable[[StoredTasks], None], keeps_states: bool
    ) -> None:
        self.records: Records = {}
        self.paused: dict[str, State] = {}
        self.backends: set[str] = set()
        self.hardware: set[str] = set()
        self.taken: list[StoredTasks] = []
        self._header = header
        self._check = check
        self._keeps_states = keeps_states

    def add_records(self, records: Records) -> None:
        self.records.update(records)
        for key in records:
            self.paused.pop(key, None)

    def header(self) -> dict[str, Any]:
        return self._header()

    def packed(self, finished: Sequence[str]) -> dict[str, Any]:
        records = [self.records[key] for key in finished]
        return {
            "tasks": np.array(finished, str),
            "ends": np.cumsum([record.size for record in records], dtype=np.int64),
            "data": np.concatenate([[], *records]),
        }

    def take_result(self, path: Path) -> None:
        result = read_result(path)
        records: Records = {}
        states: dict[str, State] = {}
        with contextlib.suppress(OSError, KeyError):  # The check notices a file that has lost its attachment.
            attachment = xr.load_dataset(path, engine="h5netcdf", group=ATTACHMENT_GROUP)
            records = _unpacked_records(attachment)
            states = _attached_states(attachment)
        stored = StoredTasks(json.loads(result.attrs["identity"]), {}, records, list(states), result)
        try:
            self._check(stored)
        except ValueError as error:
            raise ValueError(f"it comes {error}" if str(error).startswith("from") else str(error)) from None
        self.taken.append(stored)
        self.add_records(records)
        self.paused.update(states)
        self.backends.update(filter(None, result.attrs.get("backend", "").split("+")))
        self.hardware.update(filter(None, result.attrs.get("hardware", "").split("+")))

    def check_pieces(self, pieces: list[Piece]) -> None:
        records: Records = {}
        paused_keys: list[str] = []
        for piece in pieces:
            if "paused" in piece:
                paused_keys += piece["paused"].tolist()
            else:
                records |= _unpacked_records(piece)
        stored = StoredTasks(pieces[0]["identity"], pieces[0].get("grid", {}), records, paused_keys)
        self._check(stored)
        self.taken.append(stored)

    def take_piece(self, piece: Piece) -> tuple[list[str], list[str]]:
        if "paused" in piece:
            states = {key: state for key, state in unpacked_states(piece).items() if key not in self.records}
            self.paused.update(states)
            return [], list(states)
        records = _unpacked_records(piece)
        self.add_records(records)
        return list(records), []

    def result_holds_all(self) -> bool:
        return True

    def attachment(self, with_states: bool) -> xr.Dataset:
        packed = self.packed(list(self.records))
        variables = {
            "tasks": ("task", packed["tasks"]),
            "ends": ("task", packed["ends"]),
            "data": ("value", packed["data"]),
        }
        if with_states and self._keeps_states:
            for number, arrays in enumerate(packed_states(self.paused)):  # netCDF has no types for NumPy's records.
                memory = io.BytesIO()
                np.savez(memory, **arrays)  # type: ignore[arg-type]
                variables[f"states_{number}"] = f"byte_{number}", np.frombuffer(memory.getbuffer(), np.uint8)
        return xr.Dataset(variables)


def _unpacked_records(arrays: Mapping[Any, Any]) -> Records:
    keys = np.asarray(arrays["tasks"]).tolist()
    records = np.split(np.asarray(arrays["data"]), np.asarray(arrays["ends"]))[:-1]
    return dict(zip(keys, records, strict=True))


def _attached_states(attachment: xr.Dataset) -> dict[str, State]:
    states: dict[str, State] = {}
    for name, content in attachment.data_vars.items():
        if str(name).startswith("states_"):
            try:
                with np.load(io.BytesIO(content.values.data)) as archive:
                    states |= unpacked_states(dict(archive))
            except MemoryError:
                raise
            except Exception:  # zipfile and NumPy each have errors of their own for a damaged file.
                raise ValueError("the states in it are damaged") from None
    return states
