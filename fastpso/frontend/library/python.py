"""Python's functions of numbers and objects: the built-in ones, `math`, `cmath` and `operator`."""

import cmath
import contextlib
import dataclasses
import functools
import math
import operator
from typing import Any

import numpy as np

from fastpso.frontend import forms, iteration, numbers, objects, operators, outside, ufuncs
from fastpso.frontend.arrays import Array, new_array
from fastpso.frontend.dicts import Dict
from fastpso.frontend.flow import flow
from fastpso.frontend.library.registry import HANDLERS, handles
from fastpso.frontend.lists import List
from fastpso.frontend.refusal import Untraceable, effect, varies
from fastpso.frontend.values import (
    Scalar,
    Value,
    element_of,
    is_constant,
    is_number,
    scalar,
    truth,
    types_of,
    unwrap,
)
from fastpso.graph import complex_numbers
from fastpso.graph import rewrite as g
from fastpso.graph.complex_numbers import Complex
from fastpso.graph.elements import COMPLEX128, FLOAT64
from fastpso.graph.ops import Node

# Where each function of `math` raises a ValueError.
_OUTSIDE_DOMAIN: dict[str, Any] = {
    "sqrt": lambda x: g.lt(x, 0),
    **dict.fromkeys(("log", "log2", "log10"), lambda x: g.le(x, 0)),
    "log1p": lambda x: g.le(x, -1),
    **dict.fromkeys(("asin", "acos"), lambda x: g.lt(1, g.absolute(x))),
    "acosh": lambda x: g.lt(x, 1),
    "atanh": lambda x: g.le(1, g.absolute(x)),
    **dict.fromkeys(("sin", "cos", "tan"), lambda x: _is_infinite(x)),
    "fmod": lambda x, y: g.or_(
        g.and_(g.is_infinite(x), g.eq(y, y)), g.and_(g.eq(y, 0), g.eq(x, x))
    ),
    "lgamma": lambda x: g.all_of((g.le(x, 0), g.eq(g.call("floor", x), x), g.is_finite(x))),
    "gamma": lambda x: g.and_(g.le(x, 0), g.eq(g.call("floor", x), x)),
}
_OVERFLOWING = ("exp", "exp2", "expm1", "sinh", "cosh", "gamma", "lgamma")
_TOTAL = ("atan", "atan2", "asinh", "tanh", "cbrt", "copysign", "erf", "erfc")


def _is_infinite(x: Node) -> Node:
    return g.boolean(False) if x.high < 1e300 else g.is_infinite(x)


def one_number(value: Any) -> Any:
    if type(value) is Array and not value.shape:
        return value.first()
    if is_number(value):
        return value
    if value is None:
        flow().throw(TypeError, "must be a number, not None")
    raise Untraceable("it passes something else where Python wants one number")


def _real(value: Any) -> Node:
    return numbers.to_float(one_number(value))


def _math(name: str, *args: Any) -> Any:
    nodes, current = [_real(each) for each in args], flow()
    if name in _OUTSIDE_DOMAIN:
        current.raise_where(_OUTSIDE_DOMAIN[name](*nodes), ValueError)
    value = g.call("gammaln" if name == "lgamma" else name, *nodes)
    if name == "lgamma":
        value = g.select(g.is_infinite(nodes[0]), math.inf, value)
    if name in _OVERFLOWING and not (nodes[0].high < 80 and "gamma" not in name):
        current.raise_where(g.and_(g.is_infinite(value), g.is_finite(nodes[0])), OverflowError)
    return scalar(value, float)


for _name in (*_OUTSIDE_DOMAIN, *_OVERFLOWING, *_TOTAL):
    HANDLERS[f"math.{_name}"] = functools.partial(_math, _name)


def _by_rule(name: str, kind: type) -> Any:
    return lambda x, /: scalar(ufuncs.rule(name, FLOAT64, FLOAT64)(_real(x)), kind)


HANDLERS.update({f"math.{name}": _by_rule(name, float) for name in ("fabs", "degrees", "radians")})
HANDLERS.update({f"math.{name}": _by_rule(name, bool) for name in ("isnan", "isinf", "isfinite")})
HANDLERS.update(
    {
        f"math.{name}": lambda x, /, name=name: numbers.to_int(one_number(x), name)
        for name in ("floor", "ceil", "trunc")
    }
)


@handles("math log")
def _log(x: Any, base: Any = None, /) -> Any:
    if base is None:
        return _math("log", x)
    return _math("log", x) / (
        flow().on_constants(math.log, base) if is_constant(base) else _math("log", base)
    )


@handles("math pow")
def _pow(x: Any, y: Any, /) -> Any:
    base, exponent = _real(x), _real(y)
    value, finite = g.power(base, exponent), g.and_(g.is_finite(base), g.is_finite(exponent))
    undefined = g.or_(g.is_nan(value), g.and_(g.eq(base, 0), g.lt(exponent, 0)))
    flow().raise_where(g.and_(finite, undefined), ValueError)
    flow().raise_where(g.and_(finite, g.is_infinite(value)), OverflowError)
    return scalar(value, float)


@handles("math hypot")
def _hypot(*args: Any) -> Any:
    nodes = [_real(each) for each in args]
    return scalar(g.absolute(functools.reduce(functools.partial(g.call, "hypot"), nodes)), float)


@handles("math dist")
def _dist(p: Any, q: Any, /) -> Any:
    pairs = flow().on_constants(list, zip(iteration.listed(p), iteration.listed(q), strict=True))
    return _hypot(*(_float(a) - _float(b) for a, b in pairs))


@handles("math isclose")
def _isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    x, y = _real(a), _real(b)
    room = g.maximum(g.mul(_real(rel_tol), g.maximum(g.absolute(x), g.absolute(y))), _real(abs_tol))
    near = g.all_of((g.is_finite(x), g.is_finite(y), g.le(g.absolute(g.sub(x, y)), room)))
    return scalar(g.or_(g.eq(x, y), near), bool)


@handles("math factorial")
def _factorial(n: Any, /) -> Any:
    count = numbers.to_index(one_number(n))
    flow().raise_where(g.lt(count, 0), ValueError)
    flow().fault(g.lt(20, count))
    return operators.item(tuple(map(math.factorial, range(21))), scalar(g.clamp(count, 0, 20), int))


def _cmath(name: str, z: Any, /) -> Any:
    value = getattr(complex_numbers, name)(element_of(one_number(z), COMPLEX128))
    flow().fault(g.not_(complex_numbers.is_finite(value)))
    return scalar(value, complex)


for _name in ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos"):
    HANDLERS[f"{cmath.__name__}.{_name}"] = functools.partial(_cmath, _name)


@handles("cmath phase")
def _phase(z: Any, /) -> Any:
    return scalar(complex_numbers.angle(element_of(one_number(z), COMPLEX128)), float)


handles("cmath polar")(lambda z, /: (_float(abs(z)), _phase(z)))
handles("cmath rect")(lambda r, phi, /: _complex(r * _math("cos", phi), r * _math("sin", phi)))


@handles("builtins float")
def _float(x: Any, /) -> Any:
    return scalar(_real(x), float)


@handles("builtins int")
def _int(x: Any, /) -> Any:
    return numbers.to_int(one_number(x))


@handles("builtins complex")
def _complex(real: Any, imag: Any = None) -> Any:
    if imag is None:
        return scalar(element_of(one_number(real), COMPLEX128), complex)
    return scalar(Complex(_real(real), _real(imag)), complex)


@handles("builtins round")
def _round(number: Any, ndigits: int | None = None) -> Any:
    if type(number) is not Scalar:
        return (
            objects.attribute(number, "round")(ndigits or 0)
            if hasattr(type(number), "unlabelled")
            else _int(None)
        )
    if ndigits is None:
        return numbers.to_int(number, "rint")
    digits, types = operator.index(ndigits), types_of(number)
    if not 0 <= digits <= 15 or number.dtype not in (FLOAT64, np.int64):
        raise Untraceable(f"it rounds a {number.dtype} to {digits} digits")
    if number.dtype != FLOAT64:
        return number
    scale = g.number(10.0**digits)
    scaled = g.mul(number.element, scale)
    whole = g.call("rint", scaled)
    if float in types:  # Python rounds the exact value, so the product's own error settles a tie
        error, gap = g.call("fma", number.element, scale, g.neg(scaled)), g.sub(scaled, whole)
        tipped = g.all_of((types[float], g.eq(g.absolute(gap), 0.5), g.lt(0, g.mul(error, gap))))
        whole = g.select(tipped, g.add(whole, g.mul(2.0, gap)), whole)
    rounded = g.select(g.lt(g.absolute(scaled), 2.0**53), g.div(whole, scale), number.element)
    return Scalar(rounded, FLOAT64, types)


handles("builtins bool")(lambda x, /: scalar(truth(x), bool))
handles("builtins len")(iteration.length)
handles("builtins slice")(slice)
handles("builtins callable")(
    lambda x, /: (
        (type(x) is not objects.Instance and callable(x))
        or (type(x) is objects.Instance and x.cls.member("__call__") is not objects.MISSING)
    )
)
handles("builtins abs")(functools.partial(operators.operate, operator.abs))
handles("builtins pow")(lambda base, exp: operators.operate(operator.pow, base, exp))
handles("builtins divmod")(lambda a, b, /: (a // b, a % b))
handles("builtins str", "builtins repr", "builtins format")(
    lambda *_: forms.Conflict(varies("it turns a value into text"))
)
handles("operator getitem")(operators.item)
handles("operator attrgetter")(lambda name, /: lambda owner: objects.attribute(owner, name))
handles("operator itemgetter")(lambda key, /: lambda owner: operators.item(owner, key))
HANDLERS.update(
    {f"operator.{f.__name__}": functools.partial(operators.operate, f) for f in operators.UFUNCS}
)
handles("functools partial")(objects.Partial)
handles("functools wraps")(lambda _: lambda function: function)
handles("functools cache")(outside.Cached)
handles("functools lru_cache")(
    lambda maxsize=0, typed=False: outside.Cached(maxsize) if callable(maxsize) else outside.Cached
)


def type_of(value: Any) -> type:
    return value.python_type() if isinstance(value, Value) else type(value)


handles("builtins type")(lambda value, /: outside.reader().admit(type_of(value)))


@handles("builtins isinstance")
def _isinstance(value: Any, kinds: Any, /) -> Any:
    if type(value) is Scalar:
        tests = (test for kind, test in value.types.items() if issubclass(kind, unwrap(kinds)))
        return scalar(g.any_of(tests), bool)
    return issubclass(type_of(value), unwrap(kinds))


@handles("builtins hasattr")
def _hasattr(value: Any, name: str, /) -> Any:
    if type(value) is objects.Instance:
        return _getattr(value, name, objects.MISSING) is not objects.MISSING
    if hasattr(type(value), "unlabelled") and not hasattr(type_of(value), name):
        raise Untraceable("it asks whether a pandas object has an attribute")
    return hasattr(type_of(value), name)


@handles("builtins getattr")
def _getattr(value: Any, name: str, /, *default: Any) -> Any:
    if type(name) is not str:
        raise varies("it reads an attribute whose name depends on the point")
    if not default:
        return objects.attribute(value, name)
    if type(value) is not objects.Instance:
        return objects.attribute(value, name) if _hasattr(value, name) else default[0]
    current, missing = flow(), object()
    outer, start, done = current.handlers, len(current.waiting), object()

    def both() -> Any:
        current.handlers = [*outer, (AttributeError, missing)]
        try:
            current.attempt(done, lambda: value.attribute(name))
        finally:
            current.handlers = outer
        current.resume(missing, start)
        return default[0]

    return current.gather(done, both)


handles("builtins setattr")(objects.set_attribute)
handles("builtins vars", "dataclasses asdict")(objects.fields_of)


@handles("copy copy")
def _copy(value: Any) -> Any:
    if type(value) is objects.Instance:
        if any(value.cls.member(n) is not objects.MISSING for n in ("__copy__", "__deepcopy__")):
            raise Untraceable("it copies an object that has its own way of copying")
        (make, *leading), parts = value.parts()
        return make(*leading, parts)
    if type(value) is Array:
        return new_array(value.formula(), value.in_row_order, value.memory.doubtful)
    is_container = type(value) in (List, Dict) or hasattr(type(value), "unlabelled")
    return value.attribute("copy")() if is_container else value


@handles("copy deepcopy")
def _deepcopy(value: Any, memo: Any = None) -> Any:
    copies = {} if memo is None else memo
    if id(value) not in copies:
        copy = _copy(value)
        copies[id(value)] = value, copy
        if isinstance(value, tuple):
            return tuple.__new__(type(value), [_deepcopy(each, copies) for each in value])
        if type(copy) is List:
            copy.replace([_deepcopy(each, copies) for each in copy.items()])
        elif type(copy) in (Dict, objects.Instance):
            copy.replace({key: _deepcopy(each, copies) for key, each in copy.read().items()})
        elif isinstance(copy, Value) and copy is value and not (is_number(copy) or callable(copy)):
            raise Untraceable("it makes a deep copy of something that cannot be compiled")
    return copies[id(value)][1]


@handles("dataclasses replace")
def _replace(instance: objects.Instance, /, **changes: Any) -> Any:
    names = [field.name for field in dataclasses.fields(instance.cls.real) if field.init]
    return instance.cls(**{**{name: instance.attribute(name) for name in names}, **changes})


@handles("numpy errstate")
def _errstate(**settings: str) -> Any:
    if set(settings.values()) - {"ignore", "warn"}:
        raise effect("it makes NumPy act on floating-point errors", "Test with `np.isfinite`.")
    return contextlib.nullcontext()


@handles("warnings simplefilter filterwarnings")
def _ignore_warnings(action: str, *_: Any, **__: Any) -> None:
    if action != "ignore":
        raise effect("it acts on warnings", "Test with `np.isfinite`.")


handles("warnings catch_warnings")(lambda: contextlib.nullcontext())
