"""What this process may use: the machine's cores and memory, or less under a scheduler, a container or `ulimit`.

Libraries are imported late, since `gpusim --help` reads this file.
"""

import math
import os
import re

_SLURM_UNITS = {"K": 2**10, "": 2**20, "M": 2**20, "G": 2**30, "T": 2**40}


def _slurm_cores() -> int | None:
    """Return the number of cores that Slurm has given the job on this node, or None outside a job."""
    for variable in ("SLURM_CPUS_ON_NODE", "SLURM_CPUS_PER_TASK"):
        if re.fullmatch(r"[1-9][0-9]{0,5}", os.environ.get(variable, "")):
            return int(os.environ[variable])
    return None


def cores() -> int:
    """Return the number of cores that this process may keep busy."""
    import proclimits

    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, math.ceil(proclimits.get_cpu_limit() or allowed), _slurm_cores() or allowed)


def _slurm_bytes(variable: str) -> float:
    """Return the size in one of Slurm's variables. It is infinite if unset, or 0, which asks for the whole node."""
    size = re.fullmatch(r"([1-9][0-9]{0,15})([KMGT]?)B?", os.environ.get(variable, "").strip().upper())
    return int(size[1]) * _SLURM_UNITS[size[2]] if size else math.inf


def _slurm_memory() -> float:
    """Return the bytes that Slurm has given the job on this node. Some sites enforce this without a control group."""
    for_all_cores = _slurm_bytes("SLURM_MEM_PER_CPU") * (_slurm_cores() or 1)
    return min(_slurm_bytes("SLURM_MEM_PER_NODE"), for_all_cores)


def _mapped_bytes(entry: str) -> int:
    """Return an entry of Linux's account of this process, such as VmSize, or 0 on other systems."""
    try:
        with open("/proc/self/status", errors="replace") as status:
            size = re.search(rf"{entry}:\s*(\d+) kB", status.read())
    except OSError:
        return 0
    return 1024 * int(size[1]) if size else 0


def _ulimit_memory() -> float:
    """Return the bytes that are left under `ulimit -v` and `ulimit -d`, which also count the loaded libraries."""
    try:
        import resource
    except ImportError:  # Windows has no such limits.
        return math.inf
    left = math.inf
    for kind, entry in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            left = min(left, max(limit - _mapped_bytes(entry), 0))
    return left


def memory() -> float:
    """Return the bytes that this process may use: the least that the machine, its cgroups, Slurm or ulimit allow."""
    import proclimits

    budget = proclimits.get_memory_budget()
    available = budget.limit if budget else proclimits.get_machine_memory_bytes() or math.inf
    return min(available, _slurm_memory(), _ulimit_memory())
