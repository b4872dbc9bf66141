"""One GPU: its properties, the way to make it current, and what has been compiled for it."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from . import gpu_faults
from .checks import BackendError


class Gpu:
    """The CUDA device with the number `index`. `cupy` is the module, which callers use for their arrays."""

    def __init__(self, cupy: Any, index: int) -> None:
        self.cupy = cupy
        self.index = index
        properties = cupy.cuda.runtime.getDeviceProperties(index)
        self.name = properties["name"].decode(errors="replace")
        self.capability = properties["major"], properties["minor"]
        self.multiprocessors = properties["multiProcessorCount"]
        # These are the bytes of shared memory that one block may ask for, and that one multiprocessor has.
        self.block_shared_bytes = max(properties.get("sharedMemPerBlockOptin", 0), 48 * 1024)
        self.shared_bytes = properties.get("sharedMemPerMultiprocessor", self.block_shared_bytes)
        self.slow_float64 = properties.get("singleToDoublePrecisionPerfRatio", 0) >= 8
        self.made: dict[tuple[Any, ...], Any] = {}

    @contextlib.contextmanager
    def current(self) -> Iterator[None]:
        """Make this the calling thread's device, and turn any CUDA error within into a BackendError with advice.

        Going back to the earlier device, as `with Device` does, would open a context on GPU 0 in a thread that never
        used it. So that is done only if the earlier device is in use.
        """
        cuda = self.cupy.cuda
        try:
            earlier = cuda.runtime.getDevice()
            earlier_is_in_use = hasattr(cuda.driver, "ctxGetCurrent") and cuda.driver.ctxGetCurrent()
            cuda.Device(self.index).use()
            try:
                yield
            finally:
                if earlier_is_in_use and earlier != self.index:
                    cuda.Device(earlier).use()
        except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError) as error:
            raise BackendError(gpu_faults.explained(f"{self.name} failed", error)) from error

    def free_bytes(self) -> int:
        """Return the device's free memory, with what CuPy has reserved but does not use. The device must be current."""
        free, _ = self.cupy.cuda.runtime.memGetInfo()
        return free + self.cupy.get_default_memory_pool().free_bytes()

    def once(self, make: Callable[..., Any], *arguments: Any) -> Any:
        """Return make(self, *arguments), and call it only the first time. It may compile and try a kernel.

        A failure that will last is remembered too, and is raised again.
        """
        key = make, *arguments
        if key not in self.made:
            try:
                self.made[key] = make(self, *arguments)
            except Exception as error:
                if gpu_faults.is_temporary(error):
                    raise
                self.made[key] = error
        if isinstance(self.made[key], Exception):
            raise self.made[key]
        return self.made[key]
