"""Compares many expressions in one compiled function, so that any wrong element shows."""

import ast

import numpy as np

from support.comparing import POINTS, assert_same, module_of

FEW_POINTS = POINTS[[*range(10), *range(42, 48)]]


def weighed(values):
    """Each place has its own weight, and NaN and each infinity count as numbers of their own."""
    values = np.ravel(np.asarray(values, float))
    values = np.where(np.abs(values) < np.inf, values, 77.7 + (values > 0) - 2.0 * (values < 0))
    return np.sum(values * (np.arange(len(values)) + 1)) / 16


def function_of(body, names):
    lines = "".join(f"    {line}\n" for line in body.strip("\n").splitlines())
    return module_of(f"def f(x):\n{lines}", {"np": np, "weighed": weighed, **names}).f


def assert_all_same(expressions, names, setup="", points=FEW_POINTS, **options):
    """They are given with commas between. Python must have a value at most of the points."""
    expressions = expressions_of(expressions)

    def compare(chosen):
        terms = (f"{1 + k / 8} * weighed({each})" for k, each in enumerate(chosen))
        function = function_of(f"{setup}\nreturn {' + '.join(terms)}", names)
        outcomes = assert_same(function, points, **options)
        errors = [each for each in outcomes if isinstance(each, Exception)]
        assert 2 * len(errors) < len(outcomes), errors[0]

    try:
        compare(expressions)
    except Exception as error:
        for each in expressions:
            try:
                compare([each])
            except Exception as own:
                error.add_note(f"WRONG {each}: {' '.join(str(own).split())[:300]}")
        raise


def lines_of(text):
    return [line.strip() for line in text.strip().splitlines()]


def expressions_of(text):
    return [ast.unparse(each) for each in ast.parse(f"[{text}]").body[0].value.elts]
