"""Join the kernels' files into one text, and compile it.

CuPy's disk cache does not notice a change in an included file, so the includes are resolved here.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..._base.gpu import Gpu
from ..layout import Variant
from .block_shape import Limits
from .records import event_bytes, generated_header

OPTIONS = ("--std=c++17", "--fmad=false")  # A fused multiply-add would give other bits than the CPU engine.
# With so many threads on a multiprocessor, each can have 64, 72, 80, 96 or 128 registers.
THREAD_LIMITS = 1024, 896, 768, 640, 512


def kernel_folder() -> Path:
    """Return the folder of the kernels. A wheel has it inside this package, and a checkout has it at the top."""
    here = Path(__file__).parent
    return here / "kernels" if (here / "kernels").is_dir() else here.parents[2] / "kernels"


def _expanded_lines(name: str, variant: Variant, included: set[str]) -> list[str]:
    """Return the lines of a file with its includes expanded, or none if it has been included before."""
    if name == "this_table.cuh":
        name = f"flights/{variant.table}.cuh"
    if name in included:
        return []
    included.add(name)
    text = generated_header(variant) if name == "generated.cuh" else (kernel_folder() / name).read_text("utf-8")
    lines = [f'#line 1 "{name}"']  # The compiler's messages then name the true file and line.
    for number, line in enumerate(text.splitlines(), 1):
        include = re.fullmatch(r'#include "(.+)"( *//.*)?', line)
        if include:
            lines += _expanded_lines(include[1], variant, included)
            lines.append(f'#line {number + 1} "{name}"')
        else:
            lines.append("" if line == "#pragma once" else line)
    return lines


def joined_source(
    variant: Variant, name: str = "step.cu", slow_float64: bool = False, thread_limit: int = THREAD_LIMITS[0]
) -> str:
    """Return a file with all that it includes. The text is ASCII, since CuPy saves it in the locale's encoding.

    For a device with a slow float64 unit, flights in float64 leave as much as they can to the integer units.
    A multiprocessor's registers need to hold no more threads than `thread_limit`.
    """
    switches = [
        f"#define SLOW_FLOAT64 {int(slow_float64 and variant.precision == 'double')}",
        f"#define THREAD_LIMIT {thread_limit}",
    ]
    text = "\n".join([*switches, *_expanded_lines(name, variant, set())]) + "\n"
    return text.encode("ascii", "replace").decode()


def without_spills(compile_for: Callable[[int], Any], kernel_name: str) -> Any:
    """Return the module that `compile_for` makes for the highest thread limit at which this kernel spills nothing.

    How many registers a kernel needs differs between compilers and between devices. If it spills at every limit, the
    first module is returned, which is slower but just as right.
    """
    modules = []
    threads = THREAD_LIMITS[0] + 1
    for limit in THREAD_LIMITS:
        if limit >= threads:  # The kernel has asked for fewer threads by itself.
            continue
        modules.append(compile_for(limit))
        kernel = modules[-1].get_function(kernel_name)
        if not kernel.local_size_bytes:
            return modules[-1]
        threads = min(kernel.max_threads_per_block, limit)
    return modules[0]


class Kernels:
    """The kernels of step.cu, compiled for one variant on one GPU.

    `start` prepares the particles, and `advance` takes the steps. `limits` says which blocks `advance` can have.
    """

    file = "step.cu"
    stepping_kernel = "advance"

    def __init__(self, gpu: Gpu, variant: Variant) -> None:
        self.gpu = gpu

        def compile_for(thread_limit: int) -> Any:
            code = joined_source(variant, self.file, gpu.slow_float64, thread_limit)
            return gpu.cupy.RawModule(code=code, options=OPTIONS)

        with gpu.current():  # A kernel's attributes belong to the device that is current when they are read.
            self.module = without_spills(compile_for, self.stepping_kernel)
            self.start: Any = self.module.get_function("start")
            self.advance: Any = self.module.get_function(self.stepping_kernel)
            self.registers: int = self.advance.num_regs
            self.limits = Limits.of(gpu, self.advance, event_bytes(variant))


class ReplicaKernels(Kernels):
    """The kernels of replicas.cu. Here `advance` runs trials, and `branch` copies replicas."""

    file = "replicas.cu"
    stepping_kernel = "run_trials"

    def __init__(self, gpu: Gpu, variant: Variant) -> None:
        super().__init__(gpu, variant)
        with gpu.current():
            self.branch: Any = self.module.get_function("branch")
