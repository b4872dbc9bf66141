"""Write a result as netCDF or as a CSV file, and read the netCDF back."""

import csv
import io
import os
from pathlib import Path
from typing import Any

import xarray as xr

from .._base.origins import is_origin
from .._base.text import printable
from .._plan.dataset import FORMAT_VERSION
from .._plan.dimensions import of_the_model, swept
from .._plan.reading import linked
from .files import resolved


def netcdf_bytes(result: xr.Dataset) -> bytes:
    """Return the content of a result's netCDF file. It is made in memory, since HDF5 does not survive a full disk."""
    encoding: dict[Any, Any] = {}
    for name, values in result.data_vars.items():
        if is_origin(name) and values.size > 500:
            encoding[name] = {"zlib": True}
        elif name in ("n_left", "content") and values.dtype.kind == "f":  # A sweep holds them as floats, for its NaN.
            encoding[name] = {"dtype": "int32", "_FillValue": -1}
    memory = io.BytesIO()
    result.to_netcdf(memory, engine="h5netcdf", encoding=encoding)  # type: ignore[call-overload]
    return memory.getvalue()


def netcdf_of(path: Path) -> Path:
    """Return the path of the whole result. A CSV file has no room for all of it, so NAME.csv.nc lies beside that."""
    target = resolved(path)
    return target.with_name(target.name + ".nc") if path.suffix.lower() == ".csv" else target


def read_netcdf(path: Path) -> xr.Dataset:
    """Return the Dataset in any netCDF 4 file, or raise a ValueError that says why it cannot be read."""
    shown = repr(str(path))
    if not path.is_file():
        raise ValueError(f"{shown} is no file")
    try:
        return xr.load_dataset(path, engine="h5netcdf")
    except Exception as error:  # A damaged file can make HDF5 raise anything.
        why = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else "it is damaged or no netCDF 4"
        raise ValueError(f"{shown} cannot be read: {why}") from None


def read_result(path: Path) -> xr.Dataset:
    """Return the result in a netCDF file, which this or an earlier release of gpusim must have written."""
    shown = repr(str(path))
    result = read_netcdf(path)
    if not {"format_version", "identity", "model"} <= result.attrs.keys():
        raise ValueError(f"{shown} is not a gpusim result")
    if result.attrs["format_version"] > FORMAT_VERSION:
        raise ValueError(f"{shown} has format version {result.attrs['format_version']}, which needs a newer gpusim")
    return result


def _as_text(label: str) -> str:
    """Return a label on one line, and with an apostrophe if a spreadsheet would take it for a formula."""
    label = printable(label)
    return "'" + label if label.lstrip().startswith(("=", "+", "-", "@")) else label


def _csv_columns(result: xr.Dataset, axes: list[str]) -> dict[str, xr.Variable]:
    """Return the columns by their headings. A variable over urns or channels has one for each, as in occupancy_0."""
    parameters = [name for axis in axes[1:] for name in linked(result, axis) if name in result and name not in axes]
    found = {name: result.variables[name] for name in (*axes, *parameters)}
    urns_and_channels = of_the_model(result)
    for name, values in result.data_vars.items():
        if is_origin(name) or not set(axes) <= set(values.dims):
            continue
        further = [dimension for dimension in values.dims if dimension not in axes]
        if not further:
            found[str(name)] = values.variable
        elif len(further) == 1 and further[0] in urns_and_channels:
            for k, number in enumerate(result[further[0]].values):
                found[f"{name}_{number}"] = values.variable.isel({further[0]: k})
    return found


def csv_bytes(result: xr.Dataset) -> bytes:
    """Return a CSV file with a row for each realization of each point. More realizations only add rows at the end."""
    axes = ["realization", *swept(result)]
    sizes = {name: result.sizes[name] for name in axes}
    variables = _csv_columns(result, axes)
    columns = [variable.set_dims(sizes).values.ravel().tolist() for variable in variables.values()]
    columns = [list(map(_as_text, column)) if isinstance(column[0], str) else column for column in columns]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(variables)
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue().encode()
