"""A result as netCDF and as a CSV table."""

import csv
import io
import os
from pathlib import Path
from typing import Any

import xarray as xr

from .._base.origins import is_origin
from .._base.text import printable
from .._plan.dataset import FORMAT_VERSION
from .._plan.reading import linked, swept
from .files import resolved


def netcdf_bytes(result: xr.Dataset) -> bytes:
    """Made in memory, since HDF5 does not survive a full disk."""
    encoding: dict[Any, Any] = {k: {"zlib": True} for k, v in result.data_vars.items() if is_origin(k) and v.size > 500}
    if "n_left" in result and result["n_left"].dtype.kind == "f":  # a sweep's, with NaN at impossible points
        encoding["n_left"] = {"dtype": "int32", "_FillValue": -1}
    memory = io.BytesIO()
    result.to_netcdf(memory, engine="h5netcdf", encoding=encoding)  # type: ignore[call-overload]
    return memory.getvalue()


def netcdf_of(path: Path) -> Path:
    """A table has no room for the settings and samples, so the whole result lies beside the file that it links to."""
    target = resolved(path)
    return target.with_name(target.name + ".nc") if path.suffix.lower() == ".csv" else target


def read_netcdf(path: Path) -> xr.Dataset:
    shown = repr(str(path))
    if not path.is_file():
        raise ValueError(f"{shown} is no file")
    try:
        return xr.load_dataset(path, engine="h5netcdf")
    except Exception as error:  # a damaged file can make HDF5 raise anything
        why = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else "it is damaged or no netCDF 4"
        raise ValueError(f"{shown} cannot be read: {why}") from None


def read_result(path: Path) -> xr.Dataset:
    shown, result = repr(str(path)), read_netcdf(path)
    if not {"format_version", "identity", "model"} <= result.attrs.keys():
        raise ValueError(f"{shown} is not a gpusim result")
    if result.attrs["format_version"] > FORMAT_VERSION:
        raise ValueError(f"{shown} has format version {result.attrs['format_version']}, which needs a newer gpusim")
    return result


def _as_text(label: str) -> str:
    """Return a label on one line, and with an apostrophe if a spreadsheet would take it for a formula."""
    label = printable(label)
    return "'" + label if label.lstrip().startswith(("=", "+", "-", "@")) else label


def csv_bytes(result: xr.Dataset) -> bytes:
    """A row for each realization of each point. More realizations only add rows at the end."""
    axes = ["realization", *swept(result)]
    names = [*axes, *(name for axis in axes[1:] for name in linked(result, axis) if name in result and name != axis)]
    names += [str(k) for k, values in result.data_vars.items() if set(values.dims) == set(axes) and not is_origin(k)]
    sizes = {name: result.sizes[name] for name in axes}
    columns = [result.variables[name].set_dims(sizes).values.ravel().tolist() for name in names]
    columns = [list(map(_as_text, column)) if isinstance(column[0], str) else column for column in columns]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue().encode()
