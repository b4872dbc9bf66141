"""The paper's rule: a gate reverses at the instant when it holds more inbound particles than its threshold."""

from math import inf
from typing import Any

from ...._base.jit import inlined


@inlined
def reverses_at_entry(inbound: int, threshold: int) -> bool:
    return inbound > threshold


@inlined
def next_sample_time(job: Any, accumulators: Any) -> float:
    return inf
