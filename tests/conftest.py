import multiprocessing
import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# The matrices here are small, and idle BLAS threads would spin on other tests' cores.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

# Windows and macOS spawn their workers, and code that passes so also passes with fork.
multiprocessing.set_start_method("spawn", force=True)


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also make the builds that CI leaves out")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not item.config.getoption("--slow"):
        pytest.skip("needs --slow")
