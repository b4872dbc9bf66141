"""Measure the processor cycles that each stage of the step takes, for `gpusim bench`."""

import platform
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..._base.jit import inlined
from .lanes import declared

STAGES = ("start", "scan", "flight", "gate count", "departure", "tally")
# These are NumPy integers, since Numba would compile `lap` anew for each plain constant.
START, SCAN, FLIGHT, GATE_COUNT, DEPARTURE, TALLY = (np.int64(k) for k in range(len(STAGES)))


def readable() -> bool:
    """Return whether the cycle counter can be read. Processors other than x86 may forbid that to user programs."""
    return platform.machine().lower() in ("x86_64", "amd64")


@intrinsic
def _cycles(typer: Any) -> Any:
    """Return the processor's cycle counter, or 0 where it cannot be read."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not readable():
            return ir.IntType(64)(0)
        kind = ir.FunctionType(ir.IntType(64), [])
        return builder.call(declared(builder, kind, "llvm.readcyclecounter"), [])

    return types.int64(), lower


@inlined
def lap(clock: np.ndarray, stage: int) -> None:
    """Add the cycles since the last call to clock[stage].

    The last item of `clock` remembers the counter at that call. An empty clock measures nothing.
    """
    if clock.size:
        now = _cycles()
        if clock[-1]:
            clock[stage] += now - clock[-1]
        clock[-1] = now
