"""The time spent in each phase, for the benchmark."""

import platform
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..._base.jit import inlined
from .lanes import declared

PHASES = ("start", "flight", "gate count", "reversal", "tally")
START, FLIGHT, GATE_COUNT, REVERSAL, TALLY = (np.int64(k) for k in range(len(PHASES)))


def readable() -> bool:
    """Other processors may forbid user programs their cycle counter."""
    return platform.machine().lower() in ("x86_64", "amd64")


@intrinsic
def _cycles(typer: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not readable():
            return ir.IntType(64)(0)
        kind = ir.FunctionType(ir.IntType(64), [])
        return builder.call(declared(builder, kind, "llvm.readcyclecounter"), [])

    return types.int64(), lower


@inlined
def lap(clock: np.ndarray, phase: int) -> None:
    """Book the cycles since the last lap, which clock[-1] remembers. An empty clock is switched off."""
    if clock.size:
        now = _cycles()
        clock[phase] += now - clock[-1] if clock[-1] else 0
        clock[-1] = now
