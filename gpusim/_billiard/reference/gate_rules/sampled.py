"""The sampled rule: a gate counts its inbound particles only at multiples of the job's `gate_period`."""

from typing import Any

from ...._base.jit import inlined


@inlined
def reverses_at_entry(inbound: int, threshold: int) -> bool:
    return False


@inlined
def next_sample_time(job: Any, accumulators: Any) -> float:
    return (accumulators.gate_samples + 1) * job.gate_period
