"""`fastpso run` and `fastpso list`, and what all commands share."""

import io
import json
import pkgutil
import shlex
import sys
import textwrap

import pytest

import fastpso
from fastpso.cli import commands, main

from support.command_line import fails, run, run_json
from support.sweeps import run_script

MODEL = """
    import ctypes, os
    import numpy as np
    import fastpso
    from neighbour_of_model import CENTRE

    calls = []

    def cost(x):
        return np.sum((x - CENTRE) ** 2)

    def chatty(x):
        print("evaluating")
        return x[0] ** 2

    def simulator(x):
        os.system("echo from a child")
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).puts(b"from C")
        calls.append(x)
        if len(calls) > 3:
            raise OSError("no licence")
        return x[0]

    def nowhere(x):
        return np.nan

    def breaks(x):
        calls.append(x)
        if len(calls) > 100:
            raise ValueError("the simulator broke")
        return x[0]

    def interrupted(x):
        calls.append(x)
        if len(calls) > 100:
            raise KeyboardInterrupt
        return x[0]

    fenced = fastpso.Problem(cost, [(-5, 5)], constraints=lambda x: x[0] - 1)

    if __name__ == "__main__":
        raise SystemExit("the main block ran")
"""


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text(textwrap.dedent(MODEL))
    (tmp_path / "neighbour_of_model.py").write_text("CENTRE = 2.2")
    (tmp_path / "typo.py").write_text("def cost(x)")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())


def test_run_gives_what_minimize_gives():
    printed = run_json("run rastrigin -d 4 --shift 2 --runs 3 --seed 5 --max-iter 30 -p w=0.9,0.4")
    problem, method = fastpso.problems.get("rastrigin", 4, 2), fastpso.methods.PSO(w=(0.9, 0.4))
    result = fastpso.minimize(problem, method=method, runs=3, seed=5, max_iter=30)
    assert printed["runs"]["fun"] == result.runs.fun.tolist()
    assert (printed["x"], printed["nfev"]) == (result.x.tolist(), result.nfev)
    assert printed["summary"]["median"] == result.summary().median


def test_integers_may_have_an_exponent_and_keep_every_digit():
    seed = 2**100 + 1
    printed = run_json(f"run sphere -d 2e0 --runs 2.0 --max-evals 1.5E2 --seed {seed}")
    assert (len(printed["x"]), printed["nfev"], printed["seed"]) == (2, 300, seed)


def test_text_has_the_answer_and_the_statistics():
    text = run("run booth --runs 5 --seed 1 --target 1e-6")
    assert "best known: 0" in text
    assert "100.0% found the target" in text


def test_every_kind_of_variable():
    printed = run_json("run model.py:cost --bounds -5:5,int:0:9,choice:1:2.5:7,binary --seed 1")
    assert printed["x"] == pytest.approx([2.2, 2, 2.5, 1])


def test_maximize_with_one_range_for_all():
    assert run_json("run model.py:cost -b -1:3 -d 3 --maximize --seed 1")["x"] == [-1, -1, -1]


def test_a_problem_brings_its_bounds_and_constraints():
    assert run_json("run model.py:fenced --seed 1")["x"] == pytest.approx([1])


def test_json_stays_valid_when_the_function_prints_or_gives_nan():
    assert run_json("run model.py:chatty -b 0:1 --max-evals 120")["nfev"] == 120
    printed = run_json("run model.py:nowhere -b 0:1 --max-iter 2")
    assert (printed["fun"], printed["success"]) == (None, False)


@pytest.mark.parametrize("workers", [1, 2])
def test_the_users_exception_comes_through(workers):
    with pytest.raises(ValueError, match="the simulator broke"):
        run(f"run model.py:breaks -b 0:1 --workers {workers}")


def test_a_real_process_prints_the_traceback_and_nothing_but_the_best_so_far():
    done = run_script(
        "-m", *shlex.split("fastpso run model.py:simulator -b 0:1 --no-compile --json")
    )
    assert done.returncode == 1
    for text in ('raise OSError("no licence")', "from a child", "from C"):
        assert text in done.stderr
    assert json.loads(done.stdout)["nfev"] == 3


@pytest.mark.parametrize("encoding", ["cp1252", "cp932", "ascii"])
def test_a_pipe_in_a_legacy_code_page_takes_every_letter(encoding, monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding, "surrogateescape", write_through=True)
    monkeypatch.setattr(sys, "stdout", pipe)
    for name in fastpso.methods.names():
        with pytest.raises(SystemExit, match="0"):
            main(["list", name])
    assert rb"Brajevi\u0107" in pipe.buffer.getvalue()


def test_ctrl_c_prints_the_best_so_far():
    assert "interrupted" in run("run model.py:interrupted -b 0:1 --no-compile", status=130)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run rastrigen", "Did you mean 'rastrigin'"),
        ("run sphere -m psso", "Did you mean 'pso'"),
        ("run sphere -p topolgy=ring", "Did you mean 'topology'"),
        ("run sphere -p w", "NAME=VALUE"),
        ("run sphere -p c1=fast", "c1 must be a number, not 'fast'"),
        ("run sphere --runs 0", "runs must be"),
        ("run sphere --runs 2.5", "whole number, such as 20000 or 2e4, not '2.5'"),
        ("run sphere --max-evals 10,000", "not '10,000'"),
        ("run sphere --seed nan", "whole number"),
        ("run sphere --seed 1e999999999", "whole number"),
        ("run sphere -p 'constraint-rule = {[1]}'", "unknown constraint_rule '{[1]}'"),
        ("run typo.py:cost -b 0:1", "typo.py is not valid Python: expected ':' (typo.py, line 1)"),
        ("sweep missing.toml", "error: missing.toml: No such file"),
        ("run sphere -d 3 -b 0:1,0:1", "2 entries for 3"),
        ("run model.py", "model.py:objective"),
        ("run missing.py:cost -b 0:1", "no Python file 'missing.py'"),
        ("run model.py:cots -b 0:1", "Did you mean 'cost'"),
        ("run model.py:cost", "needs --bounds"),
        ("run model.py:cost -b 0,1", "LOW:HIGH"),
        ("run model.py:cost -b 0:1 --shift 1", "only to built-in"),
        ("run model.py:fenced -d 2", "has 1 variables"),
        ("run model.py:chatty -b 0:1 --compile", "compile=True"),
        ("list method", "Did you mean 'methods'"),
    ],
)
def test_mistakes_get_a_message(line, message):
    assert message in fails(line)


def test_list_has_every_name():
    listed = run_json("list")
    assert [row["name"] for row in listed["methods"]] == fastpso.methods.names(costly=True)
    assert [row["name"] for row in listed["problems"]] == fastpso.problems.names()
    assert {"name": "topology", "default": "'von_neumann'"} in run_json("list fips")["parameters"]
    assert "the speed limit" in run("list pso")
    assert "g24" in run("list problems")


@pytest.mark.parametrize(
    "name", [module.name for module in pkgutil.iter_modules(commands.__path__)]
)
def test_help_has_an_example_and_no_option_that_refuses_an_exponent(name):
    text = run(f"{name} --help")
    assert f"fastpso {name}" in text.partition("Example")[2]
    assert "<int>" not in text and "INTEGER" not in text
