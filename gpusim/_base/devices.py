"""Find the GPUs that work, and say why the others do not."""

import errno
import functools
import importlib.util
import os
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any

from .checks import BackendError
from .gpu import Gpu, may_pass

INSTALL = 'in the checkout, run pip install ".[cuda13]", or ".[cuda12]" for a V100 or a driver older than 580'
_BUSY = "it is busy or in exclusive mode, so choose another device"
_CURES = {
    "InsufficientDriver": "install the NVIDIA driver, or one new enough for this CuPy (580 for CUDA 13, 525 for 12)",
    "NoDevice": "see that nvidia-smi lists a GPU, and that CUDA_VISIBLE_DEVICES does not hide it",
    "differ from the CPU": "report this with the output of `gpusim check`",
    "Unavailable": _BUSY,
    "UNAVAILABLE": _BUSY,
    "busy": _BUSY,
    **dict.fromkeys(("emory", "MEMORY"), "free some of the GPU's memory, or choose another device"),
}
_LOCK = threading.Lock()


def cupy_installed() -> bool:
    return sys.modules["cupy"] is not None if "cupy" in sys.modules else importlib.util.find_spec("cupy") is not None


def _explained(what: str, error: BaseException) -> str:
    error = error.__cause__ if isinstance(error, BackendError) and error.__cause__ else error
    cause = " ".join(str(error).replace("=", " ").split())[:300] or type(error).__name__
    unwritable = isinstance(error, OSError) and error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC)
    otherwise = "set CUPY_CACHE_DIR to a folder that can be written" if unwritable or ".cupy" in cause else INSTALL
    cure = next((cure for sign, cure in _CURES.items() if sign in cause), otherwise)
    return f"{what}: {cause}; {cure}"


@functools.cache
def _probe() -> tuple[Any, int, str]:
    """CuPy and its number of devices, or else why there are none."""
    if not cupy_installed():
        return None, 0, f"CuPy is not installed; {INSTALL}"
    try:
        with warnings.catch_warnings(action="ignore"):
            import cupy
        found = cupy.cuda.runtime.getDeviceCount()
    except Exception as error:  # a broken installation raises anything
        return None, 0, _explained("CuPy finds no usable GPU", error)
    return cupy, found, "" if found else f"CuPy finds no GPU; {_CURES['NoDevice']}"


@functools.cache
def _opened(index: int) -> Gpu:
    return Gpu(_probe()[0], index)


def count() -> int:
    return _probe()[1]


def _tried(index: int, make: Callable[[Gpu], Any]) -> Any:
    try:
        try:
            return make(_opened(index))
        except OSError:  # CuPy's cache of compiled kernels is full or damaged
            os.environ["CUPY_CACHE_IN_MEMORY"] = "1"
            return make(_opened(index))
    except Exception as error:  # the compiler, the driver and CuPy each have errors of their own
        raise BackendError(_explained(f"GPU {index} cannot be used", error)) from None


def required(device: int | str | None, make: Callable[[Gpu], Any], first: int = 0) -> list[Any]:
    """What `make` gives on that GPU, on "all", or on the first where it works, counting from `first`."""
    with _LOCK:
        if not count():
            failure = BackendError(_probe()[2])
            if may_pass(failure):
                _probe.cache_clear()
            raise failure
        if isinstance(device, int) and device >= count():
            raise ValueError(f"device must be below {count()}, the number of GPUs here, not {device}")
        if device is not None:
            return [_tried(index, make) for index in range(count()) if device in (index, "all")]
        failures = []
        for index in range(first, first + count()):
            try:
                return [_tried(index % count(), make)]
            except BackendError as error:
                failures.append(str(error))
        raise BackendError(". ".join(failures))


@functools.cache
def _warn_once(reason: str) -> None:
    warnings.warn(f"running on the CPU, as {reason}", RuntimeWarning, stacklevel=2)


def if_any(make: Callable[[Gpu], Any], first: int = 0) -> list[Any]:
    try:
        return required(None, make, first)
    except BackendError as error:
        if cupy_installed():
            _warn_once(str(error))
        return []
