"""Every entry point takes the same options, with the same defaults and the same checks."""

import inspect

import pytest

import fastpso
from fastpso.solving.keywords import DEFAULTS, Keywords

from support.internals import sphere

BOX = [(-1, 1)] * 2
CALLS = {
    fastpso.minimize: (sphere, BOX),
    fastpso.maximize: (sphere, BOX),
    fastpso.pareto: (lambda x: (x[0], -x[0]), BOX),
    fastpso.minimize_many: (lambda x, case: x[0], BOX, [1.0]),
    fastpso.sweep: (sphere, BOX),
    fastpso.Optimizer: (BOX,),
}


def call(function, **keywords):
    grid = {"grid": {"w": [0.5]}} if function is fastpso.sweep else {}
    return function(*CALLS[function], **grid, **keywords)


def test_the_signature_of_minimize_agrees_with_the_records_and_the_types():
    assert fastpso.minimize.__kwdefaults__ == DEFAULTS
    assert Keywords.__annotations__.keys() == DEFAULTS.keys()


@pytest.mark.parametrize("function", CALLS)
def test_a_bad_option_gets_the_same_error_everywhere(function):
    parameters = inspect.signature(function).parameters
    # Any object is a valid `args`, any text a `log` or `known`, and a sweep's `history` is its own.
    shared = parameters.keys() & DEFAULTS.keys() - {"args", "history", "log", "known"}
    assert len(shared) >= 10
    for name in shared:
        with pytest.raises((TypeError, ValueError), match=name.removesuffix("s")) as expected:
            call(fastpso.minimize, **{name: "bad"})
        with pytest.raises(expected.type) as found:
            call(function, **{name: "bad"})
        if name not in ("method", "particles"):  # those messages name the methods that apply
            assert str(found.value) == str(expected.value)


@pytest.mark.parametrize("function", list(CALLS)[1:])
def test_a_misspelt_option_is_named(function):
    with pytest.raises(TypeError, match=rf"{function.__name__}.*Did you mean 'max_iter'"):
        call(function, maxiter=3)


def test_a_sweep_reads_bounds_and_constraints_that_are_iterators():
    bounds, limits = zip([-1, -1], [1, 1], strict=True), iter([lambda x: 0.5 - x[0]])
    study = fastpso.sweep(sphere, bounds, constraints=limits, grid={"w": [0.5, 0.6]}, seed=1)
    assert study.runs.fun.tolist() == pytest.approx([0.25, 0.25], abs=1e-3)


@pytest.mark.parametrize("name", ["polish", "history"])
def test_a_refused_flag_passes_only_as_false(name):
    assert call(fastpso.pareto, max_iter=0, ftol=0, **{name: False}).success
    with pytest.raises(TypeError, match=f"takes no {name}"):
        call(fastpso.pareto, **{name: 0})
