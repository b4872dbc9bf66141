"""A result as netCDF and as a CSV table."""

import csv
import io
import os
from pathlib import Path

import numpy as np
import xarray as xr

from .._plan.dataset import FORMAT_VERSION
from .._plan.reading import swept
from .files import resolved


def netcdf_bytes(result: xr.Dataset) -> bytes:
    """Made in memory, since HDF5 does not survive a full disk."""
    encoding = {}
    if "n_left" in result and result["n_left"].dtype.kind == "f":  # a sweep's, with NaN at impossible points
        encoding["n_left"] = {"dtype": "int32", "_FillValue": -1}
    memory = io.BytesIO()
    result.to_netcdf(memory, engine="h5netcdf", encoding=encoding)  # type: ignore[call-overload]
    return memory.getvalue()


def netcdf_of(path: Path) -> Path:
    """A table has no room for the settings and samples, so the whole result lies beside the file that it links to."""
    target = resolved(path)
    return target.with_name(target.name + ".nc") if path.suffix.lower() == ".csv" else target


def read_result(path: Path) -> xr.Dataset:
    shown = repr(str(path))
    if not path.is_file():
        raise ValueError(f"{shown} is no file")
    try:
        result = xr.load_dataset(path, engine="h5netcdf")
    except Exception as error:  # a damaged file can make HDF5 raise anything
        why = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else "it is damaged or no netCDF 4"
        raise ValueError(f"{shown} cannot be read: {why}") from None
    if not {"format_version", "identity", "model"} <= result.attrs.keys():
        raise ValueError(f"{shown} is not a gpusim result")
    if result.attrs["format_version"] > FORMAT_VERSION:
        raise ValueError(f"{shown} has format version {result.attrs['format_version']}, which needs a newer gpusim")
    return result


def csv_bytes(result: xr.Dataset) -> bytes:
    """A row for each realization of each point. More realizations only add rows at the end."""
    axes = ["realization", *swept(result)]
    names = [str(name) for name, variable in result.data_vars.items() if "time" not in variable.dims]
    columns = [*np.meshgrid(*(result[name].values for name in axes), indexing="ij")]
    columns += [result[name].transpose(*axes).values for name in names]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(axes + names)
    writer.writerows(zip(*(column.ravel().tolist() for column in columns), strict=True))
    return text.getvalue().encode()
