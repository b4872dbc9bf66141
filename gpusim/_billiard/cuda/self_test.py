"""Tiny cases that a GPU must get right to the last bit before it is used. The CPU engine gives the right answers."""

import functools
import math
import pkgutil
import warnings
from typing import Any

import numpy as np

from ..._base.checks import BackendError
from ..._base.engine import Engine, Outcome
from ..._base.gpu import Gpu
from ..._base.model import MODELS, parameters
from ..._base.replicas import TRIAL, OneByOne, ReplicaPool, ReplicaSystem, TrialGroup
from ..._base.scheme import SaveAt
from .. import planning
from ..cpu.engine import CpuBatch, prepare
from ..cpu.replicas import CpuReplicas
from ..gate_rules import ExactGate, GateRule, SampledGate
from ..layout import COLUMNS, JOB, Variant, columns
from ..states.setup import Setup
from .block_shape import BlockShape
from .engine import CudaBatch
from .replicas import CudaReplicaPool
from .source import Kernels, ReplicaKernels
from .tuning import Tuners

BLOCKS_PER_MULTIPROCESSOR = 64  # This many jobs keep a multiprocessor busy: they are four waves of the smallest blocks.
TASKS_PER_MULTIPROCESSOR = 1  # A task of `switching` has some four to ten replicas running at a time.
FEWEST_TASKS = 16
MOST_LAUNCHES = 1000  # A sound device needs far fewer for any case here.
SMALLEST_BLOCK = BlockShape(threads=64, capacity=64)

# Each case has the parameters of a model and a gate rule. A table takes those of the parameters that it has.
BENT_URN = {"outline": [(0, -0.7), (2, -0.8, 0.5), (1.8, 0.9, -0.2), (0, 0.6)], "discs": [(1.2, 0.1, 0.2)]}
KITE = [(0, 1), (1, 2), (2, 0), (2, 3)]  # The urns of this graph have one, two and three ports.
RING = [(urn, (urn + 1) % 9) for urn in range(9)]  # This one has too many gates for the smallest block.
CASES: tuple[tuple[dict[str, Any], GateRule], ...] = (
    (
        dict(n=150, threshold=2, radius=1.1, second_width=0.2, urn=BENT_URN, left_threshold=1, graph=KITE),
        ExactGate(None),
    ),
    (dict(n=60, threshold=1, width=0.9, length=0.7, second_width=1.2, graph=RING), SampledGate(0.9)),
    # The last case has too many entries for the shared memory of the smallest block.
    (dict(n=400, threshold=70, width=1.5, length=3.0, urn="polygon(40)", graph=[(0, 1), (1, 2)]), ExactGate(None)),
)


def _scheme_and_models(variant: Variant) -> tuple[Any, list[Any]]:
    """Return a scheme for the cases alone, with its CPU engine compiled, and the model of each case."""
    kind: Any = MODELS[variant.table]
    scheme = pkgutil.resolve_name("gpusim._billiard.schemes:test_scheme")(variant)  # That module imports this one.
    prepare(scheme.setup)
    return scheme, [kind(**{name: case[name] for name in case.keys() & parameters(kind)}) for case, _ in CASES]


def _particle_bits(variant: Variant, state: np.ndarray, n: int) -> bytes:
    """Return the bytes of the n particles in a state, without its padding."""
    later_columns = state.reshape(variant.columns, -1)[COLUMNS:, :n]
    return b"".join(column.tobytes() for column in (*columns(state, n, variant.columns), later_columns))


def _same_results(found: Outcome, expected: Outcome) -> bool:
    """Return whether two outcomes of one job have the same bits. The first may be padded to the sizes of its batch."""
    for name, values in expected.recording.items():
        unpadded = found.recording[name][tuple(slice(size) for size in values.shape)]
        if unpadded.tobytes() != values.tobytes():
            return False
    return found.rows.tobytes() == expected.rows.tobytes()


def _compare_steps(kernels: Kernels, setup: Setup, jobs: np.ndarray) -> None:
    """Run the jobs on the GPU and on the CPU. Raise a `BackendError` unless results and particles are the same."""
    on_gpu = CudaBatch(kernels, setup, Tuners(untuned_seconds=math.inf), jobs, {}, SMALLEST_BLOCK)
    for _ in range(MOST_LAUNCHES):
        if not on_gpu.advance():
            break
    outcome = on_gpu.outcome()
    with kernels.gpu.current():
        states = list(on_gpu.particles(np.arange(on_gpu.batch_state.jobs.size)))
    for k, state, _ in states:
        on_cpu = CpuBatch(setup, jobs[k : k + 1], {})
        while on_cpu.advance():
            pass
        n = int(jobs["n"][k])
        same_particles = _particle_bits(setup.variant, state, n) == _particle_bits(setup.variant, on_cpu.particles(), n)
        if not (same_particles and _same_results(outcome.only(outcome.finished == k), on_cpu.outcome())):
            raise BackendError("its results differ from the CPU engine's")


def _tested_kernels(gpu: Gpu, variant: Variant) -> Kernels:
    """Compile the stepping kernels, and try them with and without counts, which take different paths."""
    kernels = gpu.once(Kernels, variant)
    scheme, models = _scheme_and_models(variant)
    rules = [rule for _, rule in CASES]
    jobs = np.concatenate([scheme.table_job(*case) for case in zip(models, rules, strict=True)], dtype=JOB)
    for job, model in zip(jobs, models, strict=True):
        planning.set_start(job, chi0=0.0, seed=2020)
        scheme.set_window(job, model, (3.0, 12.0), samples=4)
    _compare_steps(kernels, scheme.setup, jobs)
    with_counts = SaveAt(counts=True, visits=scheme.save_at.visits)
    _compare_steps(kernels, scheme.setup._replace(save_at=with_counts), jobs)
    return kernels


def _run_and_branch(pool: ReplicaPool, variant: Variant, system: ReplicaSystem) -> bytes:
    """Start a replica and run it, then branch a kicked child from it and run both. Return all that came of it."""
    (replicas,) = pool.members
    histogram = np.zeros(system.bins()[-1] + 1, np.int64)

    def run(count: int) -> np.ndarray:
        trials = np.zeros(count, TRIAL)
        trials["replica"] = np.arange(count)
        trials["low"], trials["high"] = -1, system.n + 1
        trials["most_samples"] = 3
        for _ in range(MOST_LAUNCHES):
            if trials["ended"].all():
                break
            pool.advance([TrialGroup(replicas, trials, histogram)])
        return trials

    parent, child = np.array([0]), np.array([1])
    replicas.start(parent, system.n // 2, streams=parent)
    run(1)
    replicas.branch(parent, child, streams=child, kick=0.01)
    trials = run(2)
    states = replicas.saved()["states"].reshape(2, -1)
    particles = [_particle_bits(variant, state, system.n) for state in states]
    return b"".join([trials.tobytes(), histogram.tobytes(), *particles])


def _tested_replica_kernels(gpu: Gpu, variant: Variant) -> ReplicaKernels:
    """Compile the kernels of the replicas, and raise a `BackendError` unless they do what the CPU engine does."""
    kernels = gpu.once(ReplicaKernels, variant)
    scheme, models = _scheme_and_models(variant)
    system = scheme.replica_system(models[0])
    on_gpu = CudaReplicaPool(kernels, scheme.setup, [(system, 2)])
    on_cpu = OneByOne(functools.partial(CpuReplicas, scheme.setup), [(system, 2)])
    if _run_and_branch(on_gpu, variant, system) != _run_and_branch(on_cpu, variant, system):
        raise BackendError("its replicas differ from the CPU engine's")
    return kernels


@functools.cache
def _mention_mixed_precision(name: str) -> None:
    """Warn once for each kind of GPU."""
    text = f"{name} is slow at float64; precision='mixed' (--precision mixed) should be several times as fast on it"
    warnings.warn(text, RuntimeWarning, stacklevel=2)


def tested_engine(gpu: Gpu, setup: Setup, replicas: bool) -> Engine:
    """Return the CUDA engine on this GPU, with a replica pool if `replicas` is true.

    Its kernels are compiled and tested when a process first asks for them.
    """
    begin = functools.partial(CudaBatch, gpu.once(_tested_kernels, setup.variant), setup, Tuners())
    replica_pool = None
    if replicas:
        replica_pool = functools.partial(CudaReplicaPool, gpu.once(_tested_replica_kernels, setup.variant), setup)

    def advise() -> None:
        if setup.variant.precision == "double" and gpu.slow_float64:
            _mention_mixed_precision(gpu.name)

    return Engine(
        "cuda",
        gpu.name,
        begin,
        breadth=BLOCKS_PER_MULTIPROCESSOR * gpu.multiprocessors,
        replica_pool=replica_pool,
        tasks=max(TASKS_PER_MULTIPROCESSOR * gpu.multiprocessors, FEWEST_TASKS),
        advise=advise,
    )
