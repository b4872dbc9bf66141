"""How Numba is used: no fast maths, no GIL, and a disk cache that notices a change in any compiled file."""

import contextlib
import functools
import hashlib
import pkgutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba import njit

from .checks import BackendError

KNOWN_NUMBA = "0.68"  # the newest that has been tested


def _private(name: str, otherwise: Any) -> Any:
    """Something that Numba does not promise to keep."""
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return otherwise


_FunctionCache: Any = _private("numba.core.caching:FunctionCache", object)


@functools.cache
def _digest() -> str:
    package = Path(__file__).parent.parent
    # What compiled code takes from other files:
    patterns = (
        "_base/philox.py",
        "*/walker.py",
        "*/layout.py",
        "*/jobs.py",
        "*/cpu/**/*.py",
        "*/states/places.py",
        "*/shapes/inside.py",
        "*/shapes/cells.py",
        "*/reference/*.py",
    )
    files = [file for pattern in patterns for file in sorted(package.glob(pattern))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]


class _Cache(_FunctionCache):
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
        needed = "load_overload", "save_overload", "flush"
        if hasattr(dispatcher, "_cache") and all(hasattr(_FunctionCache, name) for name in needed):
            dispatcher._cache = _Cache(function)
        else:
            dispatcher = njit(nogil=True, error_model="numpy", cache=True)(function)
    return dispatcher


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """The vector code builds on Numba's code generator, which a new release may change."""
    try:
        yield
    except (MemoryError, OSError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300]
        raise BackendError(
            f"Numba {numba.__version__} cannot compile the engine ({cause}); install numba {KNOWN_NUMBA} or older"
        ) from error


_OPTIONS = _private("numba.core.cpu:CPUTargetOptions", None)
_INNER: dict[str, Any] = {"error_model": "numpy"}
_INNER |= {name: True for name in ("no_cpython_wrapper", "no_cfunc_wrapper") if hasattr(_OPTIONS, name)}  # save time
# Functions that only compiled code may call: a phase stays a function, the others are inlined.
not_inlined: Any = njit(**_INNER)
INLINED = {"forceinline": True, **_INNER}
inlined: Any = njit(**INLINED)
spliced: Any = njit(inline="always", **_INNER)  # inlined before compiling, which saves compiling its callees twice
