"""Take rows of numbers as users have them: in a file, in a data frame, or as arrays with names.

Outlines, discs, starts and graphs all come through here. NumPy is imported late, as `gpusim --help` reads this file.
"""

import contextlib
import os
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..checks import fits_in_memory, shown
from .columns import Columns
from .delimited import read_columns

__all__ = ["Columns", "as_column", "as_rows", "by_name", "loaded"]


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn any failure to read a NumPy file into a ValueError that names the file."""
    try:
        yield
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror or error}") from None
    except Exception:  # A damaged file can make NumPy raise anything.
        raise ValueError(f"{path} is damaged, or holds something other than NumPy's arrays of numbers") from None


def _unpacked_bytes(path: Path) -> int:
    if path.suffix.lower() == ".npy":
        return path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())


def _load_arrays(name: str, path: Path) -> Any:
    """Return the array in a .npy file, or the arrays in a .npz file by their names.

    A .npz file that has an array called `name`, or only one array, gives just that array.
    """
    import numpy as np

    with _reading(path):
        size = _unpacked_bytes(path)
    fits_in_memory(f"reading {path}", size)
    with _reading(path), open(path, "rb") as file:
        content = np.load(file, allow_pickle=False)
        if isinstance(content, np.ndarray):
            return content
        arrays = dict(content)
    if name in arrays:
        return arrays[name]
    if len(arrays) == 1:
        return next(iter(arrays.values()))
    return arrays


def loaded(name: str, value: Any) -> Any:
    """Return the arrays in a .npy or .npz file if `value` is the `Path` of one, and any other value as it is."""
    if not isinstance(value, os.PathLike) or Path(value).suffix.lower() not in (".npy", ".npz"):
        return value
    try:
        return _load_arrays(name, Path(value))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _labelled_columns(value: Any, columns: Columns) -> list[tuple[str, Any]] | None:
    """Return each column of a DataArray or of named tuples with its label, if the labels name the required columns.

    Otherwise return None. Such values also serve as plain arrays, so labels that mean nothing here are no error.
    """

    def name_all(labels: Any) -> bool:
        return {columns.called(label) for label in labels if isinstance(label, str)} >= set(columns.required)

    if hasattr(value, "indexes") and getattr(value, "ndim", 0) > 1:
        for dimension, labels in value.indexes.items():
            if dimension in value.dims and name_all(labels):
                return [(str(label), value.isel({dimension: k}).values) for k, label in enumerate(labels)]
    if isinstance(value, list | tuple) and value:
        fields = getattr(value[0], "_fields", ())
        if name_all(fields) and all(getattr(row, "_fields", ()) == fields for row in value):
            return list(zip(fields, zip(*value, strict=True), strict=True))
    return None


def _headed(name: str, value: Any) -> list[tuple[str, Any]] | None:
    """Return each column of `value` with its heading, or None if its columns have no names."""
    if isinstance(value, Mapping):
        return [(str(heading), column) for heading, column in value.items()]
    fields = getattr(getattr(value, "dtype", None), "names", None)
    if fields:
        return [(heading, value[heading]) for heading in fields]
    if isinstance(value, list | tuple) and value and all(isinstance(row, Mapping) for row in value):
        keys = dict.fromkeys(key for row in value for key in row)
        return [(str(key), [row.get(key) for row in value]) for key in keys]

    headings = list(getattr(value, "column_names", getattr(value, "columns", ())))  # Arrow, then pandas and Polars.
    if not headings or [str(heading) for heading in headings] == [str(k) for k in range(len(headings))]:
        return None
    if all(isinstance(heading, str) and re.fullmatch(r" *[-+]?\.?\d[-+.\deE]*", heading) for heading in headings):
        raise ValueError(
            f"{name} has the numbers {shown(headings)} as the names of its columns, so its first row was "
            "probably taken for a header; read the file with header=None"
        )
    if not hasattr(value, "iloc"):
        return [(str(heading), value[heading]) for heading in headings]
    found = [(str(heading), value.iloc[:, k]) for k, heading in enumerate(headings)]
    levels = [level for level in value.index.names if level is not None and level not in headings]
    return found + [(str(level), value.index.get_level_values(level)) for level in levels]


def _numbers(name: str, column: str, values: Any, default: float | None) -> Any:
    """Return one column as an array of floats, with `default` in place of missing values."""
    import numpy as np

    try:
        if np.asarray(values).dtype.kind in "bcmM":
            raise TypeError
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        raise ValueError(
            f"the column {column} of {name} must hold numbers only; if they have decimal commas, "
            "read the file with decimal=','"
        ) from None
    return numbers if default is None else np.where(np.isnan(numbers), default, numbers)


def by_name(name: str, value: Any, columns: Columns) -> dict[str, Any] | None:
    """Return each column that `value` has as an array of floats, or None if `value` is to be read by position.

    `value` may be a data frame, a structured array, a mapping of columns, a list of mappings or of named tuples, a
    DataArray whose columns are labelled, or the `Path` of a text file. `name` is the argument's name, for messages.
    """
    import numpy as np

    if isinstance(value, os.PathLike):
        try:
            return {column: np.array(values) for column, values in read_columns(value, columns).items()}
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    headed = _labelled_columns(value, columns) or _headed(name, value)
    if headed is None:
        return None
    positions = columns.positions(name, [heading for heading, _ in headed])
    found = {
        column: _numbers(name, column, headed[position][1], columns.optional.get(column))
        for column, position in positions.items()
    }
    shapes = {column: found[column].shape for column in columns.names if column in found}
    if len(set(shapes.values())) > 1:
        raise ValueError(f"the columns of {name} must be equally long, but their shapes are {shapes}")
    return found


def as_rows(name: str, value: Any, columns: Columns) -> Any:
    """Return the rows in a file, or in anything with named columns, as an array whose last axis follows `columns`.

    A file is given as a `Path`, and is text, .npy or .npz. Optional columns that are absent are left out. Any other
    value, such as a list of tuples, is returned as it is, for the caller to check.
    """
    import numpy as np

    value = loaded(name, value)
    found = by_name(name, value, columns)
    if found is not None:
        return np.stack([found[column] for column in columns.names if column in found], axis=-1)
    if hasattr(value, "columns"):  # Iterating over a data frame would give its headings.
        return np.asarray(value)
    return value


def as_column(name: str, value: Any) -> Any:
    """Return the numbers of a setting such as `speeds` from a file or a frame, and any other value as it is.

    The file or the frame has one column, or a column that is headed with the setting's name or with its singular.
    """
    column = name.removesuffix("s")
    rows = as_rows(name, value, Columns((column,), aliases={name: column}))
    return rows[:, 0] if rows is not value and rows.shape[1:] == (1,) else rows
