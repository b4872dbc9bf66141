"""The kernels as one text, since CuPy's disk cache does not notice changes in included files."""

import re
from pathlib import Path

from ..._base.gpu import Gpu

C_TYPES = {"double": "double", "mixed": "float"}
OPTIONS = ("--std=c++17", "--fmad=false")


def kernel_folder() -> Path:
    here = Path(__file__).parent
    return here / "kernels" if (here / "kernels").is_dir() else here.parents[2] / "kernels"  # wheel or checkout


def _lines(name: str, seen: set[str]) -> list[str]:
    if name in seen:
        return []
    seen.add(name)
    lines = [f'#line 1 "{name}"']
    for number, line in enumerate((kernel_folder() / name).read_text(encoding="utf-8").splitlines(), 1):
        if included := re.fullmatch(r'#include "(.+)"', line):
            lines += [*_lines(included[1], seen), f'#line {number + 1} "{name}"']
        else:
            lines.append("" if line == "#pragma once" else line)
    return lines


def joined_source(precision: str) -> str:
    """In ASCII, since CuPy writes it to a file in the locale's encoding."""
    return (
        "\n".join([f"#define FLIGHT_REAL {C_TYPES[precision]}", *_lines("step.cu", set()), ""])
        .encode("ascii", "replace")
        .decode()
    )


class Kernels:
    def __init__(self, gpu: Gpu, precision: str) -> None:
        self.precision = precision
        with gpu.current():
            self.gpu, self.module = gpu, gpu.cupy.RawModule(code=joined_source(precision), options=OPTIONS)
            self.start, self.advance = self.module.get_function("start"), self.module.get_function("advance")
            self.registers = self.advance.num_regs  # attributes belong to the current device
