"""An output path through a call: what may be reused, what must not be overwritten, and the final write."""

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from .._base import checks
from .checkpoint import Checkpoint
from .files import not_written, replacing, writable_path
from .formats import csv_bytes, netcdf_bytes, netcdf_of, read_result
from .lock import Claim, Taken, locked
from .pieces import pieces
from .work import Work

ATTACHMENT_GROUP = "work"
REMEDY = "choose another out, or pass overwrite (--overwrite) to replace it"


class Output:
    """The file that `out` names. Making one only checks that it can be written.

    A CSV file has no room for the whole result, so a netCDF file lies beside it. Otherwise `netcdf` is `path`.
    """

    def __init__(self, out: Any, overwrite: bool, suffixes: tuple[str, ...] = (".nc", ".csv")) -> None:
        if not isinstance(out, str | os.PathLike):
            raise ValueError(f"out must be a path, not {checks.shown(out)}")
        self.shown = repr(str(Path(out)))
        self.overwrite = overwrite
        self.path = writable_path("out", Path(out), suffixes)
        self.is_csv = Path(out).suffix.lower() == ".csv"
        self.netcdf = writable_path("out", netcdf_of(Path(out)), (".nc",)) if self.is_csv else self.path
        self.folder = self.path.with_name(self.path.name + ".partial")

    def exists(self) -> bool:
        return self.path.exists() or self.netcdf.exists()

    def stored_seed(self) -> Any:
        """Return the seed of the stored work, or None. A call without a seed takes it, and so carries on."""
        if not self.overwrite:
            with contextlib.suppress(ValueError):
                return read_result(self.netcdf).attrs.get("seed")
        for _, piece in pieces(self.folder, newest_first=True):
            if piece is not None:
                return piece["identity"].get("seed")
        return None

    @contextlib.contextmanager
    def resumed(self, work: Work) -> Iterator[Checkpoint]:
        """Become the only writer, fill `work` with what is stored, and yield the checkpoint that saves the rest.

        Unless `overwrite` is set, a foreign result is refused, and so are foreign pieces where nothing else is stored.
        """
        with self._claimed() as claim:
            has_own_result = self._take_result(work)
            checkpoint = Checkpoint(claim, work)
            refusal = checkpoint.take_over()
            if refusal and not (self.overwrite or has_own_result or checkpoint.taken):
                raise ValueError(f"out {self.shown} has unfinished work {refusal}; {REMEDY}")
            yield checkpoint

    def finish(self, checkpoint: Checkpoint, result: xr.Dataset, is_new: bool = True, ended: bool = True) -> None:
        """Write the result, and remove the pieces that it replaces.

        A result that `is_new` is not yet in the netCDF file. One that has not `ended` leaves the paused states in the
        checkpoint, from which the next call goes on.
        """
        checkpoint.claim.check()
        if is_new:
            self._write_netcdf(result, checkpoint.work.attachment(with_states=ended))
        self._write_csv(result)
        checkpoint.clear(keep_states=not ended, with_foreign=self.overwrite)

    def write_new(self, result: xr.Dataset) -> None:
        """Write a result that needs no computing, such as one that was joined from parts."""
        with self._claimed():
            if self.exists() and not self.overwrite:
                raise ValueError(f"out {self.shown} exists; {REMEDY}")
            self._write_netcdf(result, None)
            self._write_csv(result)

    def _take_result(self, work: Work) -> bool:
        """Give the work the stored result, and return whether there was one that belongs to it."""
        if not self.exists():
            return False
        try:
            if self.is_csv:
                self._check_csv()
            work.take_result(self.netcdf)
        except ValueError as error:
            if self.overwrite:
                return False
            raise ValueError(f"out {self.shown} exists, and {error}; {REMEDY}") from None
        return True

    def _check_csv(self) -> None:
        """Refuse a CSV file that is not that of the netCDF file. It is written last, so it may be missing or short."""
        if not self.netcdf.exists():
            raise ValueError(f"its settings, {self.netcdf.name!r}, are not beside it")
        if not self.path.exists():
            return
        stored = read_result(self.netcdf)
        if "realization" not in stored.dims or not csv_bytes(stored).startswith(self.path.read_bytes()):
            raise ValueError("it has been changed since it was written")

    def _write_netcdf(self, result: xr.Dataset, attachment: xr.Dataset | None) -> None:
        content: Any = netcdf_bytes(result)
        if attachment is not None:
            memory: Any = io.BytesIO(content)
            attachment.to_netcdf(memory, mode="a", group=ATTACHMENT_GROUP, engine="h5netcdf")
            content = memory.getbuffer()
        with replacing(self.netcdf, self.folder) as file:
            file.write(content)
            if self.is_csv:  # A kill must not leave the CSV file of one result beside the netCDF file of another.
                file.flush()
                try:
                    self.path.unlink(missing_ok=True)
                except OSError as error:
                    raise not_written(self.path, error) from None

    def _write_csv(self, result: xr.Dataset) -> None:
        if self.is_csv:
            with replacing(self.path, self.folder) as file:
                file.write(csv_bytes(result))

    @contextlib.contextmanager
    def _claimed(self) -> Iterator[Claim]:
        """Be the only writer. If the block is cut short, its error says that the work is kept."""
        with contextlib.ExitStack() as stack:
            stack.callback(self._remove_empty_folder)
            try:
                self.folder.mkdir(exist_ok=True)
                claim = stack.enter_context(locked(self.folder))
            except Taken as holder:
                raise ValueError(
                    f"out {self.shown} is being written by another process, which holds {str(holder)!r}; "
                    "wait, or choose another"
                ) from None
            except OSError as error:
                raise ValueError(f"out {self.shown} needs the folder {self.folder.name!r}: {error.strerror}") from None
            try:
                yield claim
            except OSError as error:
                raise OSError(error.errno, f"{error.strerror or error}; the same command carries on") from None
            except (KeyboardInterrupt, checks.BackendError) as error:
                error.add_note("the same command carries on")
                raise

    def _remove_empty_folder(self) -> None:
        with contextlib.suppress(OSError):
            self.folder.rmdir()
