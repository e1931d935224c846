"""No container engine is needed: these read the files."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.parametrize("name", ["cpu.Dockerfile", "cuda.Dockerfile"])


def test_passes_hadolint(name):
    linter = shutil.which("hadolint", path=Path(sys.executable).parent) or shutil.which("hadolint")
    if linter is None:
        pytest.skip("hadolint is not installed")
    done = subprocess.run([linter, ROOT / "docker" / name], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_names_files_and_extras_that_exist_and_does_not_run_as_root(name):
    text = (ROOT / "docker" / name).read_text("utf-8").replace("${CUDA}", "cuda13")
    copied = " ".join(re.findall(r"^COPY ([^-].*) \S+$", text, re.M)).split()
    assert {"kernels", "pyproject.toml"} <= set(copied)
    assert all((ROOT / path).exists() for path in copied)
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"][
        "optional-dependencies"
    ]
    assert set(re.search(r"/source\[(.*)\]", text)[1].split(",")) <= extras.keys()
    assert re.findall(r"^USER (.*)", text, re.M) == ["1000"]
