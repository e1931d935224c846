"""NumPy's objects that are not arrays: limits, polynomials, vectorized functions and `np.r_`."""

from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import varies
from fastpso.frontend.library.checks import require_wide
from fastpso.frontend.library.polynomials import Polynomial
from fastpso.frontend.library.vectorize import Vectorized
from fastpso.frontend.values import constants
from fastpso.frontend.values.arrays import as_array, join
from fastpso.frontend.values.base import Value, is_constant, is_number

_JOINERS = (np.r_, np.c_, np.mgrid, np.ogrid, np.s_)


class Limits(Value):
    def __init__(self, real: Any) -> None:
        self._real = real

    def attribute(self, name: str) -> Any:
        return constants.wrap(getattr(self._real, name))


class Joiner(Value):
    """`np.r_`, `np.c_` and their like."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getitem__(self, key: Any) -> Any:
        if is_constant(key):
            return constants.call(self._real.__getitem__, (key,), {})
        parts = key if type(key) is tuple else (key,)
        is_joining = self._real is np.r_ or self._real is np.c_
        if not is_joining or any(type(each) in (slice, str) for each in parts):
            raise varies("it makes a grid or a range from values that depend on the point")
        if any(map(is_number, parts)):
            require_wide("np.r_ or np.c_ with a number", *parts, kinds="bifc")
        return join(lambda given: self._real[tuple(given)], parts)


def adapted(reader: Any, value: Any) -> Any:
    if isinstance(value, np.finfo | np.iinfo):
        return Limits(value)
    if type(value) is np.poly1d:
        return Polynomial(as_array(value.coeffs))
    if type(value) is np.polynomial.Polynomial:
        return Polynomial(as_array(value.coef[::-1]), *value.mapparms())
    if type(value) is np.vectorize and not (value.excluded or value.signature or value.cache):
        return Vectorized(reader.read(value, getattr, "pyfunc"), value.otypes)
    return Joiner(value) if any(value is each for each in _JOINERS) else None


def summary(value: Any) -> Any:
    if type(value) is np.poly1d:
        return value.coeffs.dtype, value.coeffs.tobytes()
    if type(value) is np.polynomial.Polynomial:
        return value.coef.dtype, value.coef.tobytes(), value.mapparms()
    if type(value) is np.vectorize:
        return value.otypes, value.signature, bool(value.excluded), value.cache
    return None
