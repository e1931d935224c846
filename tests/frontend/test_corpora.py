"""Objectives from many fields reach the vector lanes unchanged, and impure ones do not."""

import numpy as np
import pytest

import fastpso
from fastpso.backends.cpu.probe import Probe

from support.comparing import traced_launch
from support.idioms import first_corpus, second_corpus, third_corpus

CORPORA = (first_corpus, second_corpus, third_corpus)
PURE = [case for each in CORPORA for case in each.CASES]
OTHERS = [case for each in CORPORA for case in each.IMPURE]


@pytest.mark.parametrize("case", PURE, ids=lambda case: case.name)
def test_compiles_and_agrees(case):
    low, high = np.transpose(case.bounds)
    points = np.random.default_rng(4).uniform(low, high, (12, len(low)))
    launch = traced_launch(case.fun, case.bounds, args=case.args, vectorized=case.vectorized)
    if case.vectorized:
        expected = np.ravel(case.fun(points.copy(), *case.args))
    else:
        expected = [case.fun(x.copy(), *case.args) for x in points]
    scores = Probe(launch, len(points)).scores(points)
    np.testing.assert_allclose(scores[:, 0], expected, launch.evaluator.traits.tolerance or 1e-9)


@pytest.mark.parametrize("case", OTHERS, ids=lambda case: case.name)
def test_stays_in_python_and_the_users_line_is_named(case):
    found = fastpso.explain(case.fun, case.bounds, case.args, vectorized=case.vectorized)
    assert found.engine == "python" and "it " in found.reason
    assert found.file.endswith("_corpus.py") and found.source and found.advice
