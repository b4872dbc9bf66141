"""Find the GPUs that work, and say why the others do not."""

import functools
import importlib.util
import sys
import threading
import warnings
from typing import TYPE_CHECKING, Any

from .._checks import BackendError

if TYPE_CHECKING:
    from .gpu import Gpu

MOST_PARTICLES = 4_000_000  # a launch takes at least one step, which must stay short
INSTALL = 'in the checkout, run pip install ".[cuda13]", or ".[cuda12]" for a V100 or a driver older than 580'
_CURES = {
    "InsufficientDriver": "install the NVIDIA driver, or one new enough for this CuPy (580 for CUDA 13, 525 for 12)",
    "NoDevice": "see that nvidia-smi lists a GPU, and that CUDA_VISIBLE_DEVICES does not hide it",
    "differ from the CPU": "report this with the output of `gpusim check`",
    "emory": "free some of the GPU's memory, or choose another device",
}
_LOCK = threading.Lock()


def cupy_installed() -> bool:
    return sys.modules["cupy"] is not None if "cupy" in sys.modules else importlib.util.find_spec("cupy") is not None


def _explained(what: str, error: Exception) -> str:
    cause = " ".join(str(error).replace("=", " ").split())[:300] or type(error).__name__
    cure = next((cure for sign, cure in _CURES.items() if sign in cause), INSTALL)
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
def _opened(index: int) -> "Gpu | str":
    """The device, once it has passed its trial, or why it cannot be used."""
    from .gpu import Gpu
    from .trial import try_out

    try:
        try_out(gpu := Gpu(_probe()[0], index))
    except Exception as error:  # the compiler, the driver and CuPy each have errors of their own
        return _explained(f"GPU {index} cannot be used", error)
    return gpu


def count() -> int:
    return _probe()[1]


def _first_working() -> "Gpu | str":
    if not count():
        return _probe()[2]
    return next((gpu for gpu in map(_opened, range(count())) if not isinstance(gpu, str)), _opened(0))


def required(device: int | str | None) -> "list[Gpu]":
    with _LOCK:
        if device is None or not count():
            found = [_first_working()]
        elif isinstance(device, int) and device >= count():
            raise ValueError(f"device must be below {count()}, the number of GPUs here, not {device}")
        else:
            found = [_opened(index) for index in range(count()) if device in (index, "all")]
    for reason in found:
        if isinstance(reason, str):
            raise BackendError(reason)
    return [gpu for gpu in found if not isinstance(gpu, str)]


@functools.cache
def _warn_once(reason: str) -> None:
    warnings.warn(f"running on the CPU, as {reason}", RuntimeWarning, stacklevel=2)


def if_any() -> "list[Gpu]":
    try:
        return required(None)
    except BackendError as error:
        if cupy_installed():
            _warn_once(str(error))
        return []
