"""Find the GPUs that work, and say why the others do not."""

import functools
import importlib.util
import os
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from . import gpu_faults, nvrtc
from .checks import BackendError
from .gpu import Gpu

_LOCK = threading.Lock()


class _Probe(NamedTuple):
    """What a first call of CuPy found: the module and its number of devices, or the reason why there are none."""

    cupy: Any
    devices: int
    reason: str = ""
    may_change: bool = False


def cupy_installed() -> bool:
    if "cupy" in sys.modules:
        return sys.modules["cupy"] is not None
    return importlib.util.find_spec("cupy") is not None


def _imported_cupy() -> Any:
    """Import CuPy. Of its warnings, only the one about a second CuPy is passed on, as the others concern no kernel."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            import cupy
    finally:
        for warning in caught:
            if "multiple CuPy packages" in str(warning.message):
                warnings.warn(str(warning.message), RuntimeWarning, stacklevel=2)
    return cupy


@functools.cache
def _probe() -> _Probe:
    if not cupy_installed():
        return _Probe(None, 0, f"CuPy is not installed; {gpu_faults.INSTALL}")
    try:
        cupy = _imported_cupy()
        devices = cupy.cuda.runtime.getDeviceCount()
        nvrtc.load_matching(cupy)
    except Exception as error:  # A broken installation can raise anything.
        reason = gpu_faults.explained("CuPy finds no usable GPU", error, otherwise=gpu_faults.INSTALL)
        return _Probe(None, 0, reason, may_change=gpu_faults.is_temporary(error))
    return _Probe(cupy, devices, "" if devices else f"CuPy finds no GPU; {gpu_faults.NO_DEVICE}")


@functools.cache
def _opened(index: int) -> Gpu:
    return Gpu(_probe().cupy, index)


def count() -> int:
    """Return the number of GPUs that CuPy finds. It is 0 without CuPy or without a driver."""
    return _probe().devices


def driver_lists_a_gpu() -> bool:
    """Return whether nvidia-smi lists a GPU that CUDA_VISIBLE_DEVICES does not hide, whether or not CuPy can use it."""
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1", "NoDevFiles"):
        return False
    try:
        listing = subprocess.run(["nvidia-smi", "-L"], capture_output=True, timeout=30).stdout
    except (OSError, subprocess.TimeoutExpired):
        return False
    return b"GPU 0" in listing or b"version mismatch" in listing


def _made_on(index: int, make: Callable[[Gpu], Any]) -> Any:
    """Return what `make` gives on one GPU, or raise a BackendError with the cause and the advice."""
    try:
        try:
            return make(_opened(index))
        except OSError:  # CuPy's cache of compiled kernels is full or damaged.
            os.environ["CUPY_CACHE_IN_MEMORY"] = "1"
            return make(_opened(index))
    except Exception as error:  # The compiler, the driver and CuPy each have errors of their own.
        cause: BaseException = error
        if isinstance(error, BackendError) and error.__cause__:
            cause = error.__cause__
        raise BackendError(gpu_faults.explained(f"GPU {index} cannot be used", cause)) from None


def required(device: int | str | None, make: Callable[[Gpu], Any], first: int = 0) -> list[Any]:
    """Return what `make` gives on each chosen GPU, or raise a BackendError.

    `device` is a GPU's number, or "all", or None for the first GPU on which `make` works, counting from `first`.
    """
    with _LOCK:
        probe = _probe()
        if not probe.devices:
            if probe.may_change:
                _probe.cache_clear()
            raise BackendError(probe.reason)
        if device == "all":
            return [_made_on(index, make) for index in range(probe.devices)]
        if isinstance(device, int):
            if device >= probe.devices:
                raise ValueError(f"device must be below {probe.devices}, the number of GPUs here, not {device}")
            return [_made_on(device, make)]
        failures = []
        for index in range(first, first + probe.devices):
            try:
                return [_made_on(index % probe.devices, make)]
            except BackendError as error:
                failures.append(str(error))
        raise BackendError(". ".join(failures))


@functools.cache
def _warn_once(reason: str) -> None:
    warnings.warn(f"running on the CPU, as {reason}", RuntimeWarning, stacklevel=2)


def if_any(make: Callable[[Gpu], Any], first: int = 0) -> list[Any]:
    """Return what `make` gives on the first GPU that works, or an empty list. If CuPy is there, a warning says why."""
    try:
        return required(None, make, first)
    except BackendError as error:
        if cupy_installed():
            _warn_once(str(error))
        return []
