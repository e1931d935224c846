"""`solve_ivp` and `odeint` in compiled functions, against SciPy itself."""

import functools
import textwrap

import numpy as np
import pytest
from scipy.integrate import odeint, solve_ivp

import fastpso
from fastpso.frontend import Untraceable

from support.comparing import assert_same, traced_launch
from support.weighing import FEW_POINTS, function_of, lines_of

TIMES = np.linspace(0, 4, 9)


def sir(t, y, beta, gamma):
    s, i, _ = y
    return [-beta * s * i, beta * s * i - gamma * i, gamma * i]


def forced(t, y, rate):
    inflow = np.interp(t, TIMES, np.cos(TIMES))
    if y[0] > 0.5:
        inflow -= 0.3 * (y[0] - 0.5)
    return np.array([inflow - rate * y[0], y[0]])


class Chain:
    def __init__(self, rate):
        self.rate = rate

    def slope(self, t, y):
        change = -self.rate * y
        change[1:] += self.rate * y[:-1]
        return change


def ground(t, y, *_):
    return y[0]


ground.terminal, ground.direction = True, -1


def thrown(t, y, drag):
    return [y[1], -1 - drag * y[1] * abs(y[1])]


NAMES = {"odeint": odeint, "solve_ivp": solve_ivp, "times": TIMES}
NAMES |= {"sir": sir, "forced": forced, "Chain": Chain, "ground": ground, "thrown": thrown}
NAMES["wraps"] = functools.wraps
SETUP = "a, b, start = 2 + x[0] / 2, 1 + x[1] / 4, [0.9, 0.1 + x[2] / 40, 0]\n"
FOLLOWED = {
    "at given times": """
        sol = solve_ivp(sir, (0, 4), start, t_eval=times, args=(a, b), atol=[1e-8, 1e-6, 1e-3])
        if not sol.success or sol.y.shape[1] != len(times):
            return 1e9
        s, i, r = sol.y
        return weighed(sol.y) + weighed(sol.t * i) + sol.y[0, -1] + weighed(sol.y[:, -1])
    """,
    "at its own steps": """
        sol = solve_ivp(sir, [0, 5 + x[3]], start, "RK23", args=[a, b], max_step=0.7)
        s, i, r = sol.y
        ends = weighed(sol.y[:, -1]) + sol.y[0, -1] + sol.y[1][-1] + sol.t[-1] + sol.y[2, 0]
        area = np.trapezoid(i, sol.t) + np.max(sol.y[1]) + weighed(sol.t * 2) + sol.y[0, 2]
        return ends + area + sol.y.shape[1] + len(sol.t) + sol.t[np.argmax(i)] + sol.y.T[1, 1]
    """,
    "backwards, with a branch and forcing": """
        sol = solve_ivp(forced, (4, 0), x[2:], t_eval=times[-2::-1], args=(b,), first_step=0.1)
        return weighed(sol.y)
    """,
    "a method, and a large state": """
        sol = solve_ivp(Chain(a).slope, (0, 4), np.linspace(0, b, 40), t_eval=times, rtol=1e-6)
        return weighed(sol.y)
    """,
    "a loop over experiments": """
        total = 0.0
        for dose in np.linspace(1, 2, 20):
            sol = solve_ivp(lambda t, y: (-a * y[0] / (dose + y[0]),), (0, 4), [dose], t_eval=times)
            total = 0.9 * total + weighed(sol.y[0])
        return total
    """,
    "a right side that raises": """
        def slope(t, y):
            if y[0] > 4:
                raise OverflowError
            return x[0] * y[0]
        try:
            return solve_ivp(slope, (0, 2), [1]).y[0, -1]
        except OverflowError:
            return -1.0
    """,
    "success and status, where it blows up": """
        sol = solve_ivp(lambda t, y: x[0] * y * y, (0, 1), [b], t_eval=times / 4)
        if not sol.success:
            return 100 + sol.status
        return weighed(sol.y) + sol["status"]
    """,
    "a failure at NaN, in a loop": """
        total = 0.0
        for end in np.linspace(0.1, 3, 20):
            sol = solve_ivp(lambda t, y: np.sqrt(t + b) * y, (0, -end), [a], "RK23")
            total += sol.y[0, -1] if sol.status == 0 else 7.0
        return total
    """,
    "a terminal event that only some points reach, and one that is not terminal": """
        events = [ground, lambda t, y, drag: y[1]]
        sol = solve_ivp(thrown, (0, 3), [0, a], events=events, args=(b / 3,), dense_output=True)
        total = weighed(sol.y[:, -1]) + sol.t[-1] + sol.y[0].max() + 10 * sol.status + len(sol.t)
        if sol.t_events[0].size:
            total += sol.t_events[0][0] + weighed(sol.y_events[0][0])
        return total + np.sum(sol.t_events[1]) + weighed(sol.sol(0.99 * sol.t[-1]))
    """,
    "an event cuts the given times short": """
        sol = solve_ivp(thrown, (0, 4), [0, a], "RK23", times, events=ground, args=(b / 9,))
        if sol.status == 0:
            return weighed(sol.y - 1) + weighed(sol.y[:, 1:]) + weighed(sol.y[0] - times)
        return weighed(sol.t) + weighed(sol.y[1]) + weighed(sol.y[:, -1]) + sol.y.shape[1]
    """,
    "events that are made in the call, and come within one step, backwards": """
        def third(t, y):
            return y[0] - x[2] / 9
        def close(t, y):
            return y[0] - x[3] / 9
        third.terminal, close.direction = 3, 0
        sol = solve_ivp(lambda t, y: [y[1], -a * y[0]], (0, -20), [1, 0], events=(close, third))
        near, far = sol.t_events
        return weighed(near) + 2 * weighed(far) + weighed(sol.y_events[1][:, 1]) + sol.t[-1]
    """,
    "dense output": """
        sol = solve_ivp(sir, (4, 0), start, args=(a / 4, b / 4), dense_output=True, rtol=1e-5)
        return weighed(sol.sol(times)) + weighed(sol.sol(2 + x[3] / 2))
    """,
}
REPLACED = {
    "odeint": """
        s, i, r = odeint(lambda y, t: sir(t, y, a, b), start, times).T
        return weighed(i) + r[-1]
    """,
    "odeint, backwards and with repeated times": """
        return weighed(odeint(forced, x[2:], [3, 3, 2, 1, 1], (b,), tfirst=True, rtol=1e-9))
    """,
    "odeint of one number, with a pulse": """
        return weighed(odeint(lambda y, t: a * (2 < t < 2.2) - b * y, 0, times, hmax=0.05))
    """,
    "odeint with critical times, around a pulse that a step would pass over": """
        def slope(y, t):
            return 1e6 * a * max(0, 0.001 - abs(t - 2.001)) - b * y
        grid = [0, 1, 2, 2.001, 2.002, 3, 4]
        pulsed = odeint(slope, 0, grid, tcrit=grid[2:5], h0=1e-3, rtol=1e-10, atol=1e-10)
        return weighed(pulsed) + weighed(odeint(lambda y, t: -a * y, b, times, tcrit=times))
    """,
    "an event in LSODA": """
        options = dict(events=ground, args=(b,), rtol=1e-9, atol=1e-9)
        sol = solve_ivp(thrown, (0, 40), [1, -a], "LSODA", **options)
        return sol.t_events[0][0] + sol.y[1, -1] + sol.status
    """,
    "odeint's report": """
        y, report = odeint(sir, start, times, (a, b), full_output=True, tfirst=True)
        return weighed(y) if report["message"] == "Integration successful." else 1e9
    """,
    "the stiff methods": """
        options = dict(args=(a, b), rtol=1e-8, atol=1e-10)
        total = weighed(solve_ivp(sir, (0, 4), start, "Radau", times, **options).y)
        sol = solve_ivp(sir, (0, 4), start, "LSODA", **options)
        return total + weighed(sol.y[:, -1]) + sol.y[1][-1] + sol.t[-1]
    """,
}


def objective(body):
    return function_of(SETUP + textwrap.dedent(body), NAMES)


@pytest.mark.parametrize("name", FOLLOWED)
def test_explicit_pairs_agree_nearly_to_rounding(name):
    outcomes = assert_same(objective(FOLLOWED[name]), FEW_POINTS[6:], tolerance=1e-9)
    assert not any(isinstance(each, Exception) for each in outcomes)


@pytest.mark.parametrize("name", REPLACED)
def test_replaced_solvers_agree_to_their_tolerance(name):
    outcomes = assert_same(objective(REPLACED[name]), FEW_POINTS[6:], tolerance=3e-6)
    assert not any(isinstance(each, Exception) for each in outcomes)


def test_a_fit_stays_compiled_where_half_of_the_box_blows_up():
    def misfit(p):
        found = solve_ivp(lambda t, y: p[0] * y**2, (0, 2), [p[1]], t_eval=TIMES / 2)
        if not found.success:
            return 1e6
        return np.sum((found.y[0] - 1 / (1 - 0.15 * TIMES)) ** 2)

    result = fastpso.minimize(misfit, [(0, 1), (0.5, 1.5)], seed=0, max_iter=60)
    assert result.engine == "cpu-simd" and "Python" not in result.engine_reason
    assert result.x == pytest.approx([0.3, 1], abs=1e-2)


def test_a_change_to_an_events_settings_is_noticed():
    def half(t, y):
        return y[0] - 0.5

    def last(x):
        return solve_ivp(lambda t, y: -x[0] * y, (0, 9), [1], events=half).y[0, -1]

    for half.terminal in (False, True):
        result = fastpso.minimize(last, [(1, 2)], seed=0, max_iter=2, compile=True)
        assert (result.runs.fun[0] == pytest.approx(0.5)) == half.terminal


def test_the_last_state_needs_no_record_of_the_steps():
    call = "solve_ivp(lambda t, y: -a * y, (0, 1), [b], 'RK23', max_step=2.4e-4).y[0]"
    assert_same(objective(f"return {call}[-1]"), FEW_POINTS[:1])
    assert_same(objective(f"return {call}.min()"), FEW_POINTS[:1], may_ask_python=True)


def test_failures_and_bad_arguments_are_left_to_scipy():
    body = """
        try:
            sol = solve_ivp(lambda t, y: x[0] * y * y, (0, 1), [1], "RK45", [b - 0.5],
                            first_step=x[2])
        except ValueError:
            return -1.0
        return sol.y[0][-1] if len(sol.t) else -2.0
    """
    points = np.array([[0.5, 0, 0.1, 0], [3, 0, 0.1, 0], [0.5, 0, 2, 0], [0.5, 3, 0.1, 0]])
    outcomes = assert_same(objective(body), points, may_ask_python=True)
    assert outcomes[1:] == [-2, -1, -1]


@pytest.mark.parametrize("options", ["tcrit=[0.1, 0.2, 9]", "h0=-0.1", "mxstep=8", "args=(3000,)"])
def test_where_odeint_gives_up_is_left_to_it(options):
    body = f"""
        slope = lambda y, t, w=1: [w * y[1], -a * w * y[0]]
        y, report = odeint(slope, [1, 0], times / 1.0, full_output=1, {options})
        return y[-1, 0] if report["message"].endswith("successful.") else 5.0
    """
    assert assert_same(objective(body), FEW_POINTS[:2], may_ask_python=True) == [5, 5]


def test_a_replaced_solvers_trial_points_do_not_reach_the_users_handler():
    body = """
        def slope(y, t):
            if t == 4:  # LSODA steps past the end, and interpolates
                raise ValueError
            return -a * y
        try:
            return odeint(slope, [b], times)[-1, 0]
        except ValueError:
            return 9.0
    """
    outcomes = assert_same(objective(body), FEW_POINTS, tolerance=1e-6, may_ask_python=True)
    assert max(outcomes) < 1


@pytest.mark.filterwarnings("ignore::fastpso.SlowEngineWarning")
def test_python_scores_stiff_points():
    def loss(x):
        end = odeint(lambda y, t: 10 ** x[0] * (np.cos(t) - y), [0.0], TIMES)[-1, 0]
        return (end - x[1]) ** 2

    result = fastpso.minimize(loss, [(6, 8), (-1, 1)], seed=0, max_iter=1)
    assert "Python" in result.engine_reason
    assert result.fun == loss(result.x)


REFUSED = """
    solve_ivp(sir, (0, 4), start, args=(a, b), events=lambda t, y, a, b: y.fill(a) or t).t[-1]
    solve_ivp(lambda t, y: [-a], (0, 4), [1], events=wraps(ground)(lambda t, y: y[0])).t[-1]
    len(solve_ivp(sir, (0, 4), start, "BDF", args=(a, b)).t)
    solve_ivp(sir, (0, 4), start, "DOP853", args=(a, b)).y[1].max()
    solve_ivp(sir, (0, 4), start, args=(a, b)).nfev
    odeint(lambda y, t: -a * y, start, times, full_output=True)[1]["nst"][-1]
    odeint(lambda y, t: y.fill(a) or y, start, times)[-1, 0]
    odeint(lambda y, t: start.append(t) or -y, [a], times)[-1, 0] + len(start)
    odeint(lambda y, t: np.multiply(y, a, out=x), x * 1, times)[-1, 0]
    solve_ivp(lambda t, y: 1j * y, (0, 1), [a + 0j]).y[0, -1].real
"""


@pytest.mark.parametrize("call", lines_of(REFUSED))
def test_refusals(call):
    with pytest.raises(Untraceable) as caught:
        traced_launch(objective(f"return {call}"))
    assert not caught.value.reason.startswith("it raises")
