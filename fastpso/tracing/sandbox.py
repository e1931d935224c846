"""Copies a function so that all it can reach is a stand-in that cannot change the original.

Only what is known to have no effects is let in. Anything else becomes an object that stops the
trace when it is used, so an unused reference costs nothing.
"""

import builtins
import contextlib
import enum
import functools
import inspect
import math
import sys
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.tracing import bytecode, numpy_calls, python_calls
from fastpso.tracing.formulas import Constant
from fastpso.tracing.refusal import Untraceable, impure
from fastpso.tracing.stand_ins import FrozenDict, FrozenList, Refused, Window, describe
from fastpso.tracing.values import Array

# Two equal values of these types cannot be told apart, as 0.0 and -0.0 can.
_EXACT = frozenset({type(None), bool, int, str, bytes, type(...)})
_PLAIN = _EXACT | {float, complex, range, slice}
_NUMPY_PLAIN = (np.number, np.bool_, np.dtype)
_UNFINISHED = object()
_MARK = "__fastpso_sandbox__"
_LARGEST_CONTAINER = 10**6
_LARGEST_NOTED_ARRAY = 2**19  # bytes
_EFFECTFUL_MODULES = {
    "numpy.random": "draws random numbers",
    "random": "draws random numbers",
    "secrets": "draws random numbers",
    "time": "uses the clock",
    "datetime": "uses the clock",
    "logging": "logs",
    "os": "uses the operating system",
    "sys": "uses the interpreter's state",
}


def effect_of(value: Any) -> str | None:
    """What using an object of a well-known kind would do."""
    if value is print:
        return "prints"
    is_routine = inspect.isroutine(value)
    owner = getattr(value, "__self__", None) if is_routine else value
    if isinstance(owner, types.ModuleType):
        module = owner.__name__
    elif owner is None and is_routine:
        module = str(getattr(value, "__module__", ""))
    else:
        module = type(owner).__module__
    return _EFFECTFUL_MODULES.get(".".join(module.split(".")[:2]))


def _errstate(**settings: str) -> Any:
    if set(settings.values()) - {"ignore", "warn"}:
        raise impure("it makes NumPy act on floating-point errors")
    return contextlib.nullcontext()


def _rosenbrock(x: Any) -> Any:
    """For `scipy.optimize.rosen`, which SciPy's users try first, and whose own code is refused."""
    x = numpy_calls.call("asarray", x)
    return numpy_calls.call("sum", 100.0 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2, 0)


class Sandbox:
    def __init__(self) -> None:
        # Holding each original keeps its id from being reused.
        self._admitted: dict[int, tuple[Any, Any]] = {}
        self._order: dict[int, int] = {}
        self._seen: list[Any] = []
        self._seen_everything = True

    @property
    def fingerprint(self) -> tuple[Any, ...] | None:
        """Equal for sandboxes that hold equal things; None if some are read only when used."""
        return tuple(self._seen) if self._seen_everything else None

    def _note(self, value: Any) -> None:
        """What a container or a function refers to is noted as it is admitted."""
        kind = type(value)
        if kind is np.ndarray and value.nbytes <= _LARGEST_NOTED_ARRAY:
            self._seen.append((value.dtype, value.shape, value.tobytes()))
        elif kind in (tuple, list, dict):
            self._seen.append((kind, len(value)))
        elif kind is types.FunctionType:
            self._seen.append(value.__code__)
        elif kind is functools.partial:
            self._seen.append(kind)
        elif value is np or value is math or (callable(value) and self._known_function(value)):
            self._seen.append(value)
        else:
            self._seen_everything = False

    def admit(self, value: Any) -> Any:
        kind = type(value)
        if kind in _EXACT:
            self._seen.append((kind, value))
            return value
        if kind in _PLAIN or isinstance(value, _NUMPY_PLAIN):
            self._seen.append((kind, repr(value)))
            return value
        if id(value) in self._admitted:
            self._seen.append(self._order[id(value)])
            stand_in = self._admitted[id(value)][1]
            if stand_in is _UNFINISHED:
                return Refused(impure("it uses data that contains itself"))
            return stand_in
        self._order[id(value)] = len(self._order)
        self._note(value)
        self._admitted[id(value)] = value, _UNFINISHED
        try:
            stand_in = self._stand_in(value)
        except Untraceable as refusal:
            stand_in = Refused(refusal)
        except RecursionError:
            self._seen_everything = False
            stand_in = Refused(impure("it uses data that is nested too deeply"))
        self._admitted[id(value)] = value, stand_in
        return stand_in

    def _stand_in(self, value: Any) -> Any:
        kind = type(value)
        if kind is np.ndarray and value.dtype.kind in "biufc":
            return Array(Constant(value), writable=False)
        if isinstance(value, tuple | list | dict | set | frozenset):
            return self._container(value)
        if isinstance(value, enum.Enum) and type(value.value) in _PLAIN:
            own = [
                vars(base) for base in kind.__mro__ if base.__module__ not in ("enum", "builtins")
            ]
            if not any(_is_own_code(member) for names in own for member in names.values()):
                return value
        if effect := effect_of(value):
            raise impure(f"it {effect}")
        if callable(value) and (known := self._known_function(value)) is not None:
            return known
        library = str(getattr(value, "__module__", None) or kind.__module__).partition(".")[0]
        if "numba" in (library, kind.__module__.partition(".")[0]):
            raise Untraceable("it is written for Numba")
        if library == "pandas":
            raise impure("it uses a pandas object; pass its .to_numpy() instead")
        if library == "scipy" and value is getattr(
            sys.modules.get("scipy.optimize"), "rosen", None
        ):
            return _rosenbrock
        if kind is types.FunctionType and library != "numpy":
            return self._copy_function(value)
        if kind is types.MethodType:
            return functools.partial(self.admit(value.__func__), self.admit(value.__self__))
        if kind is functools.partial:
            keywords = self.admit(value.keywords)
            return functools.partial(self.admit(value.func), *self.admit(value.args), **keywords)
        if isinstance(value, types.ModuleType | types.SimpleNamespace):
            return Window(self, value)
        if (
            library == "numpy"
            or inspect.isbuiltin(value)
            or (kind is type and library == "builtins")
        ):
            raise Untraceable(f"it uses {describe(value)}, which cannot be traced")
        return Window(self, value)

    def _known_function(self, value: Any) -> Any:
        if isinstance(value, np.ufunc):
            pure = getattr(np, value.__name__, None) is value
            return numpy_calls.Ufunc(value) if pure else None
        if type(value).__hash__ is None or type(value).__module__.partition(".")[0] not in (
            "builtins",
            "numpy",
        ):
            return None
        if value is np.errstate:
            return _errstate
        if name := numpy_calls.names_by_function().get(value):
            return python_calls.Substitute(value, functools.partial(numpy_calls.call, name), True)
        if isinstance(value, type) and issubclass(value, np.generic | np.ndarray | BaseException):
            return python_calls.Substitute(
                value, Refused(Untraceable(f"it calls {describe(value)}")), value is np.ndarray
            )
        return value if value in python_calls.HARMLESS else python_calls.substitutes().get(value)

    def _container(self, value: Any) -> Any:
        kind: Any = type(value)
        if len(value) > _LARGEST_CONTAINER:
            raise impure(f"it uses a {kind.__name__} of {len(value):,} items; make it an array")
        if kind is dict:
            return FrozenDict({self.admit(key): self.admit(item) for key, item in value.items()})
        if kind in (list, tuple, set, frozenset):
            frozen = FrozenList if kind is list else tuple if kind is tuple else frozenset
            return frozen(map(self.admit, value))
        fields_only = kind.__bases__ == (tuple,) and hasattr(kind, "_fields")
        if fields_only and not any(map(_is_own_code, vars(kind).values())):
            return kind._make(map(self.admit, value))
        raise impure(f"it uses a {kind.__name__}, which cannot be compiled")

    def _copy_function(self, function: types.FunctionType) -> Callable[..., Any]:
        facts = bytecode.facts(function.__code__)
        facts.check()
        self._seen_everything &= not facts.imports
        names: dict[str, Any] = {"__builtins__": {"__import__": self._import}, _MARK: True}
        cells = tuple(types.CellType() for _ in function.__code__.co_freevars)
        copy = types.FunctionType(function.__code__, names, function.__name__, None, cells)
        self._admitted[id(function)] = function, copy
        for (name, *_), _where in facts.references:
            for scope in (function.__globals__, vars(builtins)):
                if name in scope and name not in function.__code__.co_freevars:
                    if name not in names:
                        self._seen.append(name)
                        names[name] = self.admit(scope[name])
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # a variable that is not yet assigned
                cell.cell_contents = self.admit(original.cell_contents)
            self._seen.append(None)
        copy.__defaults__ = self.admit(function.__defaults__)
        copy.__kwdefaults__ = self.admit(function.__kwdefaults__)
        return copy

    def _import(self, name: str, _globals: Any, _locals: Any, wanted: Any, level: int) -> Any:
        if level or name not in sys.modules:
            raise impure(f"it imports {name}")
        return self.admit(sys.modules[name if wanted else name.partition(".")[0]])

    def attribute(self, owner: Any, name: str) -> Any:
        """Look an attribute up without running any of the owner's code outside the sandbox."""
        if isinstance(owner, types.ModuleType):
            return self.admit(getattr(owner, name))
        found = inspect.getattr_static(owner, name, _MARK)
        custom = isinstance(type(owner).__getattribute__, types.FunctionType)
        if found is _MARK or custom or name.startswith("__"):
            raise impure(f"it reads `{name}` of {describe(owner)} in a way that cannot be compiled")
        if isinstance(found, staticmethod):
            return self.admit(found.__func__)
        if isinstance(found, classmethod):
            kind = owner if isinstance(owner, type) else type(owner)
            return functools.partial(self.admit(found.__func__), self.admit(kind))
        if isinstance(owner, type) or getattr(owner, "__dict__", {}).get(name, _MARK) is found:
            return self.admit(found)
        if isinstance(found, types.FunctionType):
            return functools.partial(self.admit(found), self.admit(owner))
        if isinstance(found, property):
            return self.admit(found.fget)(self.admit(owner))
        if isinstance(found, types.MemberDescriptorType):
            return self.admit(found.__get__(owner))
        if hasattr(type(found), "__get__"):
            raise impure(f"it uses `{name}` of {describe(owner)}, which cannot be compiled")
        return self.admit(found)


def _is_own_code(member: Any) -> bool:
    """A method that the user added to a named tuple or an enum would run outside the sandbox."""
    code = getattr(member, "fget", None) or getattr(member, "__func__", member)
    return isinstance(code, types.FunctionType) and not (
        code.__module__ in ("collections", "enum", None)
        or code.__module__.startswith("namedtuple_")
    )


def user_line(error: BaseException) -> str:
    """The innermost line of sandboxed code that an exception passed through."""
    where, trail = "", error.__traceback__
    while trail:
        if _MARK in trail.tb_frame.f_globals:
            where = bytecode.place(trail.tb_frame.f_code, trail.tb_lineno)
        trail = trail.tb_next
    return where
