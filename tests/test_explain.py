import numpy as np
import pytest
from scipy.integrate import odeint

import fastpso

from support.command_line import run, run_json
from support.comparing import BOX, module_of

# The line in the way, and what the advice says to write in its place.
OBSTACLES = [
    ("log.append(x[0])", "pass", "Remove that line"),
    ("print(x)", "pass", "Remove that line"),
    ("work[:] = x", "work = np.zeros(4); work[:] = x", "make it inside the function"),
    (
        "x += np.random.normal(size=4)",
        "x += np.random.default_rng(0).normal(size=4)",
        "default_rng",
    ),
    ("x += np.arange(0, x[0], 0.1).sum()", "x += np.linspace(0, x[0], 9).sum()", "np.linspace"),
    ("x += table[:, x > 0].sum()", "x += table.T[x > 0].sum()", "Transpose"),
]
TEMPLATE = "def f(x):\n    x = x + 1\n    {}\n    return x @ x\n"


def function_with(line):
    names = {"np": np, "log": [], "work": np.zeros(4), "table": np.eye(4)}
    return module_of(TEMPLATE.format(line), names).f


@pytest.mark.parametrize("line, changed, advice", OBSTACLES)
def test_shows_the_line_in_the_way_and_a_change_that_works(line, changed, advice, capsys):
    fun = function_with(line)
    found = fastpso.explain(fun, BOX)
    assert (found.engine, found.line, found.source, found.gain) == ("python", 3, line, None)
    assert advice in found.advice and line in str(found) and "line 3" in found.reason
    assert fun.__globals__["log"] == [] and capsys.readouterr().out == ""
    assert fastpso.explain(function_with(changed), BOX).engine == "cpu-simd"


def test_says_what_compiling_gains():
    found = fastpso.explain(lambda x, k: sum(v**k for v in x if v > 0), BOX, args=(2,))
    assert (found.engine, found.reason, found.line) == ("cpu-simd", "", None)
    assert found.gain == found.python_seconds / found.compiled_seconds > 0
    assert "x for each evaluation" in repr(found)


def test_a_constraint_can_be_what_stands_in_the_way():
    found = fastpso.explain(lambda x: x[0], BOX, constraints=function_with("print(x)"))
    assert (found.engine, found.source) == ("python", "print(x)")


def test_says_that_a_solver_is_replaced():
    found = fastpso.explain(lambda x: odeint(lambda y, t: -x[0] * y, [1.0], [0, 1])[1, 0], BOX)
    assert found.engine == "cpu-simd" and "odeint is replaced" in found.reason


def test_checks_its_arguments():
    with pytest.raises(ValueError, match="bounds are missing"):
        fastpso.explain(lambda x: x[0])


def test_the_command(tmp_path):
    path = tmp_path / "model.py"
    path.write_text(TEMPLATE.format("print(x)") + "\n\ndef g(x):\n    return x @ x\n")
    assert "line    print(x)" in run(f"explain '{path}:f' --bounds 0:1 --dims 3")
    found = run_json(f"explain '{path}:g' --bounds 0:1,0:1")
    assert found["engine"] == "cpu-simd" and found["gain"] > 0
