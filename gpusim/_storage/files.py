"""Write a file whole or not at all."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

UNFINISHED = ".gpusim-tmp"  # This is the suffix of a file that is still being written.


def resolved(path: Path) -> Path:
    """Return the absolute path, with ~ and all links followed."""
    return Path(os.path.realpath(os.path.expanduser(path)))


def writable_path(name: str, path: Path, suffixes: tuple[str, ...]) -> Path:
    """Return the resolved path, or refuse the argument `name` if it has another suffix or cannot be written."""
    shown = repr(str(path))
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{name} must end in {' or '.join(suffixes)}, not {shown}")
    target = resolved(path)
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise ValueError(f"{name} {shown} cannot be written: it is read-only or no file")
        trial = target.with_name(uuid.uuid4().hex + UNFINISHED)
        trial.touch()
        trial.unlink()
    except OSError as error:
        why = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        raise ValueError(f"{name} {shown} cannot be written: {why}") from None
    return target


def not_written(path: Path, error: OSError) -> OSError:
    """Return an error that names the file and says in plain words why it could not be written."""
    why = error.strerror or str(error)
    if isinstance(error, PermissionError) and path.exists():  # This is how Windows guards a file that is open.
        why += "; if it is open in another program, or in a Dataset from open_dataset, close it"
    return OSError(error.errno, f"{str(path)!r} cannot be written: {why}")


@contextlib.contextmanager
def replacing(path: Path, folder: Path | None = None) -> Iterator[BinaryIO]:
    """Yield a new file in `folder`, which takes the place of `path` once it is whole and on the disk."""
    unfinished = (folder or path.parent) / (uuid.uuid4().hex + UNFINISHED)
    try:
        with open(unfinished, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(unfinished, path)
    except OSError as error:
        raise not_written(path, error) from None
    finally:
        unfinished.unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # Not every system can sync a folder.
        descriptor = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
