"""Choose NVRTC, the compiler with which CuPy turns the kernels into machine code.

CuPy takes an NVRTC that the process has already loaded, and otherwise the newest that is installed. So CuPy for
CUDA 12 would take NVRTC 13 where both are installed, and that cannot compile for a V100 or for an older driver.
"""

import contextlib
import ctypes
import importlib.metadata
import re
from typing import Any

# These are the packages that bring NVRTC for each major version of CUDA.
_PACKAGES = {12: "nvidia-cuda-nvrtc-cu12", 13: "nvidia-cuda-nvrtc"}
# These are its two libraries, on Linux and on Windows. The compiler needs the first, so that is loaded first.
_LIBRARIES = (r"libnvrtc-builtins\.so[.\d]+|nvrtc-builtins64_\d+\.dll", r"libnvrtc\.so\.\d+|nvrtc64_\d+_0\.dll")


def load_matching(cupy: Any) -> None:
    """Load the NVRTC of CuPy's own major version of CUDA, if pip has installed it. Otherwise CuPy's search stands."""
    package = _PACKAGES.get(cupy.cuda.runtime.runtimeGetVersion() // 1000)
    if package is None:
        return
    with contextlib.suppress(importlib.metadata.PackageNotFoundError, OSError):
        files = importlib.metadata.files(package) or []
        for pattern in _LIBRARIES:
            for file in files:
                if re.fullmatch(pattern, file.name):
                    ctypes.CDLL(str(file.locate()))


def version(cupy: Any) -> str:
    """Return the version of the NVRTC that CuPy uses, such as "12.9", or "not found"."""
    try:
        major, minor = cupy.cuda.nvrtc.getVersion()
    except Exception:  # The error for a missing library differs between the releases of CuPy.
        return "not found"
    return f"{major}.{minor}"
