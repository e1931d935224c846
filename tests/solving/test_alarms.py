"""The one warning of a long call on the Python engine. The clock is the function's to advance."""

import types
import warnings

import pytest

import fastpso
from fastpso.backends import watch
from fastpso.solving import alarms

BOX = [(-1, 1)] * 3


@pytest.fixture
def warned(monkeypatch):
    clock = [1.0]
    monkeypatch.setattr(alarms, "time", types.SimpleNamespace(monotonic=lambda: clock[0]))
    monkeypatch.setattr(watch, "_TICK_SECONDS", 0.0)

    def call(seconds, loading=0.0, **options):
        calls = []

        def fun(x):
            clock[0] += seconds if calls else loading
            calls.append(x)
            return x[0]

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fastpso.minimize(fun, BOX, **{"callback": lambda result: result.nit > 3} | options)
        return [str(each.message) for each in caught]

    return call


@pytest.mark.parametrize("compile", ["auto", False])
def test_the_default_method_gives_an_estimate_and_the_better_call(warned, compile):
    (message,) = warned(2.0, max_evals=18_000, compile=compile)
    assert "about 10 hours more, at 2 s for each evaluation" in message
    assert 'method="auto", max_evals=300, workers=-1, log="run.jsonl"' in message


@pytest.mark.parametrize(
    "options",
    [{"max_evals": 290}, {"method": "pso"}, {"max_time": 500}, {"max_evals": 99, "loading": 900}],
)
def test_no_warning_under_ten_minutes_or_for_a_method_that_was_named(warned, options):
    assert warned(2.0, compile=False, **options) == []


@pytest.mark.parametrize(("seconds", "advice"), [(0.1, "Try workers=-1"), (5e-4, "Change that")])
def test_a_function_that_did_not_compile_is_told_why_once(warned, seconds, advice):
    (message,) = warned(seconds, max_evals=int(7 / seconds), callback=None)
    assert "runs as Python, because" in message and advice in message
