"""Recognize what went wrong with a GPU, and say what the user can do about it.

CUDA names each error twice, as in cudaErrorIllegalAddress and CUDA_ERROR_ILLEGAL_ADDRESS. Messages are therefore
compared in small letters, without spaces or underscores.
"""

import errno
import re
from typing import NamedTuple

INSTALL = 'in the checkout, run pip install ".[cuda13]", or ".[cuda12]" for a V100 or a driver older than 580'
REPORT = (
    "this is a bug in gpusim, so please report it with the output of `gpusim check`; "
    "until it is mended, use backend='cpu'"
)
NO_DEVICE = "see that nvidia-smi lists a GPU, and that CUDA_VISIBLE_DEVICES does not hide it"
UNWRITABLE_CACHE = "set CUPY_CACHE_DIR to a folder that can be written"


class Fault(NamedTuple):
    """One kind of failure: CUDA's codes for it, a pattern that its messages have, and the advice."""

    codes: tuple[int, ...]
    pattern: str
    advice: str
    is_temporary: bool = False


# The first that fits is taken.
_FAULTS = (
    Fault(
        (700, 701, 702, 710, 714, 715, 716, 717, 718, 719, 720),
        "illegal(address|memoryaccess|instruction)|launch(outofresources|timeout|timedout|fail)|toomanyresources"
        "|errorassert|hardwarestack|misalignedaddress|invalid(addressspace|pc|configuration)|differfromthecpu",
        REPORT,
    ),
    Fault(
        (803, 804),
        "drivermismatch|unsupporteddisplaydriver|compatnotsupported|forwardcompatibility",
        "the NVIDIA driver's library does not match its kernel module; restart the machine if the driver was "
        "updated, and take any cuda/compat folder out of LD_LIBRARY_PATH",
    ),
    Fault(
        (34, 35, 36, 222),
        "insufficientdriver|stublibrary|requiresnewerdriver|unsupportedptxversion|libcuda\\.so",
        "install the NVIDIA driver, or one new enough for this CuPy (580 for CUDA 13, 525 for 12)",
    ),
    Fault((100,), "errornodevice", NO_DEVICE),
    Fault(
        (209,),
        "gpu-?architecture|nokernelimage|nobinaryforgpu",
        "the CUDA compiler that was loaded does not know this GPU; NVRTC 13 needs compute capability 7.5, so for an "
        "older GPU run pip uninstall nvidia-cuda-nvrtc cupy-cuda13x and use the extra cuda12, and for a newer one "
        "upgrade CuPy and NVRTC",
    ),
    Fault(
        (214, 220, 802, 999),
        "uncorrectable|systemnotready|errorunknown",
        "the GPU or its driver is in a bad state; choose another device, or have it reset",
    ),
    Fault(
        (3,),
        "initializationerror|notinitialized",
        "CUDA cannot be used in a process that was forked after its first use; start processes with 'spawn'",
    ),
    Fault(
        (2,),
        "outofmemory|memoryallocation|nomemory",
        "free some of the GPU's memory, or choose another device",
        is_temporary=True,
    ),
    Fault(
        (46, 216),
        "devices?unavailable|busyorunavailable|alreadyinuse",
        "it is busy or in exclusive mode, so choose another device",
        is_temporary=True,
    ),
    Fault((), "\\.cupy", UNWRITABLE_CACHE),
    Fault((), "importerror|modulenotfound|libnotfound|cannotopensharedobject|failedtofind|failedtoopen", INSTALL),
)


def _fault_of(error: BaseException) -> Fault | None:
    """Return the kind of an error, by CUDA's code if it has one, and otherwise by its class and its message."""
    for fault in _FAULTS:
        if getattr(error, "status", None) in fault.codes:
            return fault
    said = re.sub(r"[\s_]", "", f"{type(error).__name__} {error}").lower()
    for fault in _FAULTS:
        if re.search(fault.pattern, said):
            return fault
    return None


def is_temporary(error: BaseException) -> bool:
    """Return whether the error comes from a full disk, or from a device that is full or busy just now."""
    fault = _fault_of(error)
    return isinstance(error, OSError | MemoryError) or (fault is not None and fault.is_temporary)


def explained(what: str, error: BaseException, otherwise: str = REPORT) -> str:
    """Return one line with `what` failed, the cause and the advice. An unknown fault gets the advice `otherwise`."""
    cause = " ".join(str(error).replace("=", " ").split())[:300] or type(error).__name__
    fault = _fault_of(error)
    if isinstance(error, OSError) and error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC):
        advice = UNWRITABLE_CACHE
    else:
        advice = otherwise if fault is None else fault.advice
    return f"{what}: {cause}; {advice}"
