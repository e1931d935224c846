"""`known=`: earlier evaluations from a frame, a CSV file or a log."""

import numpy as np
import pandas as pd
import pytest

import fastpso
from fastpso import Choice, Integer, Log, Outcome, Permutation
from fastpso.solving.known_tables import read_known
from fastpso.space.box import parse_bounds

BOX = [(-5, 5)] * 2
BOUNDS = {
    "R": (0, 2000),
    "r": Log(1e-6, 1),
    "turns": Integer(1, 9),
    "gauge": Choice([0.1, 1 / 3]),
    "core": Choice(["air", "Eisen µ", None, True]),
}
#: As rows of a result's x, then the value.
ROWS = [[1500.5, 1e-6, 3, 1 / 3, 1, -2.5], [0, 0.25, 9, 0.1, 2, np.nan], [7, 1, 1, 0.1, 3, np.inf]]
PLAIN = """R,r,turns,gauge,core,fun
1500.5,1e-6,3,0.33333333,Eisen µ,-2.5
0,0.25,9,0.1,,
7,1,1,.1,True,inf
"""
GERMAN = (
    "Versuche vom Montag\r\n\r\nNr;R;r;Turns;gauge;core;fun;Notiz\r\n"
    "1;1.500,5;1,00E-06;3,0;0,333333333;eisen µ;-2,5;gut\r\n;;;;;;;\r\n"
    "2;0;0,25;9;0,1;None;#NV;\r\n3;7;1;1;0,1;WAHR;Inf;\r\n"
)


def read(given, bounds=BOUNDS):
    space = parse_bounds(bounds, np.dtype(float))
    table = read_known(given, space, finds_front=False)
    return np.column_stack([space.x_of(table.points), table.values])


class Recorder:
    def __init__(self):
        self.points = []

    def __call__(self, x):
        self.points.append(x.tolist())
        return bowl(x)


def bowl(x):
    return (x[0] - 1) ** 2 + 10 * (x[1] + x[0]) ** 2


def sampled(count=30):
    points = np.random.default_rng(0).uniform(-5, 5, (count, 2))
    return pd.DataFrame({"x0": points[:, 0], "x1": points[:, 1], "fun": bowl(points.T)})


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(PLAIN, "utf-8"), (GERMAN, "utf-8-sig"), (PLAIN.replace(",", "\t"), "utf-16")],
)
def test_a_csv_file_as_people_save_it(text, encoding, tmp_path):
    (path := tmp_path / "runs.csv").write_bytes(text.encode(encoding))
    np.testing.assert_array_equal(read(path), ROWS)


def test_frames_columns_records_and_a_frame_saved_by_pandas(tmp_path):
    frame = pd.DataFrame(ROWS, columns=[*BOUNDS, "fun"], index=[5, 3, 9])
    frame["core"] = ["Eisen µ", None, True]
    frame.to_csv(tmp_path / "frame.csv")
    forms = [frame, frame.convert_dtypes(), frame.to_dict("list"), frame.to_dict("records")]
    forms += [frame.set_index(["R", "turns"]), frame.to_records()]
    for given in (*forms, str(tmp_path / "frame.csv")):
        np.testing.assert_array_equal(read(given), ROWS)
    assert not read(frame[:0]).size and not read([]).size


def test_a_log_reads_like_its_frame_and_that_frames_file(tmp_path):
    bounds = BOUNDS | {"order": Permutation(3), "fun": Choice([(1, 2), np.sin, 0])}
    log, table = tmp_path / "log", tmp_path / "log.csv"
    result = fastpso.minimize(lambda p: p["R"], bounds, max_evals=20, seed=1, log=log)
    (frame := fastpso.load_log(log)).to_csv(table, index=False)
    rows = read(log, bounds)
    assert len(rows) == 20 and [*result.x, result.fun] in rows.tolist()
    for given in (frame, table):
        np.testing.assert_array_equal(read(given, bounds), rows)


def test_rows_outside_the_bounds_are_passed_over_with_a_warning():
    with pytest.warns(UserWarning, match="row 1: x0 is 6, outside its bounds.* 2 of the 3"):
        rows = read({"x0": [1, 6, 0], "x1": [5.000001, 0, None], "fun": [1, 2, 3]}, BOX)
    assert rows.tolist() == [[1, 5, 1]]


@pytest.mark.parametrize(
    ("given", "error", "said"),
    [
        ({"x0": [1], "x1": [1], "fnu": [1]}, ValueError, "no column for 'fun'.*'fnu' meant"),
        ({"a": [1]}, ValueError, "no column for 'x0'"),
        ({"x0": [1], "x1": ["high"], "fun": [1]}, ValueError, "row 0: x1 must be a number"),
        ({"x0": [9], "x1": [1], "fun": [1]}, ValueError, "no row of known lies within"),
        ({"x0": [1, 2], "x1": [1], "fun": [1]}, ValueError, "differ in length"),
        ({"x0": 1, "x1": 1, "fun": 1}, TypeError, "must be one column"),
        ({"x0": [1], "x1": [1], "fun": [1], "violation": [-1]}, ValueError, "violation must be 0"),
        (np.zeros((3, 3)), TypeError, "known must be a data frame"),
        ("nowhere.csv", FileNotFoundError, "known is 'nowhere.csv'"),
    ],
)
def test_a_bad_table_is_refused_before_any_work(given, error, said, tmp_path):
    with pytest.raises(error, match=said):
        fastpso.minimize(fun := Recorder(), BOX, known=given, log=tmp_path / "log")
    assert not fun.points and not list(tmp_path.iterdir())


def test_the_surrogate_models_them_at_once():
    options = {"method": "surrogate", "max_evals": 5, "seed": 1}
    result = fastpso.minimize(fun := Recorder(), BOX, known=sampled(), **options)
    assert result.nfev == len(fun.points) == 5
    assert result.fun < 0.01 < fastpso.minimize(bowl, BOX, **options).fun


@pytest.mark.parametrize("method", ["surrogate", "auto", "pso", "de", "cmaes", "anneal", "tribes"])
@pytest.mark.parametrize("sign", [1, -1])
def test_they_cost_nothing_and_the_best_may_be_the_result(method, sign):
    known, fun = sampled(), Recorder()
    known.loc[7] = [1, -1, 0]
    known["fun"] *= sign
    solve = fastpso.minimize if sign > 0 else fastpso.maximize
    options = {"method": method, "max_evals": 45, "runs": 2, "seed": 1, "x0": [2, 2]}
    result = solve(lambda x: sign * fun(x), BOX, known=known, **options)
    assert result.runs.x.tolist() == [[1, -1]] * 2 and result.fun == 0
    assert result.nfev == len(fun.points) == 90 and [2, 2] in fun.points
    assert method == "auto" or known.values[0, :2].tolist() not in fun.points


def test_a_population_starts_from_the_best_of_them():
    known = sampled(500)
    result = fastpso.minimize(bowl, BOX, method="de", known=known, max_iter=0, history="swarm")
    best = known.nsmallest(20, "fun")[["x0", "x1"]].values.tolist()
    assert result.nfev == 20 and all(row in result.history.positions[0, 0].tolist() for row in best)


def test_a_front_starts_from_theirs():
    known = {"x0": [0, 1, 2, 4], "x1": [0] * 4, "fun0": [0, 1, 4, 16], "fun1": [4, 1, 0, 4]}

    def goals(x):
        return x @ x, (x[0] - 2) ** 2 + x[1] ** 2

    front = fastpso.pareto(goals, BOX, known=known, max_evals=10, seed=1)
    assert front.nfev == 10 and all([k, 0] in front.x.tolist() for k in (0, 1, 2))
    with pytest.raises(ValueError, match="2 values where 3 objectives"):
        fastpso.pareto(goals, BOX, known=known | {"fun2": [0] * 4}, max_evals=10)


@pytest.mark.parametrize("method", ["surrogate", "de"])
@pytest.mark.parametrize("column", [{}, {"violation": 0.0}])
def test_constraints_that_the_table_does_not_know_still_hold(method, column):
    known = sampled().assign(**column)
    known.loc[7, ["x0", "x1", "fun"]] = [1, -1, 0]
    options = {"method": method, "max_evals": 20, "seed": 1, "constraints": lambda x: x[0]}
    result = fastpso.minimize(bowl, BOX, known=known, **options)
    assert result.success and result.x[0] <= 0


def test_a_log_brings_the_constraints_of_an_outcome(tmp_path):
    def simulate(x):
        return Outcome(bowl(x), [x[0]])

    fastpso.minimize(simulate, BOX, max_evals=30, seed=1, log=tmp_path / "log")
    options = {"method": "surrogate", "max_evals": 8, "seed": 1}
    result = fastpso.minimize(simulate, BOX, known=tmp_path / "log", **options)
    assert result.nfev == 8 and 1 <= result.fun < 1.001
    with pytest.raises(ValueError, match="needs their `violation`"):
        fastpso.minimize(simulate, BOX, known=sampled(), **options)
