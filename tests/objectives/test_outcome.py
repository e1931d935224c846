"""An `Outcome` gives what separate constraint functions would, from one call."""

import numpy as np
import pytest

import fastpso
from fastpso import Equal, Outcome
from fastpso.methods.base import Pick

from support.costly import BOX, CrashError, Meter, bits, bumpy

SHORT = {"max_evals": 400, "seed": 1, "compile": False}
SEPARATE = [lambda x: 2 - x[..., :2], Equal(lambda x: x[..., 2] - x[..., 0])]


def simulation(x):
    return Outcome((x**2).sum(axis=-1), 2 - x[..., :2], x[..., 2] - x[..., 0], mass=x[..., 0])


@pytest.mark.parametrize("method", ["pso", "auto", "abc"])
@pytest.mark.parametrize("vectorized", [False, True])
def test_it_gives_the_bits_of_separate_constraints_for_one_call_a_point(method, vectorized):
    options = SHORT | {"method": method, "vectorized": vectorized, "max_evals": 3000}
    apart = fastpso.minimize(lambda x: simulation(x).value, BOX, constraints=SEPARATE, **options)
    together = fastpso.minimize(meter := Meter(simulation), BOX, **options)
    assert bits(together) == bits(apart) and together.violation == apart.violation
    assert sum(x.size for x in meter.paid) == 3 * together.nfev


def test_it_adds_to_separate_constraints_on_workers_and_in_a_front():
    def part(x):
        return Outcome((x[0], bumpy(x)), equalities=[x[2] - x[0]])

    apart = fastpso.pareto(lambda x: part(x).value, BOX, constraints=SEPARATE, **SHORT)
    together = fastpso.pareto(part, BOX, constraints=SEPARATE[0], workers=2, **SHORT)
    assert bits(together) == bits(apart)


@pytest.mark.parametrize("compile", [False, "auto"])
def test_it_finds_the_known_optimum_and_polishes_it(compile):
    def fun(x):
        return Outcome(x @ x, inequalities=[2 - x[0], 1 - x[1:]])

    result = fastpso.minimize(fun, BOX, max_evals=3000, seed=1, polish=True, compile=compile)
    assert result.success and result.x == pytest.approx([2, 1, 1], abs=1e-6)


def test_a_method_that_is_planned_anew_for_constraints_keeps_every_evaluation():
    class Fickle(fastpso.methods.PSO):
        def _pick(self, space, conditions):
            return Pick(self, 10 if conditions.constrained else 30)

    meter = Meter(lambda x: Outcome(x @ x, 1 - x[0]))
    result = fastpso.minimize(meter, BOX, method=Fickle(), **SHORT)
    assert len(meter.paid) == result.nfev == 400
    assert result.fun == min(x @ x for x in meter.paid if x[0] >= 1)


def test_a_bare_infinity_may_stand_for_it_even_at_first():
    def fun(x):
        return np.inf if len(meter.paid) < 90 else Outcome(x @ x, 1 - x[0])

    result = fastpso.minimize(meter := Meter(fun), BOX, **SHORT)
    assert result.x[0] >= 1 and result.success and len(meter.paid) == result.nfev == 400


def test_an_interruption_in_the_first_step_does_not_forget_the_constraints():
    with pytest.raises(CrashError) as caught:
        fastpso.minimize(meter := Meter(lambda x: Outcome(x[0], -x[0]), 25), BOX, **SHORT)
    assert caught.value.result.fun == min(x[0] for x in meter.paid if x[0] >= 0)
    assert caught.value.result.nfev == 25


@pytest.mark.parametrize(
    ("fun", "message"),
    [
        (lambda x: Outcome(1.0, [1.0] * (1 + int(x[0] > 0))), "always give as many"),
        (lambda x: Outcome(1.0, [1.0]) if x[0] > 0 else 1e9, "unless its value is NaN"),
        (lambda x: Outcome(1.0, [0.5, x[0] > 0]), "inequalities, returned True or False"),
        (lambda x: Outcome(None), "real numbers"),
    ],
)
@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_mistakes_are_named(fun, message, on_error):
    with pytest.raises((TypeError, ValueError), match=message):
        fastpso.minimize(fun, BOX, on_error=on_error, **SHORT)


def test_it_works_in_many_cases_and_in_sweeps():
    def fun(x, least=2.0):
        return Outcome(x @ x, least - x[0])

    fits = fastpso.minimize_many(fun, BOX, [1.0, 2.0], max_iter=200, seed=1)
    assert fits.fun == pytest.approx([1, 4], abs=1e-2)
    study = fastpso.sweep(fun, BOX, grid={"particles": [30, 40]}, runs=3, max_iter=200, seed=1)
    assert study.runs.fun.tolist() == pytest.approx([4] * 6, abs=1e-1)
