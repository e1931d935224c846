"""Makes Numba copies of the user's functions, with everything they read fixed as it is now.

Numba refuses most effects by itself. The checks here cover those that it would accept: random
numbers, printing, object mode and calls into C.
"""

import builtins
import functools
import hashlib
import math
import types
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from fastpso.common.imports import resolved
from fastpso.frontend.code import bytecode
from fastpso.frontend.code.refusal import Line, Untraceable
from fastpso.frontend.library.registry import effect_of
from fastpso.jitted.integers import CheckedIntegers

_NUMBERS = (bool, int, float, complex, np.number, np.bool_)
_LIBRARIES = ("builtins", "numpy", "math", "cmath", "_operator")
# Numba would let these change a constant array.
_IN_PLACE_METHODS = frozenset({"sort", "fill", "partition", "put", "flat", "ctypes"})
_RAISING = "acos acosh asin atanh cos cosh exp expm1 log log10 log1p log2 sin sinh sqrt tan".split()  # noqa: SIM905


def _checked(function: Any) -> Any:
    def checked(x: float) -> float:
        value = function(x)
        if (value != value and x == x) or (abs(value) == math.inf and abs(x) < math.inf):
            raise ValueError
        return float(value)

    return numba.njit(checked, error_model="numpy")


def _checked_pow(x: float, y: float) -> float:
    value = math.pow(x, y)
    if not math.isfinite(value) and math.isfinite(x) and math.isfinite(y):
        raise ValueError
    return value


@functools.cache
def _raising_math() -> Any:
    """Numba's `math` gives NaN where Python's raises."""
    module = types.ModuleType("math")
    vars(module).update(vars(math))
    vars(module).update({name: _checked(getattr(math, name)) for name in _RAISING})
    natural = module.log

    def log(x: float, base: Any = None) -> Any:
        return natural(x) if base is None else natural(x) / natural(base)

    vars(module).update(log=numba.njit(log), pow=numba.njit(_checked_pow), __name__="fastpso_math")
    return module


class Freezer:
    """`fingerprint` ends up equal for two freezers only if they would give the same code."""

    def __init__(self, strict: bool) -> None:
        self.options: Any = {"boundscheck": True, "error_model": "python" if strict else "numpy"}
        self.fingerprint: list[Any] = [strict]
        self._functions: dict[types.FunctionType, Any] = {}

    def freeze(self, value: Any, where: Line | None = None) -> Any:
        if value is None or isinstance(value, (*_NUMBERS, str)):
            self.fingerprint.append(repr(value))
            return value
        if type(value) is np.ndarray and value.dtype.kind in "biufc":
            digest = hashlib.sha256(value.tobytes()).digest()
            self.fingerprint.append((value.dtype, value.shape, digest))
            fixed = value.copy()
            fixed.flags.writeable = False  # which makes a write a typing error
            return fixed
        if type(value) in (tuple, list) or (isinstance(value, tuple) and hasattr(value, "_make")):
            return self._sequence(value, where)
        if effect := effect_of(value):
            raise Untraceable(effect.reason, where=where)
        if is_jitted(value):
            value = value.py_func
        if value is numba.prange:
            value = range
        if value is math or getattr(value, "__self__", None) is math:
            self.fingerprint.append(value)
            return _raising_math() if value is math else getattr(_raising_math(), value.__name__)
        if _is_library(value):
            self.fingerprint.append(value)
            return value
        if isinstance(value, types.FunctionType):
            return self._function(value)
        raise Untraceable(f"Numba cannot take a {type(value).__name__}", where=where)

    def _sequence(self, value: Any, where: Line | None) -> Any:
        self.fingerprint.append((type(value), len(value)))
        if type(value) is list and {type(item) for item in value} == {int, float}:
            value = [float(item) for item in value]
        items = [self.freeze(item, where) for item in value]
        return value._make(items) if hasattr(value, "_make") else tuple(items)

    def _function(self, function: types.FunctionType) -> Any:
        if function in self._functions:
            self.fingerprint.append(list(self._functions).index(function))
            return self._functions[function]
        code = function.__code__
        facts = bytecode.facts(code)
        facts.check()
        if facts.imports or facts.attributes & _IN_PLACE_METHODS:
            raise Untraceable(
                "it imports or works in place", where=bytecode.place(code, code.co_firstlineno)
            )
        names: dict[str, Any] = {"__name__": function.__module__ or "objective"}
        cells = tuple(types.CellType() for _ in code.co_freevars)
        copy = types.FunctionType(code, names, function.__name__, None, cells)
        self.fingerprint.append(code)
        copy.__defaults__ = self.freeze(function.__defaults__)
        self._functions[function] = numba.njit(copy, pipeline_class=CheckedIntegers, **self.options)

        outside = {**vars(builtins), **function.__globals__}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            outside[name] = cell.cell_contents
        for (name, *path), where in facts.references:
            if name not in outside:
                raise Untraceable(f"`{name}` is not defined", where=where)
            names[name] = self._reference(names.get(name), resolved(outside[name]), path, where)
        for name, cell in zip(code.co_freevars, cells, strict=True):
            cell.cell_contents = names.get(name)
        return self._functions[function]

    def _reference(self, frozen: Any, value: Any, path: list[str], where: Line | None) -> Any:
        """Freeze `value`, as far as the attributes in `path` reach into it."""
        if not isinstance(value, types.ModuleType) or not path:
            if _IN_PLACE_METHODS.intersection(path):
                raise Untraceable("it changes an array that outlives the call", where=where)
            return self.freeze(value, where) if frozen is None else frozen
        # A module is replaced by one that holds only what the function names.
        module = frozen or types.ModuleType(f"frozen_{value.__name__}")
        if effect := effect_of(value):
            raise Untraceable(effect.reason, where=where)
        if not hasattr(value, path[0]):
            raise Untraceable(f"{value.__name__} has no `{path[0]}`", where=where)
        inner = self._reference(vars(module).get(path[0]), getattr(value, path[0]), path[1:], where)
        setattr(module, path[0], inner)
        return module


def _is_library(value: Any) -> bool:
    if isinstance(value, np.ufunc):
        return getattr(np, value.__name__, None) is value
    library = str(getattr(value, "__module__", "")).partition(".")[0]
    # A callable object, such as a polynomial, has no name of its own, and holds data.
    return callable(value) and hasattr(value, "__name__") and library in _LIBRARIES
