"""One GPU, with the kernels compiled for it."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

from .._checks import BackendError
from .._engine import Engine
from .engine import CudaBatch
from .source import OPTIONS, joined_source

BLOCKS_PER_MULTIPROCESSOR = 64  # four waves of the smallest blocks


class Gpu:
    def __init__(self, cupy: Any, index: int) -> None:
        self.cupy, self.index = cupy, index
        properties = cupy.cuda.runtime.getDeviceProperties(index)
        self.name = properties["name"].decode(errors="replace")
        self.capability = properties["major"], properties["minor"]
        self.breadth = BLOCKS_PER_MULTIPROCESSOR * properties["multiProcessorCount"]
        with cupy.cuda.Device(index):
            self.module = cupy.RawModule(code=joined_source(), options=OPTIONS)
            self.start, self.advance = self.module.get_function("start"), self.module.get_function("advance")

    @contextlib.contextmanager
    def current(self) -> Iterator[None]:
        """Make this the calling thread's device."""
        cuda = self.cupy.cuda
        try:
            with cuda.Device(self.index):
                yield
        except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError) as error:
            raise BackendError(f"{self.name} failed: {error}; run `gpusim check`, or use backend='cpu'") from error

    def free_bytes(self) -> int:
        return self.cupy.cuda.runtime.memGetInfo()[0] + self.cupy.get_default_memory_pool().free_bytes()

    def engine(self, kind: str) -> Engine:
        if kind == "ehrenfest":
            from .._ehrenfest.engine import on_gpu

            return on_gpu(self)
        return Engine("cuda", self.name, functools.partial(CudaBatch, self), self.breadth)
