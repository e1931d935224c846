import shutil
import sys

import pytest

from fastpso.backends import cuda

from support.emulator.process import build_device
from support.emulator.stand_in import CuPy


@pytest.fixture(scope="session")
def device_program(tmp_path_factory):
    if sys.platform != "linux" or not shutil.which("g++"):
        pytest.skip("the emulator needs Linux and g++")
    return build_device(tmp_path_factory.mktemp("emulator"))


@pytest.fixture(scope="session")
def nvrtc():
    return pytest.importorskip("cupy_backends.cuda.libs.nvrtc")


@pytest.fixture
def stand_in(device_program, monkeypatch):
    cupy = CuPy(device_program)
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    yield cupy
    cupy.process.close()


@pytest.fixture(params=["emulated", pytest.param("real", marks=pytest.mark.gpu)])
def device(request):
    """Runs a test on the emulator, and again on a real GPU if there is one."""
    if request.param == "emulated":
        request.getfixturevalue("stand_in")
        return cuda.open_device()
    try:
        return cuda.open_device()
    except (ImportError, OSError) as error:
        pytest.skip(f"no GPU: {error}")
