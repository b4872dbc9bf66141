"""The files of a checkpoint, called pieces. Each is a .npz file that stands alone, and whose checksums show a tear.

A piece holds either finished work or paused states. docs/files.md lists its arrays.
"""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._base.engine import State
from .files import replacing

CHECKPOINT_VERSION = 1
MOST_PACKED_BYTES = 2**28  # States are packed in lots of about this size, since packing copies them.

# The arrays of a piece by name, together with the entries of its header.
Piece = dict[str, Any]


def piece_paths(folder: Path) -> list[Path]:
    """Return the paths of the pieces in a folder, oldest first."""
    return sorted(folder.glob("piece-" + "[0-9]" * 9 + ".npz"))


def serial_number(path: Path) -> int:
    return int(path.stem.removeprefix("piece-"))


def write_piece(folder: Path, serial: int, header: dict[str, Any], arrays: dict[str, Any]) -> Path:
    """Write a piece whole or not at all, and return its path."""
    path = folder / f"piece-{serial:09}.npz"
    text = json.dumps({"version": CHECKPOINT_VERSION, "arrays": list(arrays), **header})
    with replacing(path) as file:
        np.savez(file, header=np.array(text), **arrays)
    return path


def read_piece(path: Path) -> Piece | None:
    """Return a piece, or None if it is torn. One of a newer format version is refused."""
    try:
        with open(path, "rb") as file, np.load(file) as archive:
            if archive.zip.testzip() is not None:
                return None
            piece = dict(archive)
        piece |= json.loads(piece.pop("header").item())
        if not set(piece["arrays"]) <= piece.keys():
            return None
    except (MemoryError, PermissionError):
        raise
    except Exception:  # zipfile, NumPy and JSON each have errors of their own for a damaged file.
        return None
    if piece["version"] > CHECKPOINT_VERSION:
        raise ValueError(
            f"{str(path.parent)!r} holds work in format version {piece['version']}, which needs a newer gpusim"
        )
    return piece


def pieces(folder: Path, newest_first: bool = False) -> Iterator[tuple[Path, Piece | None]]:
    """Yield the path and the content of each piece in a folder, with None for a torn one."""
    for path in sorted(piece_paths(folder), reverse=newest_first):
        yield path, read_piece(path)


def packed_states(states: Mapping[Any, State]) -> Iterator[dict[str, np.ndarray]]:
    """Yield the states in lots, each as the arrays of one piece.

    The states of a lot have the same parts of the same types, so that each part can be laid end to end.
    """
    alike: dict[tuple[Any, ...], list[Any]] = {}
    for key, state in states.items():
        layout = tuple((name, part.dtype) for name, part in state.items())
        alike.setdefault(layout, []).append(key)
    for keys in alike.values():
        largest = max(sum(part.nbytes for part in states[key].values()) for key in keys)
        lot_size = MOST_PACKED_BYTES // max(largest, 1) + 1
        for first in range(0, len(keys), lot_size):
            lot = keys[first : first + lot_size]
            arrays = {"paused": np.array(lot)}
            for name in states[lot[0]]:
                parts = [states[key][name] for key in lot]
                arrays[f"data.{name}"] = np.concatenate(parts)
                arrays[f"ends.{name}"] = np.cumsum([part.size for part in parts])
            yield arrays


def unpacked_states(arrays: Mapping[str, Any]) -> dict[Any, State]:
    """Return the states of one lot of `packed_states`, by their keys."""
    names = [key.removeprefix("data.") for key in arrays if key.startswith("data.")]
    parts = {name: np.split(arrays[f"data.{name}"], arrays[f"ends.{name}"][:-1]) for name in names}
    return {key: {name: parts[name][k] for name in names} for k, key in enumerate(arrays["paused"].tolist())}
