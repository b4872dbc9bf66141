"""Open the file that is named as a run's start."""

from pathlib import Path
from typing import Any

from .formats import netcdf_of, read_netcdf

_NETCDF_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def _first_bytes(path: Path) -> bytes:
    """Return the beginning of a regular file, and nothing of a pipe, which can be read only once."""
    if not path.is_file():
        return b""
    with open(path, "rb") as file:
        return file.read(200)


def read_start(path: Path) -> Any:
    """Return the Dataset in a file that holds a result, and for any other file the path itself.

    The model reads such a file, since only the model knows which columns it needs.
    """
    suffix = path.suffix.lower()
    try:
        beginning = _first_bytes(path)
        if suffix == ".nc" or beginning.startswith(_NETCDF_SIGNATURES):
            return read_netcdf(path)
        is_saved_result = beginning.startswith(b"realization,") and b",chi," in beginning
        if suffix == ".csv" and (is_saved_result or not path.exists()) and netcdf_of(path).exists():
            return read_netcdf(netcdf_of(path))
    except OSError as error:
        raise ValueError(f"start: {path} cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"start: {error}") from None
    return path
