"""Routes a call of a NumPy function or ufunc to whatever can trace it."""

import functools
import inspect
from typing import Any

import numpy as np

from fastpso.tracing.numpy_functions import (
    HANDLERS,
    accumulate,
    as_array,
    reduce,
)
from fastpso.tracing.refusal import Untraceable
from fastpso.tracing.values import (
    as_formula,
    elementwise,
    is_constant,
    join,
    unwrap,
    wrap,
)

_REARRANGING = """
    atleast_1d atleast_2d array_split broadcast_to delete diagonal expand_dims flip fliplr flipud
    hsplit moveaxis ravel repeat reshape roll split squeeze swapaxes take tile transpose vsplit
""".split()  # noqa: SIM905
_JOINING = ("concatenate", "concat", "stack", "hstack", "vstack", "column_stack")
# These have no effects, and run as they are when given only constants.
_CONSTANT_ONLY = """
    allclose arange argmax argmin argsort array_equal convolve cov digitize eye finfo flatnonzero
    geomspace identity iinfo interp isclose isin linalg.cholesky linalg.det linalg.eigh linalg.inv
    linalg.pinv linalg.qr linalg.solve linspace logspace meshgrid nonzero ones percentile
    searchsorted tri tril_indices triu_indices unique zeros
""".split()  # noqa: SIM905


def _real(name: str) -> Any:
    return getattr(np.linalg if name.startswith("linalg.") else np, name.rpartition(".")[2], None)


@functools.cache
def names_by_function() -> dict[Any, str]:
    names = [*HANDLERS, *_REARRANGING, *_JOINING, *_CONSTANT_ONLY]
    return {_real(name): name for name in names if _real(name) is not None}


def call(name: str, *args: Any, **options: Any) -> Any:
    """Call np.`name` on traced values or constants."""
    others_constant = is_constant([*args[1:], *options.values()])
    if (
        name in _REARRANGING
        and args
        and others_constant
        and not (name.startswith("atleast") and args[1:])
    ):
        return as_array(args[0]).rearrange(lambda a: _with_constants(name, a, *args[1:], **options))
    shares_memory = HANDLERS.get(name) is HANDLERS["asarray"] or name.startswith("empty")
    if others_constant and is_constant(args) and not shares_memory:
        return wrap(_with_constants(name, *args, **options))
    if name in _JOINING and others_constant and options.keys() <= {"axis"}:
        return join(lambda parts: _with_constants(name, parts, *args[1:], **options), args[0])
    if name not in HANDLERS:
        raise Untraceable(f"it applies np.{name} to traced values")
    try:
        _signature(name).bind(*args, **options)
    except TypeError:
        raise Untraceable(f"it calls np.{name} with arguments that cannot be traced") from None
    return HANDLERS[name](*args, **options)


@functools.cache
def _signature(name: str) -> inspect.Signature:
    return inspect.signature(HANDLERS[name])


def _with_constants(name: str, *args: Any, **options: Any) -> Any:
    return _real(name)(*unwrap(args), **{key: unwrap(value) for key, value in options.items()})


def apply_ufunc(ufunc: Any, *inputs: Any) -> Any:
    return call("matmul", *inputs) if ufunc is np.matmul else elementwise(ufunc, *inputs)


class Ufunc:
    def __init__(self, ufunc: np.ufunc) -> None:
        self._ufunc = ufunc

    def __call__(self, *inputs: Any, **options: Any) -> Any:
        if options or len(inputs) != self._ufunc.nin:
            raise Untraceable(f"it calls {self._ufunc.__name__} with `out` or other options")
        return apply_ufunc(self._ufunc, *inputs)

    def reduce(self, array: Any, axis: Any = 0) -> Any:
        if is_constant(array):
            return wrap(self._ufunc.reduce(unwrap(array), axis))
        return reduce(self._ufunc, array, axis)

    def accumulate(self, array: Any, axis: int = 0) -> Any:
        if is_constant(array):
            return wrap(self._ufunc.accumulate(unwrap(array), axis))
        return accumulate(self._ufunc, array, axis)

    def outer(self, a: Any, b: Any) -> Any:
        return self(as_array(a)[(..., *[None] * len(as_formula(b).shape))], b)
