"""What a command sets up around its work: Matplotlib, the file for a picture, and a cluster."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click


@contextlib.contextmanager
def default_style() -> Iterator[None]:
    """Set Matplotlib to its defaults, so that a command draws without a screen or TeX whatever the user has set."""
    backend = os.environ.pop("MPLBACKEND", None)  # A notebook's back end would fail on import in another process.
    try:
        import matplotlib.style
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    with matplotlib.style.context("default"):
        yield


def picture_saver(path: Path | None) -> Callable[[Any], None] | None:
    """Return a function that saves a picture of a result to the file of --plot, or None if there is no such file.

    The path is checked now, so that a bad one is refused before the work.
    """
    if path is None:
        return None
    click.get_current_context().with_resource(default_style())
    from .._pictures.saving import fitting_picture, picture_path, save

    picture_path("plot", path)
    return lambda result: save(fitting_picture(result), path)


def cluster(address: str | None) -> contextlib.AbstractContextManager[Any]:
    """Return a context that gives a Dask client for this address, or None if the work stays on this machine."""
    if address is None:
        return contextlib.nullcontext()
    from .._run.cluster import connect

    return connect(address)
