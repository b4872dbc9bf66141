"""One GPU."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from .checks import BackendError


def may_pass(error: BaseException) -> bool:
    """Whether it comes from a full disk, or from a device that is full or busy just now."""
    said = str(error).lower()
    signs = "out of memory", "out_of_memory", "memoryallocation", "no memory", "unavailable", "busy"
    return isinstance(error, OSError | MemoryError) or any(sign in said for sign in signs)


class Gpu:
    def __init__(self, cupy: Any, index: int) -> None:
        self.cupy, self.index = cupy, index
        properties = cupy.cuda.runtime.getDeviceProperties(index)
        self.name = properties["name"].decode(errors="replace")
        self.capability = properties["major"], properties["minor"]
        self.multiprocessors = properties["multiProcessorCount"]
        self.block_shared_bytes = max(properties.get("sharedMemPerBlockOptin", 0), 48 * 1024)
        self.shared_bytes = properties.get("sharedMemPerMultiprocessor", self.block_shared_bytes)
        self.slow_float64 = properties.get("singleToDoublePrecisionPerfRatio", 0) >= 8
        self.made: dict[tuple[Any, ...], Any] = {}

    @contextlib.contextmanager
    def current(self) -> Iterator[None]:
        """Make this the calling thread's device.

        Going back to the earlier one, as `with Device` does, would open a context on GPU 0 in a thread that never
        used it. So that is done only if the earlier one is in use.
        """
        cuda = self.cupy.cuda
        try:
            earlier = cuda.runtime.getDevice()
            in_use = getattr(cuda.driver, "ctxGetCurrent", int)()
            cuda.Device(self.index).use()
            try:
                yield
            finally:
                if in_use and earlier != self.index:
                    cuda.Device(earlier).use()
        except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError) as error:
            raise BackendError(f"{self.name} failed: {error}; run `gpusim check`, or use backend='cpu'") from error

    def free_bytes(self) -> int:
        return self.cupy.cuda.runtime.memGetInfo()[0] + self.cupy.get_default_memory_pool().free_bytes()

    def once(self, make: Callable[..., Any], *arguments: Any) -> Any:
        """make(self, *arguments), such as compiling and trying a kernel. A failure that will last is remembered too."""
        key = make, *arguments
        if key not in self.made:
            try:
                self.made[key] = make(self, *arguments)
            except Exception as error:
                if may_pass(error):
                    raise
                self.made[key] = error
        if isinstance(self.made[key], Exception):
            raise self.made[key]
        return self.made[key]
