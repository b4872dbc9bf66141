"""An output path through a run: what may be reused, what must not be overwritten, and the final write."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import xarray as xr

from .._plan.dataset import add_stored, is_whole, to_dataset
from .._plan.plan import Plan
from .._plan.results import Results
from .checkpoint import Checkpoint, piece_paths, pieces
from .files import replacing, writable_path
from .formats import csv_bytes, netcdf_bytes, read_result

_MEND = "choose another out, or pass overwrite (--overwrite) to replace it"


def _difference(stored: dict[str, Any], wanted: dict[str, Any]) -> str:
    name = next(name for name in ("model", "grid", *wanted, *stored) if stored.get(name) != wanted.get(name))
    return "another grid" if name == "grid" else f"{name} = {stored.get(name)!r}, not {wanted.get(name)!r}"


class Output:
    def __init__(self, path: Path, overwrite: bool) -> None:
        self.shown, self.overwrite = repr(str(path)), overwrite
        self.path = self.netcdf = writable_path("out", path, (".nc", ".csv"))
        self.as_table = path.suffix.lower() == ".csv"
        if self.as_table:  # a table has no room for the settings and samples that reuse needs
            self.netcdf = writable_path("out", self.path.with_name(self.path.name + ".nc"), (".nc",))
        self.folder = self.path.with_name(self.path.name + ".partial")

    def stored_seed(self) -> Any:
        """The seed that an earlier run without one drew, so that the same call carries on."""
        for _, piece in pieces(self.folder):
            if piece:
                return piece["identity"]["seed"]
        with contextlib.suppress(ValueError):
            return None if self.overwrite else read_result(self.netcdf).attrs.get("seed")
        return None

    def _table_agrees(self, stored: xr.Dataset) -> bool:
        """The table is written last, so it may be missing or have fewer realizations."""
        return not (self.as_table and self.path.exists()) or csv_bytes(stored).startswith(self.path.read_bytes())

    def _stored(self, plan: Plan) -> xr.Dataset | None:
        """The earlier result, if it can be reused."""
        if not self.path.exists() and not self.netcdf.exists():
            return None
        try:
            if not self.netcdf.exists():
                raise ValueError(f"its settings, {self.netcdf.name!r}, are not beside it")
            stored = read_result(self.netcdf)
            if (found := json.loads(stored.attrs["identity"])) != plan.identity():
                raise ValueError(f"it comes from other settings ({_difference(found, plan.identity())})")
            if not is_whole(stored, plan) or not self._table_agrees(stored):
                raise ValueError("it has been changed since it was written")
        except ValueError as error:
            if self.overwrite:
                return None
            raise ValueError(f"out {self.shown} exists, and {error}; {_MEND}") from None
        return stored

    def _resumed(self, results: Results) -> Checkpoint:
        checkpoint = Checkpoint(self.folder, results)
        for path, piece in pieces(self.folder):
            if piece is None:
                checkpoint.drop_torn(path)
            elif piece["identity"] == checkpoint.identity:
                checkpoint.take_over(path, piece)
            elif self.overwrite:
                path.unlink()
            else:
                difference = _difference(piece["identity"], checkpoint.identity)
                raise ValueError(f"out {self.shown} has unfinished work from other settings ({difference}); {_MEND}")
        return checkpoint

    def _write(self, results: Results, stored: xr.Dataset | None) -> None:
        if stored is None or stored.sizes["realization"] < results.plan.settings.realizations:
            stored = to_dataset(results)
            with replacing(self.netcdf, self.folder) as file:
                file.write(netcdf_bytes(stored))
        if self.as_table:
            with replacing(self.path, self.folder) as file:
                file.write(csv_bytes(stored))

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        lock_path = self.folder / "lock"
        try:
            self.folder.mkdir(exist_ok=True)
            lock = filelock.FileLock(lock_path, timeout=0)
            lock.acquire()
        except filelock.Timeout:
            raise ValueError(f"out {self.shown} is being written by another process; wait, or choose another") from None
        except OSError as error:
            raise ValueError(f"out {self.shown} needs the folder {self.folder.name!r}: {error.strerror}") from None
        try:
            yield
        finally:
            with contextlib.suppress(OSError):  # while it is held, so that nobody locks a file that then vanishes
                lock_path.unlink()
            lock.release()
            with contextlib.suppress(OSError):  # it stays if it holds work
                self.folder.rmdir()

    @contextlib.contextmanager
    def kept(self, results: Results) -> Iterator[Checkpoint]:
        """Fill `results` with the work already done. If the block ends well, write them."""
        with self._locked():
            stored = self._stored(results.plan)
            if stored is not None:
                add_stored(results, stored)
            checkpoint = self._resumed(results)
            try:
                yield checkpoint
                self._write(results, stored)
            except OSError as error:
                raise OSError(error.errno, f"{error.strerror or error}; the same command carries on") from None
            except KeyboardInterrupt as error:
                error.add_note("the same command carries on")
                raise
            for path in () if checkpoint.beyond else piece_paths(self.folder):
                path.unlink()
