"""Wraps frozen functions in the C function that `evaluate_natively` calls for each particle.

Arrays and floats among the arguments reach it as data, so new ones need no new compilation.
"""

import collections
import functools
import re
import types
import warnings
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic, overload

from fastpso.backends.cpu.jit import lock
from fastpso.frontend.code import bytecode
from fastpso.frontend.code.refusal import Untraceable
from fastpso.jitted.freeze import Freezer
from fastpso.kernels.exchange import evaluate_natively
from fastpso.objectives import constraints
from fastpso.objectives.functions import Evaluator, Functions, Traits

_REMEMBERED = 64
_UNKNOWN = Traits(work=1000)
_compiled: collections.OrderedDict[Any, Any] = collections.OrderedDict()


@intrinsic
def _at(_: Any, pointer: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(args[0], [args[1]])

    return numba.types.voidptr(pointer, offset), generate


@intrinsic
def _read_only(_: Any, array: Any) -> Any:
    return array.copy(readonly=True)(array), lambda context, builder, signature, args: args[0]


def _entries(output: Any) -> Any:
    """In compiled code: what a function returned, as something to loop over."""


@overload(_entries, strict=False)
def _entries_by_type(output: Any) -> Any:
    if isinstance(output, numba.types.Number):
        return lambda output: (output,)
    if isinstance(output, numba.types.Array):
        return lambda output: output.ravel()
    if isinstance(output, numba.types.UniTuple | numba.types.List):
        return lambda output: output
    return None


add_gaps = numba.njit(constraints.add_gaps, error_model="numpy", boundscheck=True)


class _Wrapper:
    def __init__(self, functions: Functions, strict: bool) -> None:
        self.functions = functions
        self.freezer = Freezer(strict)
        self.names: dict[str, Any] = {}
        self.data = bytearray()

    def _name(self, value: Any) -> str:
        name = f"known{len(self.names)}"
        self.names[name] = value
        return name

    def array(self, values: np.ndarray) -> str:
        """An expression for these numbers, read from the data."""
        self.data += bytes(-len(self.data) % 64)
        place = f"_at(data, {len(self.data)})"
        self.data += values.tobytes()
        return f"_read_only(numba.carray({place}, {values.shape}, np.{values.dtype.type.__name__}))"

    def argument(self, value: Any) -> str:
        if type(value) is np.ndarray and value.dtype.kind in "biufc" and value.dtype.isnative:
            return self.array(value) if value.ndim else self.array(value[None]) + "[0]"
        if isinstance(value, float):
            return self.array(np.array([value])) + "[0]"
        return self._name(self.freezer.freeze(value))

    @functools.cached_property
    def extras(self) -> list[str]:
        functions = self.functions
        case = None if functions.cases is None else f"{self.array(functions.cases)}[setting]"
        leading = functions.extras("time", case)
        return [*leading[: len(leading) - len(functions.args)], *map(self.argument, functions.args)]

    def call(self, function: Any, args: tuple[Any, ...] | None) -> str:
        point = "x.astype(np.int64)" if self.functions.form else "x.copy()"
        given = [point, *(self.extras if args is None else map(self.argument, args))]
        keywords: dict[str, Any] = {}
        while isinstance(function, functools.partial):
            given = [*map(self.argument, function.args), *given]
            keywords = {**function.keywords, **keywords}
            function = function.func
        if not isinstance(function, types.FunctionType) and not hasattr(function, "py_func"):
            function, owner = _as_function(function)
            given = [self._fields(owner, function), *given]
        given += [f"{key}={self.argument(value)}" for key, value in keywords.items()]
        return f"{self._name(self.freezer.freeze(function))}({', '.join(given)})"

    def _fields(self, owner: Any, method: types.FunctionType) -> str:
        """An object, as a named tuple of the attributes that its method reads."""
        used = sorted(
            bytecode.facts(method.__code__).attributes & getattr(owner, "__dict__", {}).keys()
        )
        if any(name.startswith("_") for name in used):
            raise Untraceable("Numba cannot read an object's private attributes")
        self.freezer.fingerprint.append(tuple(used))
        values = ", ".join(self.argument(vars(owner)[name]) for name in used)
        return f"{self._name(_record(tuple(used)))}({values})" if used else "None"

    def text(self, dims: int, scores: int, real: str) -> str:
        further = self.functions.objectives - 1
        lines = [
            "def score(point, setting, data):",
            f"x, scores, time = point[:{dims}], point[{dims}:-1], float(point[-1])",
        ]
        if self.functions.constraints:
            lines += ["scores[0], scores[1], row = np.nan, 0.0, 2"]
            for c in self.functions.constraints:
                limits = f"{self.array(c.lower)}, {self.array(c.upper)}"
                lines += [
                    f"row = add_gaps(_entries({self.call(c.fun, c.args)}), {limits}, scores, row)"
                ]
            lines += [f"if row != {scores - further}: raise ValueError"]
            lines += ["if scores[1] != 0.0: return"] if self.functions.feasible_only else []
        values = ", ".join(f"scores[{row}]" for row in (0, *range(scores - further, scores)))
        lines += [f"({values},) = _entries({self.call(self.functions.fun, None)})"]
        return "\n    ".join(lines) + _ENTRY.format(size=dims + scores + 1, real=real)


_ENTRY = """
score = numba.njit(score, error_model="numpy")

@numba.njit
def guarded(point, setting, data):
    try:
        score(point, setting, data)
    except Exception:
        return 1
    return 0

def entry(point, setting, data):
    cells = numba.carray(point, {size}, np.{real})
    return guarded(cells, numba.carray(setting, 1, np.int64)[0], data)
"""


@functools.cache
def _record(fields: tuple[str, ...]) -> type:
    return collections.namedtuple("Fields", fields)


def _as_function(callable_object: Any) -> tuple[Any, Any]:
    bound = (
        callable_object
        if isinstance(callable_object, types.MethodType)
        else callable_object.__call__
    )
    if not isinstance(getattr(bound, "__func__", None), types.FunctionType):
        raise Untraceable(f"Numba cannot call a {type(callable_object).__name__}")
    return bound.__func__, bound.__self__


def compile_functions(
    functions: Functions, dims: int, dtype: np.dtype, tolerances: np.ndarray, strict: bool
) -> Evaluator:
    """With `strict`, a division by zero is a fault, as it is for Python's floats."""
    if functions.form and functions.form.container != "ints":
        raise Untraceable(f"Numba cannot take its point as a {functions.form.container}")
    wrapper = _Wrapper(functions, strict)
    try:
        scores = functions.objectives + (1 + len(tolerances) if functions.constraints else 0)
        text = wrapper.text(dims, scores, dtype.name)
        native = _remembered((text, *wrapper.freezer.fingerprint), text, wrapper.names)
    except Untraceable:
        raise
    except Exception as error:  # the function may be valid, and Python can still run it
        raise Untraceable(f"preparing it for Numba raised {error!r}") from None
    if isinstance(native, str):
        raise Untraceable(native)
    data = np.frombuffer(bytes(wrapper.data + bytes(-len(wrapper.data) % 8)), dtype)
    values = {"native": native.address, "data": data}
    return Evaluator(
        "cpu-scalar", evaluate_natively, tolerances, values, owner=native, traits=_UNKNOWN
    )


def _remembered(key: Any, text: str, names: dict[str, Any]) -> Any:
    with lock:
        if key not in _compiled:
            _compiled[key] = _compile(text, names)
        _compiled.move_to_end(key)
        if len(_compiled) > _REMEMBERED:
            _compiled.popitem(last=False)
        return _compiled[key]


def _compile(text: str, names: dict[str, Any]) -> Any:
    """The compiled C function, or a message that says why Numba refused it."""
    helpers = {"_at": _at, "_read_only": _read_only, "_entries": _entries, "add_gaps": add_gaps}
    scope = {**names, **helpers, "np": np, "numba": numba, "__name__": __name__}
    exec(text, scope)
    pointer = numba.types.voidptr
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            return numba.cfunc(numba.int32(pointer, pointer, pointer))(scope["entry"])
    except Exception as error:
        return _gist(error)


def _gist(error: Exception) -> str:
    """Numba's messages run to pages: keep the first sentence and the user's line."""
    message = re.sub(r"\x1b\[\d+m", "", str(error))
    lines = (line.strip() for line in message.splitlines())
    cause = next((line for line in lines if line and not line.startswith("Failed in")), repr(error))
    place = re.search(r'File "(?!<string>)([^"]+)", line (\d+)', message)
    return f"Numba cannot compile it: {cause}" + (
        f" ({place[1]}, line {place[2]})" if place else ""
    )
