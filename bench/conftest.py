"""The pytest-benchmark suite: `pytest bench`. It reports times and never fails on one."""

import pytest

from fastpso.measurements.speed import hardware


@pytest.hookimpl(optionalhook=True)
def pytest_benchmark_update_machine_info(machine_info):
    machine_info["fastpso"] = hardware.describe(with_device=False)


@pytest.fixture
def race(benchmark):
    """Times a contender on some work, checks that it did all of it, and notes its quality."""

    def time_it(contender, work, rounds=5):
        values, evaluations = benchmark.pedantic(contender.solve, (0,), rounds=rounds)
        assert evaluations == work.runs * work.evaluations_per_run
        benchmark.extra_info["median_value"] = sorted(values)[len(values) // 2]
        if benchmark.stats:
            seconds = benchmark.stats["median"]
            benchmark.extra_info["ns_per_coordinate"] = 1e9 * seconds / evaluations / work.dims

    return time_it
