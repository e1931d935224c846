"""Why a function stays in Python: the user's line, the library at fault, and what to do."""

import types

import numpy as np
import pytest
from mpmath.libmp import from_float, giant_steps

import fastpso
from fastpso.solving.objections import Doubt, difference

BOX = [(1, 2)] * 2


def test_a_refusal_inside_a_package_names_it_and_the_users_line():
    found = fastpso.explain(lambda x: from_float(x[0])[1], BOX)
    assert found.reason.startswith("inside mpmath, it ") and found.file == __file__


def test_a_package_that_was_read_without_trouble_is_not_blamed():
    found = fastpso.explain(lambda x: giant_steps(2, 8)[0] + np.random.random(), BOX)
    assert "random" in found.reason and "inside" not in found.reason


@pytest.mark.parametrize(("library", "call"), [("torch", "as_tensor"), ("keras", "on_batch")])
def test_a_network_is_told_how_to_take_all_rows(library, call):
    def start(self):
        pass

    start.__module__ = library
    kind = type("Layer", (), {"__module__": library, "__init__": start, "__del__": start})
    own = types.SimpleNamespace(kind=kind, model=kind())
    for fun in (lambda x: own.model(x), lambda x: own.kind()):
        found = fastpso.explain(fun, BOX)
        assert (
            library in found.reason and "vectorized=True" in found.advice and call in found.advice
        )


def test_a_long_point_does_not_bury_the_two_values():
    told = str(difference(Doubt.DIFFERS, np.linspace(0, 1, 642), np.ones(1), np.zeros(1)))
    assert len(told) < 200 and told.endswith("gives [1.] and the function [0.]")
