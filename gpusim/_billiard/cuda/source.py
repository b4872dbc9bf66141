"""Join the kernels' files into one text, and compile it.

CuPy's disk cache does not notice a change in an included file, so the includes are resolved here.
"""

import re
from pathlib import Path
from typing import Any

from ..._base.gpu import Gpu
from ..layout import Variant
from .block_shape import Limits
from .records import event_bytes, generated_header

OPTIONS = ("--std=c++17", "--fmad=false")  # A fused multiply-add would give other bits than the CPU engine.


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


def joined_source(variant: Variant, name: str = "step.cu", slow_float64: bool = False) -> str:
    """Return a file with all that it includes. The text is ASCII, since CuPy saves it in the locale's encoding.

    For a device with a slow float64 unit, flights in float64 leave as much as they can to the integer units.
    """
    switch = f"#define SLOW_FLOAT64 {int(slow_float64 and variant.precision == 'double')}"
    text = "\n".join([switch, *_expanded_lines(name, variant, set())]) + "\n"
    return text.encode("ascii", "replace").decode()


class Kernels:
    """The kernels of step.cu, compiled for one variant on one GPU.

    `start` prepares the particles, and `advance` takes the steps. `limits` says which blocks `advance` can have.
    """

    file = "step.cu"
    stepping_kernel = "advance"

    def __init__(self, gpu: Gpu, variant: Variant) -> None:
        self.gpu = gpu
        with gpu.current():  # A kernel's attributes belong to the device that is current when they are read.
            code = joined_source(variant, self.file, gpu.slow_float64)
            self.module = gpu.cupy.RawModule(code=code, options=OPTIONS)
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
