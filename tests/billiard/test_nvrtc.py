"""NVIDIA's compiler turns the kernels into machine code. It needs no GPU."""

import ctypes
import functools
import importlib.metadata
import re
from types import SimpleNamespace

import pytest

from gpusim._billiard.cuda.source import OPTIONS, Kernels, ReplicaKernels, joined_source, without_spills
from gpusim._billiard.layout import Variant

PACKAGES = {12: "nvidia-cuda-nvrtc-cu12", 13: "nvidia-cuda-nvrtc"}
SLOW_AT_FLOAT64 = 75, 86, 89, 120  # These are the architectures of consumer cards and of the T4.
TABLES = "billiard", "battery", "table", "network"
PRECISIONS = "double", "mixed"


class Compiled:
    """A source as NVRTC compiles it, with the part of a `cupy.RawModule` that tells of registers."""

    def __init__(self, version, architecture, source):
        try:
            files = importlib.metadata.files(PACKAGES[version])
        except importlib.metadata.PackageNotFoundError:
            pytest.skip(f"{PACKAGES[version]} is not installed; the extra 'dev' has it")
        for pattern in r"libnvrtc-builtins\.so[.\d]+", r"libnvrtc\.so\.\d+":
            self.nvrtc = ctypes.CDLL(next(file.locate() for file in files if re.fullmatch(pattern, file.name)))
        self.program = ctypes.c_void_p()
        self.nvrtc.nvrtcCreateProgram(ctypes.byref(self.program), source.encode(), b"kernels.cu", 0, None, None)
        cupy_adds = "-ftz=true", "--device-as-default-execution-space", f"-arch=sm_{architecture}"
        flags = [flag.encode() for flag in (*OPTIONS, *cupy_adds, "--ptxas-options=-v")]
        failed = self.nvrtc.nvrtcCompileProgram(self.program, len(flags), (ctypes.c_char_p * len(flags))(*flags))
        self.log = self.read("ProgramLog").decode()
        assert not failed and "warning #" not in self.log, self.log

    def read(self, what):
        size = ctypes.c_size_t()
        getattr(self.nvrtc, f"nvrtcGet{what}Size")(self.program, ctypes.byref(size))
        content = ctypes.create_string_buffer(size.value)
        getattr(self.nvrtc, f"nvrtcGet{what}")(self.program, content)
        return content.raw

    def get_function(self, name):
        usage = re.search(rf"properties for {name}\s.*?(\d+) bytes stack frame.*?Used (\d+) registers", self.log, re.S)
        stack_bytes, registers = map(int, usage.groups())
        warps_per_scheduler = 512 // (-(-registers // 8) * 8)
        threads = min(4 * 32 * warps_per_scheduler, 1024)
        return SimpleNamespace(local_size_bytes=stack_bytes, max_threads_per_block=threads)


def compiled_as_on_a_device(version, architecture, variant, kernels):
    def compile_for(thread_limit):
        source = joined_source(variant, kernels.file, architecture in SLOW_AT_FLOAT64, thread_limit)
        return Compiled(version, architecture, source)

    return without_spills(compile_for, kernels.stepping_kernel)


def fewest_threads(version, architecture, variant, kernels):
    """Return how many threads a multiprocessor must hold at least, once the kernel no longer spills."""
    is_usual = version == 13 and architecture < 100 and kernels is Kernels and not variant.speeds
    if not is_usual:
        return 512
    if (variant.table, variant.precision) == ("table", "double"):
        return 640
    return 1024 if variant.table == "billiard" else 896


def stated_spill(version, architecture, variant, kernels):
    """Return the bytes that the manual says this build spills. No thread limit that gpusim tries helps these four."""
    build = version, architecture, variant.table
    has_double_replicas = kernels is ReplicaKernels and variant.precision == "double"
    if build == (13, 75, "table") and (variant.speeds or has_double_replicas):
        return 8
    if build == (12, 70, "table") and has_double_replicas:
        return 16
    return 0


def cases():
    """Yield each variant for each compiler and architecture. The quick tier has each of these three once."""
    builds = [(Variant(precision, table), Kernels) for table in TABLES for precision in PRECISIONS]
    builds += [(variant._replace(speeds=True, logged=True), Kernels) for variant, _ in builds[:8]]
    builds += [(variant, ReplicaKernels) for variant, _ in builds[:6]]
    quick = {(13, 75): [0, 7, 17], (13, 80): [2], (13, 90): [5], (12, 80): [9], (13, 120): [1], (12, 70): [0]}
    for (version, architecture), chosen in quick.items():
        for k, (variant, kernels) in enumerate(builds):
            name = f"cuda{version}-sm{architecture}-{variant.table}-{variant.precision}"
            name += "-speeds" if variant.speeds else "-replicas" if kernels is ReplicaKernels else ""
            marks = [] if k in chosen else [pytest.mark.slow]
            yield pytest.param(version, architecture, variant, kernels, id=name, marks=marks)


@pytest.mark.parametrize(("version", "architecture", "variant", "kernels"), [*cases()])
def test_machine_code_without_spills(version, architecture, variant, kernels):
    module = compiled_as_on_a_device(version, architecture, variant, kernels)
    names = {"start", "advance"} if kernels is Kernels else {"start", "advance", "run_trials", "branch"}
    assert module.read("CUBIN").startswith(b"\x7fELF")
    assert set(re.findall(r"Compiling entry function '(\w+)'", module.log)) == names
    launched = names if kernels is Kernels else names - {"advance"}
    spilled = max(module.get_function(name).local_size_bytes for name in launched)
    assert spilled <= stated_spill(version, architecture, variant, kernels), module.log
    threads = module.get_function(kernels.stepping_kernel).max_threads_per_block
    assert threads >= fewest_threads(version, architecture, variant, kernels)

    # An operation with `.rn` is never fused, and no CPU could equal an approximate one.
    ptx = module.read("PTX").decode()
    assert "fma.rn.f64" not in ptx and not re.search(r"\b(add|sub|mul)(\.ftz)?\.f(32|64)", ptx)
    assert not re.search(r"\.(approx|full)\b", ptx)


@pytest.mark.parametrize(
    ("own_limit", "spills_above", "tried", "kept"),
    [
        (1024, 1024, [1024], 1024),
        (1024, 800, [1024, 896, 768], 768),
        (640, 600, [1024, 512], 512),
        (768, 0, [1024, 640, 512], 768),
    ],
)
def test_a_kernel_that_spills_gets_fewer_threads(own_limit, spills_above, tried, kept):
    limits = []

    def kernel(threads, name):
        return SimpleNamespace(local_size_bytes=8 if threads > spills_above else 0, max_threads_per_block=threads)

    def compile_for(thread_limit):
        limits.append(thread_limit)
        return SimpleNamespace(get_function=functools.partial(kernel, min(own_limit, thread_limit)))

    module = without_spills(compile_for, "advance")
    assert limits == tried and module.get_function("advance").max_threads_per_block == kept
