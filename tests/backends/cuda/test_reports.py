"""What `fastpso doctor` and `fastpso bench` tell the owner of a GPU."""

import json
import sys

import numpy as np
import pytest

from fastpso import cli
from fastpso.backends.cuda import tuning
from fastpso.compiler.cuda import Placement
from fastpso.measurements.speed import hardware, isolation, shapes
from fastpso.measurements.speed.work import Work

from support.cuda_calls import unfused
from support.emulator.stand_in import CUDADriverError


def doctor(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        cli.main(["doctor", *arguments])
    return ended.value.code, capsys.readouterr().out


def test_the_doctor_reports_a_machine_without_a_device(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "cupy", None)
    code, out = doctor(capsys, "--json")
    report = json.loads(out)
    assert (code, report["gpu"], report["comparisons"]) == (0, None, {})
    assert report["numpy"] == np.__version__ and report["threads"] >= 1
    assert "needs cupy" in report["why_no_gpu"]


def test_the_doctor_passes_a_sound_device(device, capsys):
    code, out = doctor(capsys, "--only", "pso-float")
    assert code == 0 and device.name in out and "2 of 2 comparisons" in out


def test_the_doctor_fails_a_device_that_rounds_differently(stand_in, capsys):
    stand_in.cuda.nvrtc.edit = unfused
    code, out = doctor(capsys, "--only", "pso-float64")
    assert code == 1 and "DIFFERS in fun, history" in out


@pytest.fixture
def small_jobs(monkeypatch):
    cases = [("pso", Work(dims=3, runs=2)), ("pso", Work(dims=3, particles=300, runs=1))]
    monkeypatch.setattr(shapes, "_cases", lambda *_: cases)
    monkeypatch.setattr(tuning, "WARMING_SECONDS", 0)
    monkeypatch.setattr(tuning, "TIMED_SECONDS", 0)


def test_the_doctor_reports_each_shapes_bits_and_speed(device, capsys, small_jobs):
    code, out = doctor(capsys, "--no-compare", "--speed", "--json")
    rows = json.loads(out)["shapes"]
    assert code == 0 and {row["shape"].split(",")[0] for row in rows} == set(Placement)
    assert all(row["bits"] == "same" and row["times_cpu"] > 0 for row in rows)
    assert sum(row["fastest"] for row in rows) == 4  # of each job in each precision


def test_the_doctor_still_reports_when_a_shape_fails(stand_in, capsys, small_jobs):
    def refuse_to_spread():
        if stand_in.launches[-1].grid[0] > 1 and stand_in.launches[-1].args[2] == 1:
            raise CUDADriverError("TOO_LARGE")

    stand_in.after_launch = refuse_to_spread
    code, out = doctor(capsys, "--no-compare", "--speed")
    assert code == 1 and "FAILED: TOO_LARGE" in out and "same" in out


def test_bench_adds_the_shapes_to_its_tables(stand_in, capsys, monkeypatch):
    # The emulated GPU lives in this process.
    monkeypatch.setattr(isolation, "isolated", lambda measure, *args: measure(*args))
    monkeypatch.setattr(hardware, "describe", lambda with_device: {})
    sizes = "--dims 3 --particles 12 --runs 2 --max-iter 3 --dtype float64 --quick --json"
    with pytest.raises(SystemExit) as ended:
        cli.main(["bench", "--backend", "cuda", *sizes.split()])
    out, err = capsys.readouterr()
    assert ended.value.code == 0, err
    report = json.loads(out)
    assert [row["backend"] for row in report["sizes"]] == ["cuda"]
    assert [(row["particles"], row["bits"]) for row in report["shapes"]] == [(12, "same")] * 4
