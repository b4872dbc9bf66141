"""How Numba is used: no fast maths, no GIL, and a disk cache that notices a change in any compiled file."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache


@functools.cache
def _digest() -> str:
    package = Path(__file__).parent.parent
    # What compiled code takes from other files:
    patterns = ("_base/philox.py", "*/walker.py", "*/layout.py", "*/jobs.py", "*/cpu/*.py")
    files = [file for pattern in patterns for file in sorted(package.glob(pattern))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]


class _Cache(FunctionCache):
    """A cache that is damaged or full only costs time."""

    def load_overload(self, types: Any, context: Any) -> Any:
        try:
            found = super().load_overload(types, context)
            # Two processes that save different signatures at once can be given the same file.
            return found if found is None or found.signature.args == tuple(types) else None
        except Exception:  # a file that was cut short can make unpickling raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            try:
                super().save_overload(*arguments)
            except Exception:  # Numba writes the index first, which must not point at some older code
                self.flush()


def compiled(function: Callable[..., Any]) -> Any:
    """An entry point from Python."""
    # Numba watches only the file that defines the function, so the other files go into the cache's name.
    function.__qualname__ += f"_{_digest()}"
    dispatcher = njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError, OSError):  # no folder for the cache can be written
        dispatcher._cache = _Cache(function)
    return dispatcher


_INNER = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# Functions that only compiled code may call: a phase stays a function, the others are inlined.
phase: Any = njit(**_INNER)
INLINED = {"forceinline": True, **_INNER}
inlined: Any = njit(**INLINED)
spliced: Any = njit(inline="always", **_INNER)  # inlined before compiling, which saves compiling its callees twice
