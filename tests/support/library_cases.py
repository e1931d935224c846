"""Compares calls of library functions with the originals: values, shapes and types."""

import ast
import cmath
import contextlib
import functools
import importlib
import math
import re
from unittest import mock

import numpy as np
import pytest

from fastpso.backends.cpu.probe import Probe
from fastpso.frontend import Untraceable
from fastpso.frontend.library import array_methods, registry

from support.comparing import POINTS, assert_same, module_of, traced_launch

#: Random points, then whole numbers with ties and zeros.
SOME_POINTS = POINTS[[*range(12), *range(40, 48)]]
#: Each is made only in the functions that use it, or a later one that is made of it.
VARIABLES = {
    "a": "x[0]",
    "p": "float(x[1])",
    "k": "int(abs(x[2]))",
    "z": "x + 1j * x[::-1]",
    "n": "np.floor(x).astype(int)",
    "b": "x > 0",
    "s": "x[x > 0]",
    "front": "x[: k + 1]",
    "gappy": "np.where(x < -1, np.nan, x)",
    "wild": "np.where(x > 2, np.inf, np.where(x < -2, -np.inf, gappy))",
    "long": "x[np.arange(13) % 4] * (np.arange(13) % 3 + 1)",
    "counts": "np.floor(long).astype(int)",
    "m": "x.reshape(2, 2)",
    "table": "long[:12].reshape(3, 4)",
}
_ERRORS = (
    *("np.linalg.LinAlgError", "ValueError", "ZeroDivisionError", "OverflowError", "IndexError"),
    *("TypeError", "AttributeError", "StopIteration"),
)


def weighed(values):
    """Each place has its own weight, and NaN and each infinity count as numbers of their own."""
    if values.dtype.kind == "c":
        return weighed(values.real) + 0.7 * weighed(values.imag)
    if values.dtype.kind == "f":
        odd = np.where(values > 0, 9.9, np.where(values < 0, -8.8, 7.7))
        values = np.where(np.isfinite(values), values, odd)
    return values.ravel() @ np.sqrt(np.arange(2.0, values.size + 2))


def digest(value):
    """A number that changes with any element, with the shape and with the type."""
    if isinstance(value, (tuple, list)):
        total = 0.3 * isinstance(value, list)
        for place in range(len(value)):
            total += (1.1 + place / 7) * digest(value[place])
        return total
    if isinstance(value, np.ndarray):
        extents = np.polyval((1, *value.shape), 3)
        return weighed(value) + 0.01 * (extents + ord(value.dtype.kind) + value.dtype.itemsize)
    kind = isinstance(value, np.generic) + 2 * isinstance(value, (float, complex))
    kind += 4 * isinstance(value, (bool, np.bool_)) + 8 * isinstance(value, (int, np.integer))
    kind += 16 * isinstance(value, complex)
    return weighed(np.asarray(value + 0.0)) + 0.01 * kind


def ragged(values):
    """In place of `digest`, for an array whose length depends on the point."""
    if values.ndim > 1:
        values = (values * np.arange(1.0, values.shape[1] + 1)).sum(1)
    ranks = np.cumsum(np.ones_like(values, float))
    values = np.where(values != values, 77.7, values) * 1.0
    return (values * ranks).sum() + len(values) + 0.01 * ord(values.dtype.kind)


def function_of(body, names):
    lines = body.strip("\n").splitlines()
    for name, value in reversed(VARIABLES.items()):
        if re.search(rf"(?<![\w.]){name}\b(?!=)", "\n".join(lines)):
            lines.insert(0, f"{name} = {value}")
    own = {"np": np, "math": math, "cmath": cmath, "digest": digest, "ragged": ragged}
    text = "def f(x):\n" + "".join(f"    {line}\n" for line in lines)
    return module_of(text, own | names).f


@contextlib.contextmanager
def _recording(used):
    """Collects the keys of the handlers that run, and the names of arrays' methods."""
    call, member, attribute = (
        registry.called,
        registry.LibraryFunction.attribute,
        array_methods.attribute,
    )

    def called(key, *args):
        used.add(key)
        return call(key, *args)

    def member_of(function, name):
        used.add(f"{function.key}.{name}")
        return member(function, name)

    def attribute_of(owner, name):
        used.add(f".{name}")
        return attribute(owner, name)

    with (
        mock.patch.object(registry, "called", called),
        mock.patch.object(registry.LibraryFunction, "attribute", member_of),
        mock.patch.object(array_methods, "attribute", attribute_of),
    ):
        yield


class Cases:
    """Each text is expressions with commas between. Those of one text are compiled together."""

    def __init__(self, names):
        self._names = names

    def compare(self, expressions, may_ask_python=False, tolerance=1e-10):
        terms = (f"{1 + k / 8} * digest({each})" for k, each in enumerate(expressions))
        function = function_of(f"return {' + '.join(terms)}", self._names)
        outcomes = assert_same(function, SOME_POINTS, tolerance, may_ask_python=may_ask_python)
        errors = [each for each in outcomes if isinstance(each, Exception)]
        assert len(errors) < len(outcomes), errors[0]
        if may_ask_python:
            probe = Probe(traced_launch(function), 1)
            assert any(probe.scores(x[None]) is not None for x in SOME_POINTS), "it always faults"
        return errors

    @functools.cache  # noqa: B019  (so that the count of coverage need not compile again)
    def check(self, text, **options):
        """Python must have a value at every point. Gives the keys of the handlers that ran."""
        expressions = list(map(ast.unparse, ast.parse(f"[{text}]").body[0].value.elts))
        used = set()
        try:
            with _recording(used):
                assert self.compare(expressions, **options) == []
        except Exception as error:
            for each in expressions:
                try:
                    assert self.compare([each], **options) == []
                except Exception as own:
                    error.add_note(f"WRONG {each}: {' '.join(str(own).split())[:400]}")
            raise
        return used

    @functools.cache  # noqa: B019
    def check_function(self, function):
        used = set()
        with _recording(used):
            outcomes = assert_same(function, SOME_POINTS)
        assert not any(isinstance(each, Exception) for each in outcomes)
        return used

    def check_raising(self, expression):
        """Where Python raises, compiled code must reach the handler of the same class."""
        handlers = "".join(
            f"except {name}:\n    return {1000 + k}.0\n" for k, name in enumerate(_ERRORS)
        )
        body = f"try:\n    return digest({expression})\n{handlers}"
        outcomes = assert_same(function_of(body, self._names), SOME_POINTS)
        assert min(outcomes) < 1000 <= max(outcomes)

    def check_refused(self, expression, reason):
        with pytest.raises(Untraceable, match=reason):
            traced_launch(function_of(f"return digest({expression})", self._names))


def unused_handlers(used, namespaces):
    """The keys in these namespaces that name a function of this version, and that did not run."""
    for library in ("numpy", "scipy"):
        registry.load(library)
    unused = []
    for key in registry.HANDLERS.keys() - used:
        space, _, name = key.rpartition(".")
        owner = space.removesuffix(".dict").removesuffix(".chain")
        if owner in namespaces and (
            owner != space or hasattr(importlib.import_module(space), name)
        ):
            unused.append(key)
    return sorted(unused)
