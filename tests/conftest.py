import multiprocessing
import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# The matrices here are small, and idle BLAS threads would spin on other tests' cores.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

# The front end validates each program, and raises its own errors in place of falling back.
os.environ["FASTPSO_STRICT"] = "1"

# Windows and macOS spawn their workers, and code that passes so also passes with fork.
multiprocessing.set_start_method("spawn", force=True)

# What `--quick` runs: the cheapest files that still reach each layer.
QUICK = {
    *("test_minimize", "test_many", "test_pareto", "test_explain", "test_pickles", "test_options"),
    *("test_compiler", "test_printer", "test_math", "test_random", "test_team"),
    *("test_branching", "test_audit", "test_method_steps", "test_asktell", "test_sweep"),
    *("test_cli", "test_pyswarm_dropin", "test_layers"),
}


def pytest_ignore_collect(collection_path, config):
    name = collection_path.stem
    skipped = config.getoption("--quick") and name.startswith("test_") and name not in QUICK
    return skipped or None  # None leaves the decision to pytest


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run a sample, for the edit loop")
    parser.addoption("--slow", action="store_true", help="also make the builds that CI leaves out")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not item.config.getoption("--slow"):
        pytest.skip("needs --slow")
