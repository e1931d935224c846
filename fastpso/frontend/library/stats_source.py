"""The continuous distributions that `distributions.py` lacks, read from SciPy's own source.

SciPy's public methods pick out the valid elements, and give them to private ones such as `_logpdf`.
Here the private methods get all elements, and the invalid ones are replaced afterwards.
"""

# mypy: disable-error-code=override

import functools
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Cause, Untraceable
from fastpso.frontend.interpreter import functions, objects, outside
from fastpso.frontend.library.array_functions import broadcast, numeric, ravel
from fastpso.frontend.library.distributions import Family
from fastpso.frontend.paths.flow import PathEnded, flow
from fastpso.frontend.values import iteration
from fastpso.frontend.values.arrays import as_array
from fastpso.frontend.values.elementwise import converted, lifted, where

_READABLE = ("scipy.stats._continuous_distns", "scipy.stats._distn_infrastructure")
# What `rv_continuous` does for a family that has no formula: differentiate, integrate or search.
_NUMERICAL = ("rv_continuous._pdf", "rv_continuous._cdf", "rv_generic._ppf")


def private_part(real: Any) -> objects.Instance:
    """The distribution as an ordinary object, whose methods are interpreted."""
    return objects.Instance(outside.reader().admit(type(real)), real)


class SourceFamily(Family):
    def __init__(self, real: Any, refusal: Untraceable) -> None:
        self._real, self._refusal = real, refusal

    def _call(self, name: str, *args: Any) -> Any:
        try:
            with flow().unhandled():
                return objects.call(private_part(self._real).attribute(name), args, {})
        except (Untraceable, PathEnded) as error:
            if isinstance(error, Untraceable) and error.cause is Cause.SIZE:
                raise
            # Its reason would be one of SciPy's code, and not of the user's.
            raise self._refusal from error

    def _on_arrays(self, name: str, z: Any, *shapes: Any) -> Any:
        """The private methods expect an array, and shapes that match it or have one element."""
        if (found := lifted(functools.partial(self._on_arrays, name), (z, *shapes))) is not None:
            return found
        shape = flow().on_constants(np.broadcast_shapes, *(as_array(e).shape for e in (z, *shapes)))
        given = [ravel(e) if as_array(e).size == 1 else broadcast(e, shape) for e in shapes]
        points = broadcast(z, shape or (1,)).copy()
        found = broadcast(converted(numeric(self._call(name, points, *given)), float), points.shape)
        return where(z == z, found if shape else found[0], np.nan)

    def is_valid(self, *shapes: Any) -> Any:
        return converted(self._call("_argcheck", *map(numeric, shapes)), bool)

    def support(self, *shapes: Any) -> Any:
        return tuple(self._call("_get_support", *map(numeric, shapes)))

    def is_outside(self, z: Any, *shapes: Any) -> Any:
        return ~self._call("_support_mask", *map(numeric, (z, *shapes))) & (z == z)

    def _has_own(self, name: str) -> bool:
        generic = sys.modules["scipy.stats"].rv_continuous
        return getattr(type(self._real), name) is not getattr(generic, name)

    def _logarithm(self, name: str, z: Any, *shapes: Any) -> Any:
        """SciPy's default needs the median, which is often costly or has no compiled form."""
        if self._has_own(f"_{name}"):
            return self._on_arrays(f"_{name}", z, *shapes)
        return getattr(Family, name)(self, z, *shapes)

    def _quantile(self, name: str, q: Any, *shapes: Any) -> Any:
        first, last = self.support(*shapes)[:: 1 if name == "_ppf" else -1]
        return where(q == 0, first, where(q == 1, last, self._on_arrays(name, q, *shapes)))

    pdf = functools.partialmethod(_on_arrays, "_pdf")
    logpdf = functools.partialmethod(_on_arrays, "_logpdf")
    cdf = functools.partialmethod(_on_arrays, "_cdf")
    sf = functools.partialmethod(_on_arrays, "_sf")
    logcdf = functools.partialmethod(_logarithm, "logcdf")
    logsf = functools.partialmethod(_logarithm, "logsf")
    ppf = functools.partialmethod(_quantile, "_ppf")
    isf = functools.partialmethod(_quantile, "_isf")


# SciPy's helpers call each function on the elements that need it. These call it on all of them.


def _apply_where(
    cond: Any, args: Any, f1: Any, f2: Any = None, /, *, fill_value: Any = None
) -> Any:
    given = [as_array(each) for each in (args if isinstance(args, tuple) else (args,))]
    vectors = [each if each.ndim else each[None] for each in given]
    other = fill_value if f2 is None else objects.call(f2, vectors, {})
    found = where(cond, objects.call(f1, vectors, {}), other)
    shape = np.broadcast_shapes(*(as_array(each).shape for each in (cond, *given)))
    return broadcast(found, shape or (1,)).reshape(shape).copy()


def _lazywhere(cond: Any, arrays: Any, f: Any, fillvalue: Any = None, f2: Any = None) -> Any:
    return _apply_where(cond, tuple(arrays), f, f2, fill_value=fillvalue)


def _lazyselect(condlist: Any, choicelist: Any, arrays: Any, default: Any = 0) -> Any:
    """The last condition that holds decides."""
    for test, function in zip(*map(iteration.listed, (condlist, choicelist)), strict=True):
        default = _apply_where(test, tuple(arrays), function, fill_value=default)
    return default


def _xp_promote(*args: Any, force_floating: bool, xp: Any) -> Any:
    return tuple(converted(each, float) for each in args)


_HELPERS: dict[str, Callable[..., Any]] = {
    "apply_where": _apply_where,
    "_lazywhere": _lazywhere,
    "_lazyselect": _lazyselect,
    "xp_promote": _xp_promote,
}


def adapted(reader: Any, value: Any) -> Any:
    """The stand-in for a private function of SciPy that a distribution may call."""
    if type(value) is not FunctionType or value.__qualname__ in _NUMERICAL:
        return None
    if value.__module__.startswith(("scipy._lib.", "scipy._external.")):
        return _HELPERS.get(value.__name__)
    is_private = value.__name__.startswith("_") and not value.__name__.startswith("__")
    if is_private and value.__module__ in _READABLE:
        return functions.from_outside(reader, value)
    return None
