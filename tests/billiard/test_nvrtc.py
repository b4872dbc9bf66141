"""NVIDIA's compiler turns the kernels into machine code. It needs no GPU."""

import ctypes
import importlib.metadata
import re

import pytest

from gpusim import Battery, Billiard, Table
from gpusim._billiard.cuda.source import OPTIONS, joined_source
from gpusim._billiard.schemes import scheme_for

PRECISIONS = "double", "mixed"
VARIANTS = [scheme_for(kind(), precision=p).variant for kind in (Billiard, Battery, Table) for p in PRECISIONS]
CROWDED = (12, "battery", "double"), (12, "table", "mixed")
PACKAGES = {12: "nvidia-cuda-nvrtc-cu12", 13: "nvidia-cuda-nvrtc"}


def compiled_by(version, architecture, variant, file):
    try:
        files = importlib.metadata.files(PACKAGES[version])
    except importlib.metadata.PackageNotFoundError:
        pytest.skip(f"{PACKAGES[version]} is not installed; the extra 'dev' has it")
    patterns = r"libnvrtc-builtins\.so[.\d]+", r"libnvrtc\.so\.\d+"
    _, nvrtc = (ctypes.CDLL(next(f.locate() for f in files if re.fullmatch(name, f.name))) for name in patterns)
    program = ctypes.c_void_p()

    def read(what):
        size = ctypes.c_size_t()
        getattr(nvrtc, f"nvrtcGet{what}Size")(program, ctypes.byref(size))
        getattr(nvrtc, f"nvrtcGet{what}")(program, content := ctypes.create_string_buffer(size.value))
        return content.raw

    nvrtc.nvrtcCreateProgram(
        ctypes.byref(program),
        joined_source(variant, file, architecture in (75, 86, 89, 120)).encode(),
        b"kernels.cu",
        0,
        None,
        None,
    )
    cupy_adds = "-ftz=true", "--device-as-default-execution-space", f"-arch=sm_{architecture}"
    flags = [flag.encode() for flag in (*OPTIONS, *cupy_adds, "--ptxas-options=-v")]
    failed = nvrtc.nvrtcCompileProgram(program, len(flags), (ctypes.c_char_p * len(flags))(*flags))
    log = read("ProgramLog").decode()
    assert not failed and "warning #" not in log, log
    return log, read("CUBIN"), read("PTX").decode()


def cases():
    """Each compiler, architecture and variant is in the quick tier once, and all their combinations in the slow."""
    for k, target in enumerate([(13, 75), (13, 80), (13, 90), (12, 80), (13, 120), (12, 70)]):
        for j, variant in enumerate(VARIANTS):
            name, marks = f"{target}-{variant.table}-{variant.precision}", [pytest.mark.slow] * (j != k)
            yield pytest.param(*target, variant, "step.cu", id=name, marks=marks)
            yield pytest.param(
                *target, variant, "replicas.cu", id=name + "-replicas", marks=marks or [pytest.mark.slow] * (k > 1)
            )


@pytest.mark.parametrize(("version", "architecture", "variant", "file"), [*cases()])
def test_machine_code_without_spills(version, architecture, variant, file):
    log, cubin, ptx = compiled_by(version, architecture, variant, file)
    kernels = ["advance", "start"] if file == "step.cu" else ["advance", "branch", "run_trials", "start"]
    assert cubin.startswith(b"\x7fELF")
    assert sorted(re.findall(r"Compiling entry function '(\w+)'", log)) == kernels
    assert re.findall(r"(\d+) bytes (?:spill|stack frame)", log) == ["0"] * 3 * len(kernels), log
    assert "fma.rn.f64" not in ptx and not re.search(r"\b(add|sub|mul)(\.ftz)?\.f(32|64)", ptx)  # `.rn` forbids fusing
    assert not re.search(r"\.(approx|full)\b", ptx)

    registers, static = map(
        int, re.search(rf"for {kernels[-2]}.*?Used (\d+) registers.*?(\d+) bytes smem", log, re.S).groups()
    )
    fewer = {  # threads on a multiprocessor
        768: architecture == 120 or file == "replicas.cu" or (version, variant.table, variant.precision) in CROWDED,
        640: (variant.table, variant.precision) == ("table", "double")
        or (architecture, variant.table, variant.precision) == (120, "battery", "double")
        or (version, variant.table, file) == (12, "battery", "replicas.cu"),
        512: (version, variant.table, file) == (12, "table", "replicas.cu"),
    }
    assert 65536 // registers >= min([1024, *(threads for threads, applies in fewer.items() if applies)])
    assert static <= 1024
