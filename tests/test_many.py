import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.optimize import curve_fit

import fastpso

TIMES = np.linspace(0, 4, 25)
BOX = [(0, 5), (0, 3), (-2, 2)]
QUICK = {"seed": 2, "threads": 1}


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def misfit(x, series, times):
    return np.sum((decay(times, *x) - series) ** 2)


def measurements(count):
    generator = np.random.default_rng(0)
    truth = generator.uniform([1, 0.5, -1], [4, 2, 1], (count, 3))
    return truth, decay(TIMES, *truth.T[..., None]) + generator.normal(0, 0.02, (count, len(TIMES)))


def test_fits_agree_with_least_squares():
    truth, cases = measurements(30)
    fits = fastpso.minimize_many(misfit, BOX, cases, (TIMES,), **QUICK)
    expected = [curve_fit(decay, TIMES, *pair)[0] for pair in zip(cases, truth, strict=True)]
    np.testing.assert_allclose(fits.x, expected, atol=1e-5)
    np.testing.assert_allclose(
        fits.fun, [misfit(*pair, TIMES) for pair in zip(fits.x, cases, strict=True)]
    )
    assert fits.engine == "cpu-simd" and fits.success.all() and len(fits) == 30


@pytest.mark.parametrize("compile", [True, False])
def test_each_case_is_what_minimize_gives(compile):
    cases = measurements(3)[1]
    options = {"runs": 3, "max_iter": 6, "compile": compile, **QUICK}
    fits = fastpso.minimize_many(misfit, BOX, pd.DataFrame(cases), (TIMES,), **options)
    for k, case in enumerate(cases):
        alone = fastpso.minimize(misfit, BOX, args=(case, TIMES), **options)
        np.testing.assert_array_equal(fits.x[k], alone.x)
        assert (fits.fun[k], fits.nfev[k]) == (alone.fun, alone.nfev)


def test_constraints_get_the_case_and_a_bad_case_fails_alone():
    fits = fastpso.minimize_many(
        lambda x, limit: x[0] + 0 * limit,
        [(0, 5)],
        [1.0, np.nan, -1.0, 3.0],
        constraints=lambda x, limit: x[0] - limit,
        maximize=True,
        runs=2,
        **QUICK,
    )
    assert fits.success.tolist() == [True, False, False, True]
    np.testing.assert_allclose(fits.fun[[0, 3]], [1, 3])
    assert fits.violation[2] == pytest.approx(1)


def test_an_exception_carries_the_fits_so_far():
    calls = []

    def failing(x, case):
        calls.append(case)
        if len(calls) > 200:
            raise KeyboardInterrupt
        return (x[0] - case) ** 2

    with pytest.raises(KeyboardInterrupt) as caught:
        fastpso.minimize_many(failing, [(-5, 5)], [1, 2], compile=False, **QUICK)
    fits = caught.value.result
    assert fits.nfev.sum() == 200 and not fits.finished.any()
    np.testing.assert_allclose(fits.fun, (fits.x[:, 0] - [1, 2]) ** 2)


@pytest.mark.parametrize(
    ("cases", "options", "error", "message"),
    [
        ([[1, 2], [3]], {}, ValueError, "one shape"),
        ([], {}, ValueError, "at least one"),
        (["a"], {}, TypeError, "real numbers"),
        (3.0, {}, TypeError, "one row a case"),
        ([1], {"polish": True}, TypeError, "takes no polish"),
        ([1], {"run": 2}, TypeError, "Did you mean 'runs'"),
    ],
)
def test_bad_input(cases, options, error, message):
    with pytest.raises(error, match=message):
        fastpso.minimize_many(misfit, BOX, cases, **options)


def with_gaps(count=3):
    truth, cases = measurements(count)
    cases[0, 5:12] = cases[-1, 2] = np.nan
    return truth, cases


def masked_rows(cases):
    return [np.ma.masked_equal(row, -999) for row in np.nan_to_num(cases, nan=-999)]


GAPS = {
    "masked array": lambda cases: np.ma.array(masked_rows(cases)),
    "masked rows": masked_rows,
    "a column of masked rows": lambda cases: pd.Series(masked_rows(cases)),
    "masked numbers": lambda cases: [list(row) for row in masked_rows(cases)],
    "None": lambda cases: np.where(np.isnan(cases), None, cases).tolist(),
    "nullable frame": lambda cases: pd.DataFrame(cases).convert_dtypes(),
    "nullable rows": lambda cases: [pd.Series(row, dtype="Float64") for row in cases],
    "Arrow frame": lambda cases: pd.DataFrame(cases).convert_dtypes(dtype_backend="pyarrow"),
    "Arrow table": lambda cases: pa.Table.from_pandas(pd.DataFrame(cases).rename(columns=str)),
}


@pytest.mark.parametrize("kind", GAPS)
def test_gaps_are_nan_however_they_are_marked(kind):
    def misfit_of_the_rest(x, series):
        return np.nansum((decay(TIMES, *x) - series) ** 2)

    _, cases = with_gaps()
    options = {"max_iter": 100, **QUICK}
    fits = fastpso.minimize_many(misfit_of_the_rest, BOX, GAPS[kind](cases), **options)
    plain = fastpso.minimize_many(misfit_of_the_rest, BOX, cases, **options)
    assert fits.engine == "cpu-simd" and fits.success.all() and fits.x.tolist() == plain.x.tolist()


def test_a_function_that_counts_on_masks_gets_them():
    truth, cases = with_gaps()
    rows = masked_rows(cases[:2])
    fits = fastpso.minimize_many(misfit, BOX, rows, (TIMES,), x0=truth[:2], max_iter=2, **QUICK)
    assert fits.success.all() and fits.fun.max() < 0.03
    assert fits.fun.tolist() == [misfit(*pair, TIMES) for pair in zip(fits.x, rows, strict=True)]


@pytest.mark.parametrize("compile", [True, False])
@pytest.mark.parametrize("container", [np.array, np.ma.array, list, lambda a: np.array(a, object)])
def test_complex_cases_keep_their_imaginary_parts(container, compile):
    def distance(x, measured):
        return np.sum(np.abs(x[0] + 1j * x[1] - measured) ** 2)

    cases = container([[1 + 2j, 1 + 4j], [-1 - 1j, -3 - 1j]])
    options = {"max_iter": 60, "compile": compile, **QUICK}
    fits = fastpso.minimize_many(distance, [(-5, 5)] * 2, cases, **options)
    np.testing.assert_allclose(fits.x, [[1, 3], [-2, -1]], atol=1e-3)


@pytest.mark.parametrize("compile", [True, False])
@pytest.mark.parametrize("count, axes", [(3, 3), (60, 3), (60, 2)])
def test_each_case_may_have_its_own_start(count, axes, compile):
    centres = np.linspace(100, 900, count)
    x0 = centres.reshape(count, *[1] * (axes - 1)) + 0.5
    options = {"x0": x0, "runs": 2, "max_iter": 0, "compile": compile, **QUICK}
    fits = fastpso.minimize_many(lambda x, c: abs(x[0] - c - 0.5), [(0, 1000)], centres, **options)
    assert fits.x[:, 0].tolist() == (centres + 0.5).tolist()


def test_start_points_that_fit_in_the_swarm_are_shared():
    options = {"x0": [[2.0], [1.0]], "max_iter": 0, **QUICK}
    fits = fastpso.minimize_many(lambda x, c: abs(x[0] - c), [(0, 9)], [1, 2], **options)
    assert fits.x.tolist() == [[1], [2]]


def test_named_variables_go_on_from_earlier_fits():
    space = {"rate": fastpso.Log(0.01, 10), "shape": fastpso.Choice(["flat", "steep"])}

    def fun(p, case):
        return abs(p["rate"] - case) + (p["shape"] == "flat")

    first = fastpso.minimize_many(fun, space, np.linspace(1, 9, 50), max_iter=30, **QUICK)
    for x0 in (first.x, first.params):
        again = fastpso.minimize_many(fun, space, np.linspace(1, 9, 50), x0=x0, max_iter=0)
        assert np.all(again.fun <= first.fun + 1e-13)


@pytest.mark.parametrize(
    "x0, message", [(np.ones((3, 1, 3)), r"\(2, points, 3\)"), (np.ones((50, 3)), "50 points")]
)
def test_starts_that_match_neither_the_cases_nor_the_swarm(x0, message):
    with pytest.raises(ValueError, match=message):
        fastpso.minimize_many(misfit, BOX, measurements(2)[1], (TIMES,), x0=x0)


def test_a_large_call_says_which_cases_were_checked():
    cases = measurements(3000)[1]
    fits = fastpso.minimize_many(misfit, BOX, cases, (TIMES,), max_iter=10, **QUICK)
    own = np.array([misfit(*pair, TIMES) for pair in zip(fits.x, cases, strict=True)])
    assert 256 <= fits.checked.sum() < 1000
    assert fits.fun[fits.checked].tolist() == own[fits.checked].tolist()
    np.testing.assert_allclose(fits.fun, own, rtol=1e-12)
