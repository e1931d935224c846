"""Each runs in a new process, since an import is lazy only if its module is not loaded yet."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.version_info < (3, 15), reason="they came with Python 3.15")

MODEL = """
import fastpso
lazy import numpy as np
lazy import helper
lazy from scipy.special import erf
lazy from absent import nothing

def engine(fun, **options):
    return fastpso.minimize(fun, [(-2, 2)] * 2, max_iter=5, seed=1, **options).engine

assert engine(lambda x: erf(x[0]) + np.sin(x) @ x, compile=True) == "cpu-simd"
assert engine(lambda x: helper.expit(x[0]), method="lshade", compile=True) == "cpu-simd"
assert engine(lambda x: nothing(x) if x[0] > 5 else x[0]) == "python"
"""


@pytest.mark.parametrize("mode", ["normal", "all"])
def test_lazily_imported_functions_compile(tmp_path, monkeypatch, mode):
    monkeypatch.setenv("FASTPSO_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "helper.py").write_text("lazy from scipy.special import expit")
    (tmp_path / "model.py").write_text(MODEL)
    command = [sys.executable, "-X", f"lazy_imports={mode}", tmp_path / "model.py"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr[-2000:]
