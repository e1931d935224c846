"""The log as a file: what it holds, what damage it survives, and which ones are refused."""

import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import fastpso
from fastpso import Choice, Integer, Log, Outcome, Permutation

from support.costly import BOX, Meter, bits, bumpy

pytestmark = pytest.mark.filterwarnings("error::fastpso.LogWarning")
SAMPLE = Path(__file__).parents[1] / "data" / "log-v1.jsonl"
SAMPLE_BOUNDS = {
    "width": (0, 2),
    "rate": Log(1e-3, 1),
    "layers": Integer(1, 4),
    "unit": Choice(["tanh", "relu"]),
    "size": Choice([16, 32]),
    "order": Permutation(3),
}


def sample_function(p):
    if p["layers"] == 1:
        raise ArithmeticError("too shallow")
    value = np.inf if p["width"] > 1.7 else p["width"] + p["rate"] * p["size"]
    return Outcome(value, [0.5 - p["width"]], [p["order"][0] - 1], name=p["unit"], curve=[1, 2])


def write_sample(path, **options):
    options = {"max_evals": 12, "particles": 6, "seed": 5, "on_error": "skip"} | options
    return fastpso.minimize(sample_function, SAMPLE_BOUNDS, log=path, **options)


@pytest.fixture
def log(tmp_path):
    fastpso.minimize(Meter(), BOX, max_evals=60, seed=1, log=tmp_path / "run.jsonl")
    return tmp_path / "run.jsonl"


def test_the_stored_sample_of_format_1_opens_whole():
    table = fastpso.load_log(SAMPLE)
    own = ["fun", "violation", "status", "error", "seconds", "run"]
    assert list(table) == [*SAMPLE_BOUNDS, *own, "name", "curve"]
    assert len(table) == 12 and set(table.status) == {"ok", "error"}
    for p in table.to_dict("records"):
        if p["layers"] == 1:
            assert (p["status"], p["error"]) == ("error", "ArithmeticError: too shallow")
            continue
        violation = max(0.5 - p["width"], 0) + max(abs(p["order"][0] - 1) - 1e-4, 0)
        assert (p["fun"], p["violation"]) == (sample_function(p).value, violation)
        assert (p["name"], p["curve"]) == (p["unit"], [1, 2])


def test_a_call_goes_on_from_the_stored_sample(tmp_path):
    warnings.simplefilter("ignore", fastpso.LogWarning)  # bytecode differs between Pythons
    log, stored = shutil.copy(SAMPLE, tmp_path), fastpso.load_log(SAMPLE)
    result = write_sample(log, max_evals=20, seed=None)
    table = fastpso.load_log(log)
    assert (len(table), result.nfev, result.seed) == (20, 20, 5)
    assert result.failures == sum(table.status != "ok")
    assert table.width[:12].equals(stored.width)
    assert result.fun == table.fun[table.violation == 0].min()


def test_each_line_is_strict_json(tmp_path):
    write_sample(tmp_path / "log", max_evals=60)
    lines = (tmp_path / "log").read_text().splitlines()
    first, *rest = (json.loads(line, parse_constant=pytest.fail) for line in lines)
    assert (first["fastpso_log"], first["seed"]) == (1, 5)
    assert [each["name"] for each in first["variables"]] == list(SAMPLE_BOUNDS)
    assert "Infinity" in [row.get("fun") for row in rest]
    assert any("in sample_function" in row.get("traceback", "") for row in rest)


def test_each_evaluation_can_be_read_before_the_next_begins(tmp_path):
    seen = []

    def fun(x):
        seen.append(len(fastpso.load_log(tmp_path / "log")))
        return x[0]

    fastpso.minimize(fun, BOX, max_evals=45, log=tmp_path / "log")
    assert seen == list(range(45))


def test_names_that_clash_and_extras_of_any_kind_are_kept(tmp_path):
    def fun(p):
        return Outcome(
            p["run"], run=np.float32(2), path=Path("a"), table={1: np.eye(1)}, low=-np.inf
        )

    fastpso.minimize(fun, {"run": (1, 2)}, max_evals=2, log=tmp_path / "new" / "log")
    row = fastpso.load_log(tmp_path / "new" / "log").iloc[0]
    assert (row["run"], row["run_"], row["run__"]) == (0, row["fun"], 2)
    assert (row["path"], row["table"], row["low"]) == ("a", {"1": [[1.0]]}, -np.inf)


def test_a_log_cut_at_any_byte_loses_only_what_was_cut(log):
    data, whole = log.read_bytes(), fastpso.minimize(Meter(), BOX, max_evals=60, seed=1)
    header = data.index(b"\n")
    for size in [0, 5, header - 1, header, header + 9, *range(len(data) - 300, len(data), 23), -1]:
        log.write_bytes(data[:size] + b"\0" * (size % 2) * 100)
        kept = len(fastpso.load_log(log))
        assert kept == sum(line.endswith(b"}") for line in data[:size].splitlines()[2:])
        resumed = fastpso.minimize(meter := Meter(), BOX, max_evals=60, seed=1, log=log)
        assert bits(resumed) == bits(whole) and len(meter.paid) == 60 - kept
        assert len(fastpso.load_log(log)) == 60


@pytest.mark.parametrize("ending", [b"\r\n\r\n", b"\r"])
def test_a_log_that_an_editor_saved_is_read(log, ending):
    log.write_bytes(b"\xef\xbb\xbf" + log.read_bytes().replace(b"\n", ending).rstrip())
    assert fastpso.minimize(meter := Meter(), BOX, max_evals=70, log=log).nfev == 70
    assert len(meter.paid) == 10 and len(fastpso.load_log(log)) == 70


def test_a_damaged_line_is_named_and_costs_one_evaluation(log):
    lines = log.read_bytes().split(b"\n")
    log.write_bytes(b"\n".join([*lines[:9], lines[9][:30], *lines[10:]]))
    with pytest.warns(fastpso.LogWarning, match=r"damaged lines.*\[10\]"):
        fastpso.minimize(meter := Meter(), BOX, max_evals=60, log=log)
    assert len(meter.paid) == 1


def test_a_full_disk_ends_the_call_with_its_result_and_the_log_goes_on(tmp_path):
    resource = pytest.importorskip("resource")
    options = {"max_evals": 100, "seed": 1}
    whole = fastpso.minimize(Meter(), BOX, **options)
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, usual[1]))
    try:
        with pytest.raises(OSError, match="the same call goes on") as caught:
            fastpso.minimize(first := Meter(), BOX, log=tmp_path / "log", **options)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert caught.value.result.fun == min(map(bumpy, first.paid))
    resumed = fastpso.minimize(second := Meter(), BOX, log=tmp_path / "log", **options)
    assert bits(resumed) == bits(whole) and len(first.paid) + len(second.paid) == 101


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bounds": BOX[:2]}, "other variables: it has 3, and bounds has 2"),
        ({"bounds": [*BOX[:2], (-5, 6)]}, r"x2: real \(-5.0, 5.0\), where bounds has x2: real"),
        ({"bounds": dict(zip("abc", BOX, strict=True))}, "other variables"),
        ({"seed": 2}, "seed=1, and this call has seed=2"),
        ({"dtype": "float32"}, "dtype='float64'"),
        ({"solve": fastpso.maximize}, "maximize=False"),
        ({"solve": fastpso.pareto}, "another problem"),
        ({"constraints": lambda x: x[0]}, "another problem"),
    ],
)
def test_a_log_of_another_problem_is_refused_and_untouched(log, changes, message):
    log.write_bytes(before := log.read_bytes() + b'{"x": [0.1')
    options = {"bounds": BOX} | changes
    warnings.simplefilter("ignore", fastpso.LogWarning)
    with pytest.raises(ValueError, match=message):
        options.pop("solve", fastpso.minimize)(Meter(most=0), log=log, **options)
    assert log.read_bytes() == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"fastpso_log": 1, "variables": [{}], "seed": 1}\n', "lacks its variables"),
        ('{"fastpso_log": 2}\n', "upgrade fastpso"),
        ("x0,fun\n1,2\n", "not a log"),
        ("[1]", "not a"),
    ],
)
def test_a_newer_log_or_another_file_is_refused_and_untouched(tmp_path, text, message):
    (log := tmp_path / "log").write_text(text)
    for use in (fastpso.load_log, lambda path: fastpso.minimize(Meter(most=0), BOX, log=path)):
        with pytest.raises(ValueError, match=message):
            use(log)
    assert log.read_text() == text


def test_a_log_that_is_being_written_refuses_a_second_writer(tmp_path):
    log = tmp_path / "log"
    second = f"import fastpso; fastpso.minimize(sum, {BOX}, log={str(log)!r})"

    def intrude(_):
        before = log.read_bytes()  # to read it must not release the lock
        with pytest.raises(BlockingIOError, match="another call is writing"):
            fastpso.minimize(Meter(most=0), BOX, log=log)
        other = subprocess.run([sys.executable, "-c", second], capture_output=True, text=True)
        assert "another call is writing" in other.stderr
        assert log.read_bytes() == before
        return True

    assert "callback" in fastpso.minimize(Meter(), BOX, log=log, callback=intrude).message


def test_a_changed_function_is_told_of_but_not_one_that_counts_its_calls(tmp_path):
    calls, weight = [], 1.0

    def fun(x):
        calls.append(x)
        return weight * x[0]

    def call(evals):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fastpso.minimize(fun, BOX, max_evals=evals, log=tmp_path / "log")
        return [str(each.message) for each in caught]

    assert call(5) == call(10) == []
    weight = 2.0
    (warning,) = call(15)
    assert "this has changed: weight in" in warning and "calls in" not in warning


@pytest.mark.parametrize("option", [{"log": "log"}, {"timeout": 5}])
def test_compile_true_cannot_go_with_what_needs_python(option, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="runs the function as Python"):
        fastpso.minimize(bumpy, BOX, compile=True, **option)
    assert not list(tmp_path.iterdir())


def test_a_function_that_would_compile_is_logged_too(tmp_path):
    result = fastpso.minimize(bumpy, BOX, max_evals=50, log=tmp_path / "log")
    assert (result.engine, len(fastpso.load_log(tmp_path / "log"))) == ("python", 50)
    assert "log" in result.engine_reason
