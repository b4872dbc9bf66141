"""A stand-in for the few parts of CuPy that gpusim uses, which runs the kernels on the host."""

import contextlib
import ctypes
import functools
import hashlib
import itertools
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from gpusim._base import devices

COMPILER = shutil.which("c++")
shared_folder = None  # conftest.py sets this to a folder that all workers of a test run share.
FAULTS = (None, "deadlock", "threads at different barriers", "wrong argument", "write beyond shared memory")
_ONE_LAUNCH = threading.Lock()


class OutOfMemoryError(MemoryError):
    pass


class CudaError(RuntimeError):
    pass


class DeviceArray(np.ndarray):
    def get(self):
        return np.array(self)

    def set(self, values):
        assert values.shape == self.shape and values.flags.c_contiguous
        np.copyto(self, values, casting="no")


@functools.cache
def _library(code):
    """Compile the kernels' source as C++ for the host, unless another worker of this test run has, and load it."""
    names = re.findall(r'extern "C" __global__ void (?:__launch_bounds__.*\s+)?(\w+)\(', code)
    each_kernel = "#define FOR_EACH_KERNEL(F) " + " ".join(f"F({name})" for name in names) + "\n"
    here = Path(__file__).parent
    with tempfile.TemporaryDirectory(dir=shared_folder) as folder:
        kept = Path(shared_folder or folder, hashlib.sha256(code.encode()).hexdigest() + ".so")
        if kept.exists():
            return ctypes.CDLL(str(kept))
        source, library = Path(folder, "kernels.cpp"), Path(folder, "kernels.so")
        source.write_text((here / "runtime.h").read_text() + code + each_kernel + (here / "launch.h").read_text())
        flags = ["-std=c++17", "-O2", "-ffp-contract=off", "-fno-strict-aliasing", "-fwrapv", "-shared", "-fPIC"]
        subprocess.run([COMPILER, *flags, source, "-o", library], check=True)
        return ctypes.CDLL(str(library.replace(kept)))


class Kernel:
    """Stands for a `cupy.RawKernel`. It may be used only on the device on which it was made."""

    shared_size_bytes = 1024
    max_threads_per_block = 256
    local_size_bytes = 0

    @property
    def num_regs(self):
        assert self.cupy.current() == self.home
        return 0

    def __init__(self, cupy, library, name):
        self.cupy, self.library, self.name, self.home = cupy, library, name, cupy.current()

    def __call__(self, grid, block, args, shared_mem=0):
        assert all(isinstance(a, DeviceArray | np.generic) for a in args), "CuPy would guess this argument's type"
        assert shared_mem <= 47 * 1024
        values = [np.array(a.ctypes.data, np.uint64) if isinstance(a, DeviceArray) else np.array(a) for a in args]
        pointers = (ctypes.c_void_p * len(args))(*(value.ctypes.data for value in values))
        sizes = (ctypes.c_int * len(args))(*(value.itemsize for value in values))
        assert self.cupy.current() == self.home
        with _ONE_LAUNCH:
            self.cupy.launches.append((self.name, self.cupy.current(), grid, block))
            shape = *(*grid, 1)[:2], block[0], shared_mem
            fault = self.library.launch_kernel(
                self.name.encode(), *shape, next(self.cupy.seeds), pointers, sizes, len(args)
            )
        if fault:
            raise CudaError(FAULTS[fault])


class Cupy:
    """Stands for the module `cupy`, on a machine with this many `gpus`, of which those in `busy` cannot be used.

    `edit` changes the kernels' source. The device reports `free` bytes, but allocations above `largest` bytes fail.
    `launches` lists the name, the device, the grid and the block of each launch.
    """

    __version__, ndarray = "0", DeviceArray

    def __init__(self, gpus=1, edit=lambda code: code, busy=()):
        self.busy, self.touched, self.float64_ratios = busy, set(), {}
        self.edit, self.free, self.largest = edit, 2**31, 2**31
        self.launches, self.seeds, self.chosen = [], itertools.count(), threading.local()
        runtime = SimpleNamespace(
            CUDARuntimeError=CudaError,
            getDevice=lambda: getattr(self.chosen, "index", 0),
            getDeviceCount=lambda: gpus,
            getDeviceProperties=self._properties,
            memGetInfo=lambda: (self.free, self.free),
            runtimeGetVersion=lambda: 0,
            driverGetVersion=lambda: 0,
        )
        driver, memory = (
            SimpleNamespace(CUDADriverError=CudaError, ctxGetCurrent=lambda: hasattr(self.chosen, "index")),
            SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
        )
        self.cuda = SimpleNamespace(runtime=runtime, driver=driver, memory=memory, Device=self._device)

    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(np, name)

    def _properties(self, k):
        ratio = self.float64_ratios.get(k, 2)
        return dict(
            name=b"shim %d" % k, major=0, minor=0, multiProcessorCount=1, singleToDoublePrecisionPerfRatio=ratio
        )

    def _use(self, index):
        self.touched.add(index)
        if index in self.busy:
            raise CudaError("cudaErrorDevicesUnavailable: CUDA-capable device(s) is/are busy or unavailable")
        self.chosen.index = index

    def current(self):
        """As in CUDA, a thread that has chosen no device opens a context on the first."""
        self._use(getattr(self.chosen, "index", 0))
        return self.chosen.index

    def _device(self, index):
        return SimpleNamespace(use=lambda: self._use(index))

    def RawModule(self, *, code, options):
        assert "--fmad=false" in options
        return SimpleNamespace(get_function=functools.partial(Kernel, self, _library(self.edit(code))))

    def get_default_memory_pool(self):
        return SimpleNamespace(free_bytes=lambda: 0, free_all_blocks=lambda: None)

    def empty(self, shape, dtype):
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        self.current()
        if size > self.largest:
            raise OutOfMemoryError(f"Out of memory allocating {size} bytes")
        return np.full(size, 0xA5, np.uint8).view(dtype).reshape(shape).view(DeviceArray)

    def zeros(self, shape, dtype):
        return np.zeros(shape, dtype).view(DeviceArray)

    def asarray(self, values):
        return np.array(values).view(DeviceArray)

    def asnumpy(self, values):
        return np.array(values)


@contextlib.contextmanager
def installed(cupy):
    """Make `cupy` what `import cupy` gives, with None for a machine without it."""

    def forget():
        for cached in (devices._probe, devices._opened, devices._warn_once):
            cached.cache_clear()

    if isinstance(cupy, Cupy) and not COMPILER:
        pytest.skip("the host shim needs a C++ compiler, c++")
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "cupy", cupy)
        forget()
        try:
            yield cupy
        finally:
            forget()
