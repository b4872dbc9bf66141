"""An output path through a run: what may be reused, what must not be overwritten, and the final write."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._base import checks
from .._plan.dataset import add_stored, is_whole, stored_grid, to_dataset
from .._plan.grid import part_with
from .._plan.results import Results
from .checkpoint import Checkpoint, drop_torn, piece_paths, pieces
from .files import not_written, replacing, writable_path
from .formats import csv_bytes, netcdf_bytes, netcdf_of, read_result
from .lock import Claim, Taken, locked

MEND = "choose another out, or pass overwrite (--overwrite) to replace it"


class Output:
    def __init__(self, out: Any, overwrite: bool, suffixes: tuple[str, ...] = (".nc", ".csv")) -> None:
        if not isinstance(out, str | os.PathLike):
            raise ValueError(f"out must be a path, not {checks.shown(out)}")
        self.shown, self.overwrite = repr(str(Path(out))), overwrite
        self.path = self.netcdf = writable_path("out", Path(out), suffixes)
        self.as_table = Path(out).suffix.lower() == ".csv"
        if self.as_table:
            self.netcdf = writable_path("out", netcdf_of(Path(out)), (".nc",))
        self.folder = self.path.with_name(self.path.name + ".partial")

    def stored_seed(self) -> Any:
        """The seed that an earlier run without one drew, so that the same call carries on."""
        with contextlib.suppress(ValueError):
            if not self.overwrite:
                return read_result(self.netcdf).attrs.get("seed")
        return next((piece["identity"].get("seed") for _, piece in pieces(self.folder, newest=True) if piece), None)

    def _table_agrees(self, stored: xr.Dataset) -> bool:
        """The table is written last, so it may be missing or have fewer realizations."""
        return not (self.as_table and self.path.exists()) or csv_bytes(stored).startswith(self.path.read_bytes())

    def _reused(self, results: Results) -> xr.Dataset | None:
        """Take over the earlier result. Returns it, unless it has to be written anew."""
        if not self.path.exists() and not self.netcdf.exists():
            return None
        plan, changed = results.plan, ValueError("it has been changed since it was written")
        try:
            if not self.netcdf.exists():
                raise ValueError(f"its settings, {self.netcdf.name!r}, are not beside it")
            stored = read_result(self.netcdf)
            grid = stored_grid(stored, identity := json.loads(stored.attrs["identity"]))
            try:
                places = plan.places(identity, grid)
            except ValueError as error:
                raise ValueError(f"it comes {error}") from None
            if not is_whole(stored, plan, grid) or not self._table_agrees(stored):
                raise changed
            surplus = stored.sizes["realization"] - plan.settings.realizations
            if surplus > 0 and places.size < plan.points:
                raise ValueError(f"a finer grid needs all of its {stored.sizes['realization']} realizations")
        except ValueError as error:
            if self.overwrite:
                return None
            raise ValueError(f"out {self.shown} exists, and {error}; {MEND}") from None
        add_stored(results, stored, grid, places)
        same = list(grid.items()) == list(plan.grid.items())
        same = same and all(stored[name].values.tolist() == labels for name, labels in plan.space.labels.items())
        return stored if surplus > 0 or (surplus == 0 and same) else None

    def _resumed(self, claim: Claim, results: Results) -> Checkpoint:
        checkpoint, plan, known = Checkpoint(claim, results), results.plan, {}

        def places(piece: dict[str, Any]) -> np.ndarray:
            grid = piece.get("grid", {})
            if not grid and "grid" in piece["identity"]:
                grid = part_with(piece["identity"]["grid"], plan.space.typed_grid, plan.grid)
                if grid is None:
                    raise ValueError("from another grid, which release 1.0.0 did not record; finish that grid first")
            return plan.places(piece["identity"], grid)

        for path, piece in pieces(self.folder):
            if piece is None:
                drop_torn(path)
                continue
            try:
                if (key := json.dumps(piece["identity"])) not in known:
                    known[key] = places(piece)
            except ValueError as error:
                if not self.overwrite:
                    raise ValueError(f"out {self.shown} has unfinished work {error}; {MEND}") from None
                checkpoint.pieces.foreign.append(path)
            else:
                checkpoint.take_over(path, piece, known[key])
        return checkpoint

    def _write(self, stored: xr.Dataset, is_new: bool) -> None:
        if is_new:
            with replacing(self.netcdf, self.folder) as file:
                file.write(netcdf_bytes(stored))
                if self.as_table:  # a kill must not leave the table of one result beside another
                    file.flush()
                    try:
                        self.path.unlink(missing_ok=True)
                    except OSError as error:
                        raise not_written(self.path, error) from None
        if self.as_table:
            with replacing(self.path, self.folder) as file:
                file.write(csv_bytes(stored))

    @contextlib.contextmanager
    def claimed(self) -> Iterator[Claim]:
        """Be the only writer. If the block is cut short, its error says that the work is kept."""
        with contextlib.ExitStack() as stack:
            stack.callback(self._tidy)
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

    def write_new(self, result: xr.Dataset) -> None:
        with self.claimed():
            if (self.path.exists() or self.netcdf.exists()) and not self.overwrite:
                raise ValueError(f"out {self.shown} exists; {MEND}")
            self._write(result, is_new=True)

    def _tidy(self) -> None:
        with contextlib.suppress(OSError):  # it stays if it holds work
            self.folder.rmdir()

    @contextlib.contextmanager
    def kept(self, results: Results) -> Iterator[Checkpoint]:
        """Fill `results` with the work already done. If the block ends well, write them."""
        with self.claimed() as claim:
            stored = self._reused(results)
            yield (checkpoint := self._resumed(claim, results))
            claim.check()
            self._write(to_dataset(results) if stored is None else stored, stored is None)
            for path in () if checkpoint.beyond else piece_paths(self.folder):
                path.unlink()
