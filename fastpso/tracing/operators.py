"""The operators, attributes and methods of traced numbers and arrays."""

import functools
from typing import Any

import numpy as np

from fastpso.tracing import operations
from fastpso.tracing.numpy_calls import apply_ufunc, call
from fastpso.tracing.numpy_functions import as_array, converted, dtype_of
from fastpso.tracing.refusal import Untraceable, impure
from fastpso.tracing.values import (
    Array,
    Scalar,
    Traced,
    as_formula,
    is_constant,
    raise_where,
    raise_where_undefined,
    unwrap,
)

_METHOD_NAMES = """
    all any argmax argmin argsort clip copy cumprod cumsum diagonal dot max mean min nonzero prod
    ravel repeat round squeeze std sum swapaxes take trace var
""".split()  # noqa: SIM905


def _is_python(value: Any) -> bool:
    return value.python if isinstance(value, Scalar) else type(value) in (bool, int, float)


def _operate(ufunc: Any, *inputs: Any) -> Any:
    if not all(
        isinstance(x, Traced | np.ndarray | np.generic | int | float | complex | list | tuple)
        for x in inputs
    ):
        if any(x is None or isinstance(x, str) for x in inputs) and ufunc in (
            np.equal,
            np.not_equal,
        ):
            raise Untraceable("it compares an array with something that is not a number")
        return NotImplemented
    if not all(map(_is_python, inputs)):
        if any(isinstance(x, list | tuple) for x in inputs) and any(map(_is_python, inputs)):
            raise Untraceable("it combines a list with a traced Python number")
        return apply_ufunc(ufunc, *inputs)
    if ufunc not in (np.bitwise_and, np.bitwise_or, np.bitwise_xor):
        # Python's bools count as 0 and 1, where NumPy's would add by `or`.
        inputs = tuple(_counted(value) for value in inputs)
    value = apply_ufunc(ufunc, *inputs)
    value.python = True
    if ufunc in (np.divide, np.floor_divide, np.remainder):
        raise_where("{0} == 0.0", inputs[1])
    elif ufunc is np.power:
        raise_where_undefined(value, *inputs)
    return value


def _counted(value: Any) -> Any:
    if isinstance(value, Scalar) and value.node.is_bool:
        return Scalar(operations.as_float(value.node), True, True)
    return int(value) if isinstance(value, bool) else value


def _update(ufunc: Any, array: Array, other: Any) -> Array:
    if is_constant([array, other]):
        array[...] = ufunc(unwrap(array), unwrap(other), out=unwrap(array).copy())
    elif array.formula().is_bool and not as_formula(other).is_bool:
        raise Untraceable("it updates an array of bools with numbers")
    else:
        array[...] = apply_ufunc(ufunc, array, other)
    return array


def _array_ufunc(_: Traced, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    if method != "__call__" or options:
        raise Untraceable(f"it uses np.{ufunc.__name__} in a way that cannot be traced")
    return apply_ufunc(ufunc, *inputs)


def _divmod(a: Traced, b: Any) -> tuple[Any, Any]:
    return _operate(np.floor_divide, a, b), _operate(np.remainder, a, b)


def _attribute(owner: Traced, name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    if name in _METHOD_NAMES:
        return functools.partial(call, name, owner)
    if name in ("reshape", "transpose", "flatten"):
        return lambda *args, **options: as_array(owner).rearrange(
            lambda a: getattr(a, name)(*unwrap(args), **options)
        )
    match name:
        case "T":
            return call("transpose", owner) if owner.shape else owner
        case "dtype":
            return dtype_of(owner)
        case "real" if dtype_of(owner).kind != "c":
            return owner
        case "astype":
            return lambda dtype: (
                call("array", owner, dtype) if owner.shape else converted(owner, dtype)
            )
        case "item":
            return lambda: _to_python(as_array(owner).reshape(())[()])
        case "tolist":
            return lambda: _to_python(owner)
    raise (
        Untraceable(f"it uses .{name} of an array")
        if name != "tofile"
        else impure("it writes a file")
    )


def _to_python(value: Any) -> Any:
    if is_constant(value):
        return unwrap(value).tolist()
    if value.shape:
        return [_to_python(item) for item in value]
    return Scalar(value.formula().at(()), python=True, whole=value.whole)


def install() -> None:
    """They are added from outside, because they rest on functions that rest on the classes."""
    special = {"array_ufunc": _array_ufunc, "divmod": _divmod, "getattr": _attribute}
    for name, method in special.items():
        setattr(Traced, f"__{name}__", method)
    arithmetic = {
        "add": np.add,
        "sub": np.subtract,
        "mul": np.multiply,
        "truediv": np.divide,
        "floordiv": np.floor_divide,
        "mod": np.remainder,
        "pow": np.power,
        "matmul": np.matmul,
        "and": np.bitwise_and,
        "or": np.bitwise_or,
        "xor": np.bitwise_xor,
    }
    others = {
        "lt": np.less,
        "le": np.less_equal,
        "gt": np.greater,
        "ge": np.greater_equal,
        "eq": np.equal,
        "ne": np.not_equal,
        "neg": np.negative,
        "pos": np.positive,
        "abs": np.absolute,
        "invert": np.invert,
    }
    for name, ufunc in {**arithmetic, **others}.items():
        setattr(Traced, f"__{name}__", lambda *inputs, ufunc=ufunc: _operate(ufunc, *inputs))
    for name, ufunc in arithmetic.items():
        setattr(Traced, f"__r{name}__", lambda a, b, ufunc=ufunc: _operate(ufunc, b, a))
        setattr(Array, f"__i{name}__", lambda a, b, ufunc=ufunc: _update(ufunc, a, b))
