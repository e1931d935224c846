import numpy as np
import pytest

import fastpso

from support.internals import compiled_scores
from support.objective_styles import STYLES


@pytest.mark.parametrize("name", STYLES)
def test_gets_its_engine_and_returns_its_own_values(name):
    style = STYLES[name]
    bounds = [(-2, 2)] * style.dims
    result = fastpso.minimize(
        style.fun, bounds, args=style.args, runs=12, max_iter=2, seed=1, backend="cpu"
    )

    assert result.engine == style.engine, result.engine_reason
    assert bool(result.engine_reason) == (style.engine != "cpu-simd")
    own = [np.squeeze(style.fun(x.copy(), *style.args)) for x in result.runs.x]
    np.testing.assert_allclose(result.runs.fun, own, rtol=1e-12, atol=1e-13)
    assert result.fun == style.fun(result.x.copy(), *style.args)


@pytest.mark.parametrize("dtype, tolerance", [("float64", 1e-12), ("float32", 2e-4)])
@pytest.mark.parametrize("name", [name for name in STYLES if STYLES[name].engine == "cpu-simd"])
def test_traced_code_agrees_with_numpy_all_over_the_box(name, dtype, tolerance):
    style = STYLES[name]
    points = np.random.default_rng(2).uniform(-2, 2, (43, style.dims)).astype(dtype)
    scores = compiled_scores(style.fun, points, args=style.args)
    own = [np.squeeze(style.fun(x.astype(float), *style.args)) for x in points]
    np.testing.assert_allclose(scores[:, 0], own, rtol=tolerance, atol=tolerance)
