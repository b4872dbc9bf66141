"""A start from a file."""

from pathlib import Path
from typing import Any

import numpy as np

from .formats import netcdf_of, read_netcdf


def read_start(path: Path) -> Any:
    """A Dataset, or the array in a .npy file."""
    try:
        if path.suffix.lower() != ".npy":
            return read_netcdf(netcdf_of(path))
        return np.load(path, allow_pickle=False)
    except (OSError, EOFError, ValueError) as error:
        why = f"{str(path)!r} cannot be read: {error.strerror}" if isinstance(error, OSError) else error
        raise ValueError(f"start must be a result (.nc) or an array (.npy), and {why}") from None
