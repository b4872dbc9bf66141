"""How gpusim uses Numba: without fast maths, without the GIL, and with a disk cache that notices any change of source.

A function that Python calls takes the decorator `compiled`. One that only compiled code calls takes `inlined`,
`not_inlined` or `spliced`.
"""

import contextlib
import functools
import hashlib
import pkgutil
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba import njit

from .checks import BackendError

KNOWN_NUMBA = "0.68"  # This is the newest release that has been tested.
# This matches a relative import at the top level of a module. Its groups are the dots, the module and the names.
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _private(name: str, otherwise: Any) -> Any:
    """Return a part of Numba that it does not promise to keep, or `otherwise` if it is gone."""
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return otherwise


_FunctionCache: Any = _private("numba.core.caching:FunctionCache", object)


@functools.cache
def _imported_files(file: Path) -> list[Path]:
    """Return the files of the package that a source file imports at its top level."""
    found = []
    for dots, module, names in _RELATIVE_IMPORT.findall(file.read_text("utf-8")):
        path = file.parents[len(dots) - 1].joinpath(*module.split("."))
        if path.is_dir():  # The names may then be modules themselves.
            modules = [path / name for name in re.findall(r"\w+", names)]
            found.append(path / "__init__.py")
            found.extend(module / "__init__.py" if module.is_dir() else module.with_suffix(".py") for module in modules)
        else:
            found.append(path.with_suffix(".py"))
    return [path for path in found if path.is_file()]


@functools.cache
def _digest(file: Path) -> str:
    """Return a hash of a source file and of all files that it imports from the package, directly or not."""
    files = {Path(__file__)}  # Compiled code takes nothing from the imports of this file, so they are left out.
    waiting = [file] if file.is_file() else []
    while waiting:
        file = waiting.pop()
        if file not in files:
            files.add(file)
            waiting.extend(_imported_files(file))
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()[:8]


class _Cache(_FunctionCache):
    """Numba's disk cache, changed so that a damaged file or a full disk only costs the time to compile."""

    def load_overload(self, types: Any, context: Any) -> Any:
        try:
            found = super().load_overload(types, context)
            # Two processes that save different signatures at once can be given the same file.
            return found if found is None or found.signature.args == tuple(types) else None
        except Exception:  # A file that was cut short can make unpickling raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            try:
                super().save_overload(*arguments)
            except Exception:  # Numba writes the index first, and it must not be left pointing at older code.
                self.flush()


def compiled(function: Callable[..., Any]) -> Any:
    """Decorate a function that is called from Python. It is compiled at its first call, and cached on disk."""
    # Numba watches only the file that defines the function, so a hash of the others goes into the cache's name.
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename))
    dispatcher = njit(nogil=True, error_model="numpy")(function)
    needed = "load_overload", "save_overload", "flush"
    with contextlib.suppress(RuntimeError, OSError):  # These are raised if no folder for the cache can be written.
        if hasattr(dispatcher, "_cache") and all(hasattr(_FunctionCache, name) for name in needed):
            dispatcher._cache = _Cache(function)
        else:
            dispatcher = njit(nogil=True, error_model="numpy", cache=True)(function)
    return dispatcher


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Turn a failure to compile into advice. The vector code builds on parts of Numba that a new release may change."""
    try:
        yield
    except (MemoryError, OSError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300]
        raise BackendError(
            f"Numba {numba.__version__} cannot compile the engine ({cause}); install numba {KNOWN_NUMBA} or older"
        ) from error


# A function that only compiled code calls needs no wrappers for Python and C, and compiles faster without them.
_OPTIONS = _private("numba.core.cpu:CPUTargetOptions", None)
_INNER: dict[str, Any] = {"error_model": "numpy"}
_INNER |= {name: True for name in ("no_cpython_wrapper", "no_cfunc_wrapper") if hasattr(_OPTIONS, name)}
INLINED = {"forceinline": True, **_INNER}

not_inlined: Any = njit(**_INNER)  # This stays a function of its own, as a stage of the step does.
inlined: Any = njit(**INLINED)  # This is compiled by itself, and LLVM then inlines it.
spliced: Any = njit(inline="always", **_INNER)  # This is inlined first, so that its callees are not compiled twice.
