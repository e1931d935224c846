"""Polynomials. Their coefficients come highest power first."""

from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.library.array_functions import numeric, operand, pad, ravel
from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.library.creation import zeros_like
from fastpso.frontend.library.filters import convolve
from fastpso.frontend.library.reductions import floats
from fastpso.frontend.library.registry import handles
from fastpso.frontend.values.arrays import Array, as_array, join, mirror
from fastpso.frontend.values.base import Value
from fastpso.frontend.values.elementwise import converted
from fastpso.frontend.values.hooks import ArrayWrapper


def _vector(coefficients: Any) -> Array:
    found = as_array(coefficients)
    if found.ndim > 1:
        raise Untraceable("it uses a table of polynomials")
    return found if found.ndim else as_array(ravel(found))


@handles("numpy polyval")
def polyval(p: Any, x: Any) -> Any:
    x = numeric(x)
    total = zeros_like(x, x.dtype)
    for coefficient in as_array(p):
        total = total * x + coefficient
    return total


@handles("numpy.polynomial.polynomial polyval")
def _lowest_first(x: Any, c: Any) -> Any:
    coefficients = floats(_vector(c))
    x = x if isinstance(x, ArrayWrapper) else operand(x)
    total = coefficients[-1] + x * 0
    for coefficient in coefficients[-2::-1] if len(coefficients) > 1 else ():
        total = coefficient + total * x
    return total


@handles("numpy polyder")
def _polyder(p: Any, m: int = 1) -> Any:
    p = _vector(p)
    for _ in range(m):
        p = p[:-1] * np.arange(len(p) - 1, 0, -1)
    return p


@handles("numpy polyadd")
def _polyadd(a1: Any, a2: Any) -> Any:
    a, b = _vector(a1), _vector(a2)
    size = max(len(a), len(b))
    return pad(a, (size - len(a), 0)) + pad(b, (size - len(b), 0))


@handles("numpy polymul")
def _polymul(a1: Any, a2: Any) -> Any:
    factors = _vector(a1), _vector(a2)
    for each in factors:  # NumPy drops leading zeros, which shortens the product
        leave_to_python(len(each) > 1 and each[0] == 0)
    return convolve(*factors)


@handles("numpy vander")
def _vander(x: Any, N: int | None = None, increasing: bool = False) -> Any:  # noqa: N803
    x = _vector(x)
    x = converted(x, np.promote_types(x.dtype, int))
    powers = range(len(x) if N is None else N)
    return join(np.column_stack, [x**k for k in (powers if increasing else reversed(powers))])


class Polynomial(Value):
    """`np.poly1d`, or with an affine map of its argument, `np.polynomial.Polynomial`."""

    def __init__(self, coefficients: Array, *mapping: Any) -> None:
        self._coefficients, self._mapping = coefficients, mapping

    def __call__(self, x: Any, /) -> Any:
        if not self._mapping:
            return polyval(self._coefficients, x)
        offset, scale = self._mapping
        x = x if isinstance(x, ArrayWrapper) else operand(x)
        return _lowest_first(offset + scale * x, self._coefficients[::-1])

    def attribute(self, name: str) -> Any:
        if name == "deriv" and not self._mapping:
            return self._derivative
        raise Untraceable(f"it uses `.{name}` of a polynomial")

    def _derivative(self, m: int = 1) -> "Polynomial":
        coefficients = _polyder(self._coefficients, m)
        return Polynomial(coefficients if len(coefficients) else pad(coefficients, (1, 0)))


@handles("numpy poly1d")
def _poly1d(coefficients: Any, /) -> Polynomial:
    """`np.poly1d` keeps a view of its coefficients, so a later write to them must be noticed."""
    given = _vector(coefficients)
    return Polynomial(mirror(given.formula(), [given]))
