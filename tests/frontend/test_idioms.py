"""Each idiom gives Python's value or Python's exception at every point, or is refused."""

import numpy as np
import pytest

import fastpso
from fastpso.backends.cpu.probe import Probe
from fastpso.frontend import Untraceable

from support.comparing import BOX, POINTS, assert_same, traced_launch
from support.idioms import corners, rare_cases, simulations, swarms


def named(prefix, *modules):
    pairs = (pair for module in modules for pair in vars(module).items())
    return {name.removeprefix(prefix): fun for name, fun in pairs if name.startswith(prefix)}


CASES = named("case_", simulations, corners)
REFUSED = {
    **dict.fromkeys((name for name in CASES if name.startswith("mut_")), "outlives the call"),
    **dict.fromkeys(("endless", "huge"), "never ends, or takes far too long"),
    **dict.fromkeys(("deep", "fib", "fibx"), "recurses too far"),
    **dict.fromkeys(("gen_zip_effect", "gen_map_effect", "gen_zip_raise"), "when it runs"),
    **dict.fromkeys(("bool_neg", "inplace_int"), "raises TypeError"),
    **dict.fromkeys(("zeros_n", "list_times_scalar"), "as a size or a count"),
    **dict.fromkeys(("big_int", "big_penalty3"), "over 64 bits"),
    "big_cmp": "too large",
    "set": "in a set",
    "zip_twice": "iterator twice",
    "bool_index": "bool as an index",
    "mask_col": "number of columns",
    "ravel_by_layout": "another name holds",
}
ASKS_PYTHON = ("factorial", "finally_return", "int_float_range", "negpow")


@pytest.mark.parametrize("name", [name for name in CASES if name not in REFUSED])
def test_gives_what_python_gives(name):
    assert_same(CASES[name], may_ask_python=name in ASKS_PYTHON)


@pytest.mark.parametrize("name", REFUSED)
def test_is_refused_at_a_line_of_its_own(name):
    with pytest.raises(Untraceable, match=REFUSED[name]) as caught:
        traced_launch(CASES[name])
    assert "idioms" in caught.value.where.file
    assert (corners.OUT, corners.NEST, corners.D) == ([1, 2], [[1], [2]], {"a": [1]})
    assert corners.OUTA.tolist() == [1, 1, 1]


def test_a_loop_whose_integers_outgrow_64_bits_is_unrolled():
    result = fastpso.minimize(CASES["factorial"], BOX, max_iter=3, seed=1)
    assert result.engine == "cpu-simd"
    assert result.runs.fun[0] == pytest.approx(np.exp(result.x[0]))


@pytest.mark.parametrize("name", [name for name in named("apart_", swarms) if name != "hist"])
def test_rows_that_are_apart_compile(name):
    fun = named("apart_", swarms)[name]
    scores = Probe(traced_launch(fun, vectorized=True), len(POINTS)).scores(POINTS)
    np.testing.assert_allclose(scores[:, 0], fun(POINTS.copy()), 1e-10, 1e-10)


@pytest.mark.parametrize("fun", [*named("mixing_", swarms).values(), swarms.apart_hist])
def test_rows_that_mix_or_share_a_buffer_stay_in_python(fun):
    found = fastpso.explain(fun, BOX, vectorized=True)
    assert found.engine == "python" and "with vectorized=True, a row's value" in found.reason


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("case", rare_cases.CASES, ids=lambda case: case[1].__name__)
def test_rare_cases_are_met_as_python_meets_them(case):
    """With no iterations, one seed gives the same points on every engine."""
    _, fun, bounds, options = case

    def outcome(**setting):
        try:
            found = fastpso.minimize(
                fun, bounds, runs=400, max_iter=0, seed=1, **options, **setting
            )
        except Exception as error:
            return type(error)
        return found.runs.fun

    python, ours = outcome(compile=False), outcome()
    if isinstance(python, type):
        assert ours is python
    else:
        np.testing.assert_allclose(ours, python, 1e-9, 1e-9)
