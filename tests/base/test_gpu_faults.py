"""Each way in which a GPU can fail gets the advice that helps."""

import importlib.metadata
import subprocess
import sys
from types import SimpleNamespace

import pytest
import shim
from support import cli, simulate

from gpusim import BackendError, Billiard, Ehrenfest
from gpusim._base import devices

# The messages are those of CuPy 14, from CUDA's runtime and from its driver.
ADVICE = {
    "cudaErrorIllegalAddress: an illegal memory access was encountered": "report",
    "CUDA_ERROR_ILLEGAL_ADDRESS: an illegal memory access was encountered": "report",
    "CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES: too many resources requested for launch": "report",
    "cudaErrorLaunchTimeout: the launch timed out and was terminated": "report",
    "cudaErrorMisalignedAddress: misaligned address": "report",
    "CUDA_ERROR_LAUNCH_FAILED: unspecified launch failure": "report",
    'memory.cuh(7): error: identifier "busy" is undefined': "report",
    "cudaErrorSystemDriverMismatch: system has unsupported display driver / cuda driver combination": "restart",
    "cudaErrorMemoryAllocation: out of memory": "free some",
    "CUDA_ERROR_OUT_OF_MEMORY: out of memory": "free some",
    "cudaErrorECCUncorrectable: uncorrectable ECC error encountered": "reset",
    "nvrtc: error: invalid value for --gpu-architecture (-arch)": "pip uninstall nvidia-cuda-nvrtc",
    "libnvrtc.so.12: cannot open shared object file": "pip install",
}


def failing(message):
    def fail(*arguments, **keywords):
        raise shim.CudaError(message)

    return fail


@pytest.mark.parametrize(("message", "advice"), ADVICE.items())
def test_the_advice_fits_the_fault(cupy, message, advice):
    cupy.RawModule = failing(message)
    with pytest.raises(BackendError) as at_first_use:
        simulate(Billiard(n=10), 1, 0, 1, backend="cuda", device=0)
    with pytest.raises(BackendError) as in_a_run, devices._opened(0).current():
        failing(message)()
    for error in (at_first_use, in_a_run):
        assert {each for each in ADVICE.values() if each in str(error.value)} == {advice}


def test_cudas_code_counts_before_the_message(cupy):
    error = shim.CudaError("out of memory")
    error.status = 700
    with pytest.raises(BackendError, match="report"), devices._opened(0).current():
        raise error


def test_the_warning_about_a_second_cupy_is_passed_on(here, monkeypatch):
    (here / "cupy.py").write_text("import warnings\nwarnings.warn('multiple CuPy packages are installed')")
    monkeypatch.syspath_prepend(here)
    with shim.installed(None), pytest.warns(RuntimeWarning, match="multiple CuPy"), pytest.raises(BackendError):
        del sys.modules["cupy"]
        simulate(Ehrenfest(), 1, 0, 1, backend="cuda")


@pytest.mark.skipif(sys.platform != "linux", reason="the extra 'dev' has NVRTC on Linux only")
@pytest.mark.parametrize("major", [12, 13])
def test_cupy_gets_the_nvrtc_of_its_own_cuda(major):
    if not {"nvidia-cuda-nvrtc", "nvidia-cuda-nvrtc-cu12"} <= {d.name for d in importlib.metadata.distributions()}:
        pytest.skip("the extra 'dev' is not installed")
    program = (
        "import sys; from unittest.mock import Mock; from gpusim._base import devices\n"
        "cupy = sys.modules['cupy'] = Mock()\n"
        f"cupy.cuda.runtime.runtimeGetVersion.return_value = {major}090\n"
        "devices.count()\n"
        "print(*{line.split('/')[-1] for line in open('/proc/self/maps') if 'libnvrtc.so' in line})"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == [f"libnvrtc.so.{major}"]


@pytest.fixture
def only_gpu_checks(monkeypatch):
    monkeypatch.setattr("gpusim._cli.verify.host_verdicts", lambda: iter(()))


@pytest.mark.parametrize(("is_listed", "status", "ending"), [(True, 1, "FAILED"), (False, 0, "no GPU was tested")])
def test_check_fails_on_a_gpu_that_is_listed_but_unusable(only_gpu_checks, monkeypatch, is_listed, status, ending):
    monkeypatch.setattr(devices, "driver_lists_a_gpu", lambda: is_listed)
    runtime = SimpleNamespace(getDeviceCount=failing("cudaErrorInsufficientDriver"))
    with shim.installed(SimpleNamespace(__version__="14", cuda=SimpleNamespace(runtime=runtime))):
        ran = cli("check")
    assert ran.status == status and ran.out.strip().endswith(ending) and "install the NVIDIA driver" in ran.out


def test_check_prints_the_version_of_nvrtc(only_gpu_checks, cupy):
    cupy.cuda.nvrtc = SimpleNamespace(getVersion=lambda: (12, 9))
    cupy.RawModule = failing("cudaErrorLaunchFailure")
    assert "NVRTC 12.9" in cli("check").out
