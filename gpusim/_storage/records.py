"""The saved work of a run that is no ensemble: named arrays, each the result of one task."""

import contextlib
import io
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.engine import State
from .checkpoint import Pieces, drop_torn, packed_states, pieces, unpacked_states
from .files import replacing
from .formats import netcdf_bytes, read_result
from .lock import Claim
from .output import MEND, Output

GROUP = "work"


def _packed(records: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    ends = np.cumsum([record.size for record in records.values()], dtype=np.int64)
    return {"tasks": np.array(list(records), str), "ends": ends, "data": np.concatenate([[], *records.values()])}


def _unpacked(arrays: Any) -> dict[str, np.ndarray]:
    tasks, ends, data = (np.asarray(arrays[name]) for name in ("tasks", "ends", "data"))
    return dict(zip(tasks.tolist(), np.split(data, ends)[:-1], strict=True))


@dataclass
class Work:
    """By the tasks' keys."""

    done: dict[str, np.ndarray] = field(default_factory=dict)
    paused: dict[str, State] = field(default_factory=dict)
    backends: set[str] = field(default_factory=set)
    hardware: set[str] = field(default_factory=set)

    def add(self, other: "Work") -> None:
        self.done |= other.done
        self.paused = {key: state for key, state in (self.paused | other.paused).items() if key not in self.done}
        self.backends |= other.backends - {""}
        self.hardware |= other.hardware - {""}


class Stored(NamedTuple):
    """A result's file, or the pieces of one identity."""

    identity: dict[str, Any]
    grid: dict[str, Any] | None  # a result has it in its coordinates
    work: Work
    result: xr.Dataset | None = None


class Records:
    """They go into the checkpoint as they come, and at the end into a group of the result's file.

    Nothing that was there is removed before there is a result in its place.
    """

    def __init__(self, output: Output, claim: Claim, check: Callable[[Stored], None]) -> None:
        """`check` raises a ValueError that says why stored work does not belong here."""
        self.output, self.pieces, self.work = output, Pieces(claim, {}), Work()
        self.taken: list[Stored] = []
        self.own: list[Path] = []  # pieces that were taken over, and
        self.written: list[Path] = []  # those of this call, and
        self.states: list[Path] = []  # those of both that hold paused tasks
        self.foreign: list[Path] = []
        if output.path.exists():
            try:
                check(stored := self._read_result())
                self.taken.append(stored)
            except ValueError as error:
                self._refuse(f"exists, and {error}")
        refusals = []
        for stored, paths in self._read_pieces():
            try:
                check(stored)
            except ValueError as error:
                refusals.append(error)
                self.foreign += paths
            else:
                self.taken.append(stored)
                self.own += paths
        if refusals and not self.taken:
            self._refuse(f"has unfinished work, and {refusals[0]}")
        self.states = [path for path in self.states if path in self.own]
        for stored in self.taken:
            self.work.add(stored.work)
        self.saved = set(self.work.done)

    def _read_result(self) -> Stored:
        result = read_result(self.output.path)
        computers = (set(str(result.attrs.get(name, "")).split("+")) for name in ("backend", "hardware"))
        work = Work({}, {}, *computers)
        with contextlib.suppress(OSError, KeyError):  # `check` sees that it has none
            work.done = _unpacked(xr.load_dataset(self.output.path, engine="h5netcdf", group=GROUP))
        return Stored(json.loads(result.attrs["identity"]), None, work, result)

    def _read_pieces(self) -> list[tuple[Stored, list[Path]]]:
        found: dict[str, tuple[Stored, list[Path]]] = {}
        for path, piece in pieces(self.output.folder):
            if piece is None:
                drop_torn(path)
                continue
            fresh = Stored(piece["identity"], piece.get("grid", {}), Work())
            stored, paths = found.setdefault(json.dumps(piece["identity"]), (fresh, []))
            done, paused = (
                _unpacked(piece) if "tasks" in piece else {},
                unpacked_states(piece) if "paused" in piece else {},
            )
            stored.work.add(Work(done, paused, set(piece["backends"]), set(piece["hardware"])))
            paths.append(path)
            self.states += [path] * bool(paused)
        return list(found.values())

    def _refuse(self, why: str) -> None:
        if not self.output.overwrite:
            raise ValueError(f"out {self.output.shown} {why}; {MEND}") from None

    def begin(self, identity: dict[str, Any], grid: dict[str, Any]) -> None:
        self.pieces.identity, self.pieces.more = identity, {"grid": grid}

    def _write(self, arrays: dict[str, np.ndarray]) -> Path:
        self.written.append(path := self.pieces.write(arrays, self.work.backends, self.work.hardware))
        return path

    def save(self, with_paused: bool = False) -> None:
        if new := {key: record for key, record in self.work.done.items() if key not in self.saved}:
            self._write(_packed(new))
            self.saved |= new.keys()
        if with_paused and self.work.paused:
            earlier, self.states = self.states, [self._write(packed_states(self.work.paused))]
            _remove(earlier)

    def withdraw(self) -> None:
        """Leave nothing of a call that was refused."""
        _remove(self.written)

    def finish(self, result: xr.Dataset, ended: bool) -> None:
        memory = io.BytesIO(netcdf_bytes(result))
        work = {name: ("value" if name == "data" else "task", array) for name, array in _packed(self.work.done).items()}
        xr.Dataset(work).to_netcdf(memory, mode="a", group=GROUP, engine="h5netcdf")  # type: ignore[call-overload]
        self.pieces.claim.check()
        with replacing(self.output.path, self.output.folder) as file:
            file.write(memory.getvalue())
        superseded = self.own + self.written + self.foreign * self.output.overwrite
        _remove([path for path in superseded if ended or path not in self.states])


def _remove(paths: list[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)
