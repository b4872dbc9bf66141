"""The kernels as one text, since CuPy's disk cache does not notice changes in included files."""

import re
from pathlib import Path
from typing import Any

from ..._base.gpu import Gpu
from ..layout import Variant
from .records import generated_header
from .shape import Limits

KERNELS = {"step.cu": ("start", "advance"), "replicas.cu": ("start", "explore", "branch")}
OPTIONS = ("--std=c++17", "--fmad=false")


def kernel_folder() -> Path:
    here = Path(__file__).parent
    return here / "kernels" if (here / "kernels").is_dir() else here.parents[2] / "kernels"  # wheel or checkout


def _lines(name: str, variant: Variant, seen: set[str]) -> list[str]:
    name = f"flights/{variant.table}.cuh" if name == "table.cuh" else name
    if name in seen:
        return []
    seen.add(name)
    lines = [f'#line 1 "{name}"']
    text = generated_header(variant) if name == "generated.cuh" else (kernel_folder() / name).read_text("utf-8")
    for number, line in enumerate(text.splitlines(), 1):
        if included := re.fullmatch(r'#include "(.+)"( *//.*)?', line):
            lines += [*_lines(included[1], variant, seen), f'#line {number + 1} "{name}"']
        else:
            lines.append("" if line == "#pragma once" else line)
    return lines


def joined_source(variant: Variant, name: str = "step.cu") -> str:
    """In ASCII, since CuPy writes it to a file in the locale's encoding."""
    return "\n".join([*_lines(name, variant, set()), ""]).encode("ascii", "replace").decode()


class Kernels:
    def __init__(self, gpu: Gpu, variant: Variant, name: str = "step.cu") -> None:
        with gpu.current():  # attributes belong to the current device
            self.gpu, module = gpu, gpu.cupy.RawModule(code=joined_source(variant, name), options=OPTIONS)
            self.start, self.advance, *others = map(module.get_function, KERNELS[name])
            self.branch: Any = others[0] if others else None
            self.registers, self.limits = self.advance.num_regs, Limits.of(gpu, self.advance)
