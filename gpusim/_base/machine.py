"""What this process may use: the machine's cores and memory, or less under a scheduler or in a container."""

import math
import os


def cores() -> int:
    import proclimits  # here, since `gpusim --help` reads this file

    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, math.ceil(proclimits.get_cpu_limit() or allowed))


def memory() -> float:
    """In bytes. The tightest limit counts, among the process's control group and all groups above it."""
    import proclimits

    budget = proclimits.get_memory_budget()
    return budget.limit if budget else proclimits.get_machine_memory_bytes() or math.inf
