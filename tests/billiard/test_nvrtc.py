"""NVIDIA's compiler turns the kernels into machine code. It needs no GPU."""

import ctypes
import importlib.metadata
import re

import pytest

from gpusim import Battery, Billiard
from gpusim._billiard.cuda.shape import BLOCK_SIZES, ENTRY_BYTES, ROOM_PER_THREAD
from gpusim._billiard.cuda.source import OPTIONS, joined_source
from gpusim._billiard.schemes import scheme_for

VARIANTS = [scheme_for(kind(), precision=p).variant for kind in (Billiard, Battery) for p in ("double", "mixed")]
PACKAGES = {12: "nvidia-cuda-nvrtc-cu12", 13: "nvidia-cuda-nvrtc"}


def compiled_by(version, architecture, variant):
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

    nvrtc.nvrtcCreateProgram(ctypes.byref(program), joined_source(variant).encode(), b"kernels.cu", 0, None, None)
    cupy_adds = "-ftz=true", "--device-as-default-execution-space", f"-arch=sm_{architecture}"
    flags = [flag.encode() for flag in (*OPTIONS, *cupy_adds, "--ptxas-options=-v")]
    failed = nvrtc.nvrtcCompileProgram(program, len(flags), (ctypes.c_char_p * len(flags))(*flags))
    log = read("ProgramLog").decode()
    assert not failed and "warning #" not in log, log
    return log, read("CUBIN"), read("PTX").decode()


@pytest.mark.parametrize(("version", "architecture"), [(13, 75), (13, 80), (13, 90), (13, 120), (12, 70), (12, 80)])
@pytest.mark.parametrize("variant", VARIANTS, ids=lambda variant: f"{variant.table}-{variant.precision}")
def test_machine_code_without_spills(version, architecture, variant):
    log, cubin, ptx = compiled_by(version, architecture, variant)
    assert cubin.startswith(b"\x7fELF")
    assert sorted(re.findall(r"Compiling entry function '(\w+)'", log)) == ["advance", "start"]
    assert re.findall(r"(\d+) bytes (?:spill|stack frame)", log) == ["0"] * 6, log
    assert "fma.rn.f64" not in ptx and not re.search(r"\b(add|sub|mul)(\.ftz)?\.f(32|64)", ptx)  # `.rn` forbids fusing
    assert not re.search(r"\.(approx|full)\b", ptx)

    registers, static = map(
        int, re.search(r"for advance.*?Used (\d+) registers.*?(\d+) bytes smem", log, re.S).groups()
    )
    assert 65536 // registers >= (768 if architecture == 120 else 1024)  # half of the threads that it can hold
    for threads in BLOCK_SIZES:
        shared = static + ENTRY_BYTES * ROOM_PER_THREAD * threads
        assert shared <= 48 * 1024 and 164 * 1024 // (shared + 1024 + 127) * threads >= 1024
