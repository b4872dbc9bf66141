"""The saved work of a run that is no ensemble: named arrays, each the result of one task."""

import io
import json
from typing import Any

import numpy as np
import xarray as xr

from .checkpoint import Pieces, drop_torn, piece_paths, pieces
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


class Records:
    """They go into the checkpoint as they come, and at the end into a group of the result's file."""

    def __init__(self, output: Output, claim: Claim, identity: dict[str, Any]) -> None:
        self.output, self.pieces = output, Pieces(claim, identity)
        self.found: dict[str, np.ndarray] = {}
        self.computers: set[tuple[str, str]] = set()
        if output.path.exists():
            try:
                stored = read_result(output.path)
                self._check(json.loads(stored.attrs["identity"]))
                try:
                    self.found |= _unpacked(xr.load_dataset(output.path, engine="h5netcdf", group=GROUP))
                except (OSError, KeyError):
                    raise ValueError("it has been changed since it was written") from None
                self.computers.add((stored.attrs["backend"], stored.attrs["hardware"]))
            except ValueError as error:
                self._refuse(f"exists, and {error}")
        for path, piece in pieces(output.folder):
            if piece is None:
                drop_torn(path)
                continue
            try:
                self._check(piece["identity"])
            except ValueError as error:
                self._refuse(f"has unfinished work, and {error}")
                path.unlink()
            else:
                self.found |= _unpacked(piece)
                self.computers.add(("+".join(piece["backends"]), "+".join(piece["hardware"])))

    def _check(self, stored: dict[str, Any]) -> None:
        wanted = self.pieces.identity
        for name in (name for name in ("model", "engine", *wanted) if stored.get(name) != wanted.get(name)):
            raise ValueError(f"it comes from other settings ({name} = {stored.get(name)!r}, not {wanted.get(name)!r})")

    def _refuse(self, why: str) -> None:
        if not self.output.overwrite:
            raise ValueError(f"out {self.output.shown} {why}; {MEND}") from None

    def save(self, records: dict[str, np.ndarray], backends: set[str], hardware: set[str]) -> None:
        if records:
            self.pieces.write(_packed(records), backends, hardware)

    def finish(self, result: xr.Dataset, records: dict[str, np.ndarray]) -> None:
        memory = io.BytesIO(netcdf_bytes(result))
        work = xr.Dataset(
            {name: ("value" if name == "data" else "task", array) for name, array in _packed(records).items()}
        )
        work.to_netcdf(memory, mode="a", group=GROUP, engine="h5netcdf")  # type: ignore[call-overload]
        self.pieces.claim.check()
        with replacing(self.output.path, self.output.folder) as file:
            file.write(memory.getvalue())
        for path in piece_paths(self.output.folder):
            path.unlink()
