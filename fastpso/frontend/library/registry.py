"""Recognises a library's functions and objects, and routes calls of them."""

import functools
import importlib
import inspect
import operator
import sys
import types
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastpso.common.imports import resolved
from fastpso.frontend.code.refusal import KEEP_RECORDS, Untraceable, describe, effect
from fastpso.frontend.interpreter import objects, outside, replay
from fastpso.frontend.library import signatures
from fastpso.frontend.library.pure import NAMESPACES, PURE, PURE_MODULES
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Place
from fastpso.frontend.values import constants
from fastpso.frontend.values.adoption import adopted
from fastpso.frontend.values.arrays import Array
from fastpso.frontend.values.base import Either, Operand, Value, is_constant, spread, unwrap
from fastpso.frontend.values.hooks import Binding, Holder, LabelledArray

HANDLERS: dict[str, Callable[..., Any]] = {}
_PYTHON_FILES = ("python", "scalars", "sequences", "sums", "iterators")
_NUMPY_FILES = """
    array_functions choosing complex_parts creation descriptive filters interpolation linalg
    numerical opaque ordering polynomials products reductions seeded transforms ufunc_calls
    vectorize
"""


class Adapter(NamedTuple):
    """How a library is compiled. Its files are imported only when one of its objects is met."""

    #: The files of this package that have the handlers for its functions.
    handlers: str = ""
    #: The files that know its objects. Each has `adapted(reader, value)`, which gives a stand-in,
    #: and `summary(value)`, which gives a fingerprint; both give None for an object of no concern.
    objects: str = ""
    #: Whether its source is never interpreted: it is native code, or too general to follow.
    is_closed: bool = True
    #: What to do about a function that uses it in a way that has no compiled form.
    advice: str = ""


def _network(call: str) -> Adapter:
    return Adapter(
        advice="A network runs fastest with `vectorized=True`, which gives it a row for each point "
        f"at once: `lambda x: {call}[:, 0]`."
    )


ADAPTERS = {
    "numpy": Adapter(_NUMPY_FILES, "opaque"),
    "scipy": Adapter(f"{_NUMPY_FILES} distances special stats ode roots splines", "stats splines"),
    "pandas": Adapter(f"{_NUMPY_FILES} pandas", "pandas"),
    "sklearn": Adapter(f"{_NUMPY_FILES} sklearn", "sklearn"),
    "xgboost": Adapter(f"{_NUMPY_FILES} xgboost", "xgboost"),
    "lightgbm": Adapter(f"{_NUMPY_FILES} lightgbm", "lightgbm"),
    "random": Adapter("seeded", is_closed=False),
    "statistics": Adapter("descriptive", is_closed=False),
    "torch": _network("model(torch.as_tensor(x, dtype=torch.float32)).detach().numpy()"),
    **dict.fromkeys(("keras", "tf_keras", "tensorflow"), _network("model.predict_on_batch(x)")),
    **dict.fromkeys(("numba", "jax", "matplotlib", "sympy"), Adapter()),
}
_PLAIN_PYTHON = Adapter(is_closed=False)
#: Library classes in plain Python, which are interpreted like the user's own code.
_READABLE = frozenset({"statistics.NormalDist"})
_SEED_IT = (
    "If the same numbers may serve every call, draw them from `np.random.default_rng(0)` made "
    "inside the function, or once outside it."
)
_EFFECTS = {
    "numpy.random": ("draws random numbers", _SEED_IT),
    "random": ("draws random numbers", _SEED_IT),
    "secrets": ("draws random numbers", _SEED_IT),
    "time": ("uses the clock", "Remove that line; `max_time` limits a call's time."),
    "datetime": ("uses the clock", "Work the date out before the call, and pass it in `args`."),
    "logging": ("logs", KEEP_RECORDS),
    "os": ("uses the operating system", "Do that before the call."),
    "io": ("uses a file", "Read the file before the call, and pass its data in `args`."),
    "_io": ("uses a file", "Read the file before the call, and pass its data in `args`."),
    "sys": ("uses the interpreter's state", "Do that before the call."),
}
_CALL_IT_FIRST = "Make that call once, before `minimize`, and pass its result in `args`."


def handles(*keys: str) -> Callable[[Any], Any]:
    """Register a handler. A key is a namespace and then names, as in "numpy max amax"."""

    def register(handler: Any) -> Any:
        for key in keys:
            space, *names = key.split()
            HANDLERS.update({f"{space}.{name}": handler for name in names})
        return handler

    return register


@functools.cache
def load(library: str) -> None:
    for name in (*_PYTHON_FILES, *ADAPTERS.get(library, _PLAIN_PYTHON).handlers.split()):
        importlib.import_module(f"{__package__}.{name}")


def _ufunc_calls() -> types.ModuleType:
    return importlib.import_module(f"{__package__}.ufunc_calls")


def _is_function(value: Any) -> bool:
    plain = isinstance(value, types.FunctionType | types.BuiltinFunctionType)
    return plain or type(value).__name__ in ("cython_function_or_method", "_Function")


def _library_of(value: Any) -> str:
    owner = value if isinstance(value, type) or _is_function(value) else type(value)
    return str(owner.__module__).partition(".")[0]


def key_of(value: Any) -> str | None:
    """The value's public name, such as "numpy.linalg.solve", if it is in a known namespace."""
    if not isinstance(value, type | np.ufunc) and not _is_function(value):
        if _library_of(value) not in ("numpy", "scipy") or not callable(value):
            return None
    name = getattr(value, "__name__", None)
    # Search only the defining library, since `statistics` re-exports `math.sqrt`, for example. A
    # private module such as `_operator` or `_py_warnings` counts as the public module.
    home = _library_of(value).removeprefix("_py_").lstrip("_")
    homes = ("numpy", "scipy") if isinstance(value, np.ufunc) else (home,)
    for space in NAMESPACES if isinstance(name, str) else ():
        if space.partition(".")[0] in homes and (module := sys.modules.get(space)) is not None:
            if resolved(vars(module).get(name)) is value:  # type: ignore[arg-type]
                return f"{space}.{name}"
    return None


class LibraryFunction(Operand):
    is_outside = True

    def __init__(self, real: Any, key: str) -> None:
        self.real, self.key = real, key
        space = key.rpartition(".")[0]
        self.is_pure = key in PURE or space in PURE_MODULES or isinstance(real, np.ufunc)
        load(key.partition(".")[0])
        self.handler = HANDLERS.get(key)
        if self.handler is None and isinstance(real, np.ufunc) and space == "numpy":
            self.handler = functools.partial(_ufunc_calls().call_ufunc, real)

    def is_constant(self) -> bool:
        return self.is_pure or isinstance(self.real, type)

    def real_value(self) -> Any:
        return self.real

    def operated(self, function: Any, operands: tuple[Any, ...]) -> Any:
        if not is_constant(operands):
            raise Untraceable("it applies an operator to a function")
        if function is operator.or_:  # a union of types, which `isinstance` takes as a tuple
            return operands
        return outside.reader().admit(function(*unwrap(operands)))

    def attribute(self, name: str) -> Any:
        if isinstance(self.real, np.ufunc) and name in ("reduce", "accumulate", "outer", "at"):
            return functools.partial(getattr(_ufunc_calls(), f"ufunc_{name}"), self.real)
        if name == "__name__":
            return self.real.__name__
        if (handler := HANDLERS.get(f"{self.key}.{name}")) is not None:
            return handler
        raise Untraceable(f"it uses `{self.key}.{name}`")

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        if self.is_pure and is_constant(args) and is_constant(options):
            return constants.call(self.real, args, options)
        if self.handler is None:
            raise Untraceable(
                f"it calls `{self.key}`, which has no compiled form",
                advice=_CALL_IT_FIRST if is_constant((args, options)) else "",
            )
        if any(type(each) is Either for each in (*args, *options.values())):

            def again(*given: Any) -> Any:
                named = dict(zip(options, given[len(args) :], strict=True))
                return self(*given[: len(args)], **named)

            return spread(again, *args, *options.values())
        args, options = signatures.fitted(self.real, self.handler, args, options)
        args = tuple(map(adopted, args))
        if args and isinstance(args[0], LabelledArray) and self.key.startswith("numpy."):
            if (found := args[0].numpy_call(self.key[6:], args[1:], options)) is not NotImplemented:
                return found
        keeps_labels = isinstance(self.real, np.ufunc) or self.key == "numpy.clip"
        if self.key.startswith("numpy.") and not keeps_labels:
            args = tuple(e.unlabelled() if isinstance(e, LabelledArray) else e for e in args)
        return called(self.key, self.handler, args, options)


def called(name: str, handler: Callable[..., Any], args: Any, options: dict[str, Any]) -> Any:
    try:
        return handler(*args, **options)
    except TypeError:
        try:
            inspect.signature(handler).bind(*args, **options)
        except TypeError as error:
            raise Untraceable(
                f"it calls `{name}` in a way that has no compiled form: {error}"
            ) from None
        raise


def effect_of(value: Any) -> Untraceable | None:
    """A refusal if the value is known to have effects, as printing, clocks and random do."""
    if value is print:
        return effect("it prints")
    is_routine = inspect.isroutine(value)
    owner = getattr(value, "__self__", None) if is_routine else value
    if isinstance(owner, types.ModuleType):
        module = owner.__name__
    elif (owner is None and is_routine) or isinstance(owner, type):
        module = str(getattr(owner or value, "__module__", ""))
    else:
        module = type(owner).__module__
    found = _EFFECTS.get(".".join(module.split(".")[:2]))
    return found and effect(f"it {found[0]}", found[1])


class ErrorClass(Value):
    is_outside = True

    def __init__(self, real: type) -> None:
        self.real = real

    def is_constant(self) -> bool:
        return True

    def real_value(self) -> type:
        return self.real

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        if flow().decide is None:
            raise Untraceable("it makes an exception without raising it")
        return replay.Raising(self.real)


class Jitted(Binding):
    """A function that is decorated for Numba."""

    is_outside = True

    def __init__(self, function: Any) -> None:
        self._function = function

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        current = flow()
        outer, current.in_numba = current.in_numba, True
        try:
            return objects.call(self._function, args, options)
        finally:
            current.in_numba = outer


def stand_in(reader: Any, value: Any) -> Any:
    """The interpreter's value for a library's function or object, or None for anything else."""
    if isinstance(value, types.ModuleType):
        return None
    if isinstance(value, type) and issubclass(value, BaseException):
        return ErrorClass(value)
    library = _library_of(value)
    if str(
        getattr(value, "__module__", "") if type(value) is types.FunctionType else ""
    ).startswith(__package__):
        return value
    if isinstance(value, type) and value.__module__.startswith("fastpso.frontend"):
        return value
    if (key := key_of(value)) is not None and key not in _READABLE:
        function = LibraryFunction(value, key)
        if function.is_pure or function.handler or not effect_of(value):
            return function
    if library == "numba" and hasattr(value, "py_func"):
        reader.has_jitted = True
        return Jitted(reader.read(value, getattr, "py_func"))
    if (found := _adapter(library, "adapted", reader, value)) is not None:
        return _frozen(found)
    if refusal := effect_of(value):
        raise refusal
    if isinstance(value, type) and library != "pandas":
        return None
    if (adapter := ADAPTERS.get(library, _PLAIN_PYTHON)).is_closed:
        reason = f"it uses {describe(value)} of {library}, which has no compiled form"
        raise Untraceable(reason, advice=adapter.advice)
    return None


def _frozen(value: Any) -> Any:
    for part in (value, *(value.held() if isinstance(value, Holder) else ())):
        if isinstance(part, Place | Array):
            outside.frozen(part)
    return value


def _adapter(library: str, hook: str, *args: Any) -> Any:
    """Call `hook` in each module that wraps the library's objects, until one gives a result."""
    for name in ADAPTERS.get(library, _PLAIN_PYTHON).objects.split():
        load(library)
        if (found := getattr(sys.modules[f"{__package__}.{name}"], hook)(*args)) is not None:
            return found
    return None


def result(value: Any) -> Any:
    """The interpreter's value for a library object that a pure function returned, or None."""
    return _adapter(_library_of(value), "adapted", outside.reader(), value)


def summary(value: Any) -> Any:
    """A fingerprint of the data in a library's object, or None if it holds none."""
    if isinstance(value, type | types.FunctionType | types.BuiltinFunctionType | np.ufunc):
        return None
    return _adapter(_library_of(value), "summary", value)
