"""Classes, their instances and modules; and attributes and calls of any value."""

import abc
import dataclasses
import enum
import operator
import types
import typing
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastpso import frontend
from fastpso.common.imports import resolved
from fastpso.frontend.code.refusal import Cause, Untraceable, describe, effect
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Conflict, entangle
from fastpso.frontend.values import constants, iteration, lists, operators
from fastpso.frontend.values.adoption import adopted
from fastpso.frontend.values.base import (
    UNBOUND,
    Numeric,
    Operand,
    Value,
    is_number,
    is_plain,
    narrowed,
    truth,
    unwrap,
)
from fastpso.frontend.values.dicts import Dict, Namespace, bound
from fastpso.frontend.values.hooks import ArrayWrapper, Assignable, Binding, Iterated, Searched
from fastpso.graph.core import Node

MISSING = object()
#: Marks an attribute that is kept in `__slots__`.
SLOT = object()
_INERT_BASES = (object, abc.ABC, typing.Generic, types.SimpleNamespace)
_HOOKS = ("__new__", "__getattribute__", "__del__")
_MIRRORED = {"lt": "gt", "gt": "lt", "le": "ge", "ge": "le", "eq": "eq", "ne": "ne"}
_HEAP_TYPE, _IMMUTABLE_TYPE = 1 << 9, 1 << 8


class Partial(Value):
    """A function with some of its arguments, as a bound method is."""

    def __init__(self, function: Any, /, *args: Any, **options: Any) -> None:
        self._function, self._args, self._options = function, args, options

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        return call(self._function, (*self._args, *args), {**self._options, **options})


@dataclasses.dataclass(frozen=True, eq=False)
class Descriptor:
    """A property, a static method or a class method."""

    kind: type
    function: Any
    setter: Any = None


def _class_attribute(kind: type, key: tuple[str, type | None]) -> Any:
    name, after = key
    bases = kind.__mro__[kind.__mro__.index(after) + 1 :] if after else kind.__mro__
    found = (vars(base)[name] for base in bases if name in vars(base) and base not in _INERT_BASES)
    return next(found, MISSING)


def _instance_attribute(owner: Any, name: str) -> Any:
    slot = _class_attribute(type(owner), (name, None))
    if isinstance(slot, types.MemberDescriptorType):
        return getattr(owner, name, MISSING)
    # Python looks in the real dict, even where a class has made `__dict__` a property.
    for base in type(owner).__mro__:
        if (found := vars(base).get("__dict__")) is not None and type(found) is not property:
            return found.__get__(owner).get(name, MISSING)
    return MISSING


def _field_names(owner: Any, _: None) -> tuple[str, ...]:
    slots = (
        n
        for k in type(owner).__mro__
        for n, v in vars(k).items()
        if type(v) is types.MemberDescriptorType
    )
    return (*getattr(owner, "__dict__", ()), *(name for name in slots if name[:2] != "__"))


def is_python_class(kind: type) -> bool:
    """Whether the class and its bases are plain Python, with no metaclass or `_HOOKS`."""
    own = [base for base in kind.__mro__ if base not in _INERT_BASES]
    if any(base.__flags__ & (_HEAP_TYPE | _IMMUTABLE_TYPE) != _HEAP_TYPE for base in own):
        return False
    hooked = any(name in vars(base) for base in own for name in _HOOKS)
    return type(kind) in (type, abc.ABCMeta) and not hooked


class Class(Value):
    is_outside = True

    def __init__(self, reader: Any, real: type) -> None:
        self.reader, self.real = reader, real

    def python_type(self) -> type:
        return type(self.real)

    def is_constant(self) -> bool:
        return True

    def real_value(self) -> type:
        return self.real

    def member(self, name: str, after: type | None = None) -> Any:
        return self.reader.read(self.real, _class_attribute, (name, after))

    def attribute(self, name: str) -> Any:
        if name == "__name__" or (name == "_fields" and issubclass(self.real, tuple)):
            return getattr(self.real, name)
        if name == "_make" and issubclass(self.real, tuple):
            return lambda items: self(*items)
        found = self.member(name)
        if found is MISSING:
            raise Untraceable(f"it uses `{name}` of {describe(self.real)}")
        if type(found) is Descriptor and found.kind is not property:
            return Partial(found.function, *[self] * (found.kind is classmethod))
        return found

    def __getitem__(self, name: Any) -> Any:
        if not issubclass(self.real, enum.Enum):
            raise Untraceable(f"it indexes {describe(self.real)}")
        return flow().on_constants(operator.getitem, self.real, name)

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        real = self.real
        if self.reader.takes_named_tuple(real):
            return flow().on_constants(real, *args, **options)
        if issubclass(real, enum.Enum) and all(map(is_plain, args)):
            return self.reader.admit(flow().on_constants(real, *args))
        if not is_python_class(real):
            if type(_class_attribute(real, ("__init__", None))) is types.FunctionType:
                narrowed(self.member("__init__"))  # its library may refuse it, with advice
            raise Untraceable(f"it makes an instance of {describe(real)}, which cannot be compiled")
        made = Instance(self)
        start = self.member("__init__")
        if real is types.SimpleNamespace:
            made.contents.update(options)
        elif start is not MISSING:
            initialise(made, real, start, args, options)
        elif args or options:
            flow().throw(TypeError, f"{real.__name__}() takes no arguments")
        return made


def initialise(made: "Instance", kind: type, start: Any, args: Any, options: Any) -> None:
    """Run `__init__`. A dataclass's generated `__init__` has no source, so it is emulated."""
    owner: Any = next(base for base in kind.__mro__ if "__init__" in vars(base))
    code = getattr(vars(owner)["__init__"], "__code__", None)
    if "__dataclass_fields__" not in vars(owner) or not code or code.co_filename[:1] != "<":
        call(start, (made, *args), options)
        return
    fields = dataclasses.fields(owner)
    names = code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]
    given = {**dict(zip(names[: code.co_argcount - 1], args, strict=False)), **options}
    if set(names) != {field.name for field in fields if field.init}:
        raise Untraceable("it makes a dataclass that has an InitVar")
    if len(given) != len(args) + len(options) or not given.keys() <= set(names):
        flow().throw(TypeError, f"{kind.__name__}() does not take these arguments")
    admit = made.cls.reader.admit
    for field in fields:
        if field.name in given:
            made.edit()[field.name] = given[field.name]
        elif field.default is not dataclasses.MISSING:
            made.edit()[field.name] = admit(field.default)
        elif field.default_factory is not dataclasses.MISSING:
            made.edit()[field.name] = call(admit(field.default_factory), (), {})
        elif field.init:
            flow().throw(TypeError, f"{kind.__name__}() lacks the argument {field.name!r}")
    if made.cls.member("__post_init__") is not MISSING:
        made.attribute("__post_init__")()


class Instance(Namespace, Operand, Assignable, Iterated, Searched):
    """An instance of a class. If it predates the call, fields are read lazily from `real`."""

    def __init__(self, cls: Class, real: Any = MISSING) -> None:
        super().__init__({})
        self.cls, self._real = cls, real
        if real is not MISSING:
            self.freeze("an object")

    def python_type(self) -> type:
        return self.cls.real

    def _field(self, name: str) -> Any:
        if self._real is MISSING:
            return self.read().get(name, MISSING)
        return self.cls.reader.read(self._real, _instance_attribute, name)

    def parts(self) -> Any:
        names = (
            self.read()
            if self._real is MISSING
            else self.cls.reader.read(self._real, _field_names, None)
        )
        fields = {name: found for name in names if (found := self._field(name)) is not MISSING}
        return (_instance, self.cls, tuple(fields)), list(fields.values())

    def bind(self, name: str, member: Any) -> Any:
        if type(member) is not Descriptor:
            return Partial(member, self) if isinstance(member, Binding) else member
        if member.kind in (staticmethod, classmethod):
            return Partial(member.function, *[self.cls] * (member.kind is classmethod))
        value = call(member.function, (self,), {})
        if member.kind is not property and not self.frozen:  # a cached_property
            self.edit()[name] = value
        return value

    def attribute(self, name: str) -> Any:
        if name in ("__class__", "__dict__"):
            return self.cls if name == "__class__" else fields_of(self)
        member = self.cls.member(name)
        if (
            type(member) is not Conflict
            and getattr(type(member) is Descriptor and member, "kind", 0) is not property
        ):
            if (field := self._field(name)) is not MISSING:
                return bound(field, AttributeError)
        if member is not MISSING and member is not SLOT:
            return narrowed(self.bind(name, member))
        if (fallback := self.cls.member("__getattr__")) is not MISSING:
            return call(fallback, (self, name), {})
        flow().throw(AttributeError, name)

    def set(self, name: str, value: Any) -> None:
        member = narrowed(self.cls.member(name))
        if self.frozen and not self.is_mirror:
            raise effect(f"it assigns to `{name}`, which outlives the call")
        if type(member) is Descriptor and member.kind is property:
            if member.setter is None:
                flow().throw(AttributeError, name)
            call(member.setter, (self, value), {})
        elif self.cls.member("__setattr__") is not MISSING:
            raise Untraceable("it assigns to an object that has its own `__setattr__`")
        else:
            self.edit()[name] = value

    def special(self, name: str, *args: Any, **options: Any) -> Any:
        """Call a special method, or give NotImplemented."""
        member = self.cls.member(f"__{name}__")
        if member is MISSING:
            return NotImplemented
        return call(self.bind(name, member), args, options)

    def _required(self, name: str, *args: Any, **options: Any) -> Any:
        if (found := self.special(name, *args, **options)) is NotImplemented:
            raise Untraceable(f"it needs `__{name}__` of {describe(self.cls.real)}")
        return found

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        return self._required("call", *args, **options)

    def __getitem__(self, key: Any) -> Any:
        return self._required("getitem", key)

    def __setitem__(self, key: Any, value: Any) -> None:
        self._required("setitem", key, value)

    def has(self, item: Any) -> Any:
        return self._required("contains", item)

    def length(self) -> Any:
        return self._required("len")

    def iterated(self) -> Any:
        return iteration.items_of(self._required("iter"))

    def truth(self) -> Node:
        found = self.special("bool")
        found = self.special("len") if found is NotImplemented else found
        return truth(True if found is NotImplemented else found)

    def operated(self, function: Any, operands: tuple[Any, ...]) -> Any:
        name, (first, last) = function.__name__.rstrip("_"), (operands[0], operands[-1])
        found = first.special(name, *operands[1:]) if type(first) is Instance else NotImplemented
        if found is NotImplemented and len(operands) == 2 and type(last) is Instance:
            if is_number(first) or type(first) is Instance:
                found = last.special(_MIRRORED.get(name, f"r{name}"), first)
        if found is NotImplemented and function in (operator.eq, operator.ne):
            if self.cls.member("__eq__") is MISSING and self.cls.real is not types.SimpleNamespace:
                return operators.is_same(first, last) == (function is operator.eq)
        if found is NotImplemented:
            raise Untraceable(f"it applies `{name}` to an instance of {describe(self.cls.real)}")
        return found

    def updated(self, function: Any, other: Any) -> Any:
        return self.special(f"i{function.__name__.rstrip('_')}", other)


def _instance(cls: Class, names: tuple[str, ...], values: Sequence[Any]) -> Instance:
    made = Instance(cls)
    made.contents.update(zip(names, values, strict=True))
    return made


def fields_of(instance: Instance) -> Dict:
    (_, _, names), values = instance.parts()
    fields = Dict((n, v) for n, v in zip(names, values, strict=True) if v is not UNBOUND)
    entangle(fields, [instance])
    return fields


class Super(Value):
    def __init__(self, after: Class, instance: Any) -> None:
        self._after, self._instance = after.real, instance

    def attribute(self, name: str) -> Any:
        instance = self._instance
        member = instance.cls.member(name, self._after)
        if name == "__init__":
            bases = instance.cls.real.__mro__
            owner = next(k for k in bases[bases.index(self._after) + 1 :] if "__init__" in vars(k))
            if member is MISSING:
                return lambda: None
            return lambda *args, **options: initialise(instance, owner, member, args, options)
        if member is MISSING:
            raise Untraceable(f"it uses `super().{name}`")
        return instance.bind(name, member)


def imported(value: Any) -> Any:
    """A module's variable, which may be a lazy import that nothing has used yet."""
    try:
        return resolved(value)
    except Exception as error:
        raise Untraceable(f"it uses an import that raises {error!r}", Cause.ERROR) from None


def _module_attribute(module: types.ModuleType, name: str) -> Any:
    if name in vars(module) or module.__name__.partition(".")[0] not in ("numpy", "scipy"):
        return imported(vars(module).get(name, MISSING))
    return getattr(module, name, MISSING)  # NumPy and SciPy import submodules lazily


class Module(Value):
    is_outside = True

    def __init__(self, reader: Any, real: types.ModuleType) -> None:
        self._reader, self._real = reader, real

    def read(self, name: str) -> Any:
        found = self._reader.read(self._real, _module_attribute, name)
        if found is MISSING:
            raise Untraceable(f"it uses `{name}`, which {self._real.__name__} does not have")
        return found

    attribute = read


def attribute(owner: Any, name: str) -> Any:
    owner = narrowed(adopted(owner))
    if isinstance(owner, Value):
        return narrowed(owner.attribute(name))
    if isinstance(owner, tuple):
        return _of_tuple(owner, name)
    if not is_plain(owner) or name.startswith("_") or name in ("tofile", "dump", "data"):
        raise Untraceable(f"it uses `.{name}` of {describe(owner)}")
    if isinstance(owner, np.generic) and isinstance(owner, np.number | np.bool_):
        return flow().dispatch.array_attribute(owner, name)
    found = flow().on_constants(getattr, owner, name)
    if isinstance(found, type):
        return frontend.interpreter.outside.reader().admit(found)
    if not callable(found):
        return constants.wrap(found)
    return lambda *args, **options: constants.call_with_text(found, args, options)


def _of_tuple(owner: Any, name: str) -> Any:
    if name in getattr(owner, "_fields", ()) or name == "_fields":
        return narrowed(getattr(owner, name))
    if name in ("index", "count"):
        return getattr(lists.List(owner), name)
    if name == "_replace":
        return lambda **changes: flow().on_constants(owner._replace, **changes)
    if name == "_asdict":
        return lambda: Dict(owner._asdict())
    if not hasattr(type(owner), name):
        flow().throw(AttributeError, name)
    cls = frontend.interpreter.outside.reader().admit(type(owner))
    member = narrowed(cls.member(name))
    if type(member) is Descriptor and member.kind is property:
        return call(member.function, (owner,), {})
    return Partial(member, owner) if isinstance(member, Binding) else cls.attribute(name)


def set_attribute(owner: Any, name: str, value: Any) -> None:
    if isinstance(owner, Assignable):
        owner.set(name, value)
    elif isinstance(owner, Value) and owner.is_outside:
        raise effect(f"it assigns to `{name}`, which outlives the call")
    elif (is_number(owner) or isinstance(owner, Numeric)) and not hasattr(np.ndarray, name):
        flow().throw(AttributeError, name)
    elif isinstance(owner, ArrayWrapper | Numeric):
        raise Untraceable(f"it assigns to `.{name}` of a {owner.python_type().__name__}")
    else:
        raise Untraceable(
            f"it assigns to `.{name}` of something that is not an instance of a class"
        )


def call(function: Any, args: Sequence[Any], options: dict[str, Any]) -> Any:
    if type(function) is types.FunctionType and frontend.interpreter.replay.is_sandboxed(function):
        return frontend.interpreter.replay.call_sandboxed(function, args, options)
    if not callable(function := narrowed(function)):
        if is_plain(function):
            flow().throw(TypeError, f"{describe(function)} is not callable")
        raise Untraceable("it calls something that cannot be compiled")
    return function(*args, **options)


def call_directly(function: Any, args: Sequence[Any], options: dict[str, Any]) -> Any:
    """A call that Python makes exactly as often as it is traced."""
    callee = function
    while type(callee) is Partial:
        callee = callee._function
    flow().direct_callee = callee.cls.member("__call__") if type(callee) is Instance else callee
    try:
        return call(function, args, options)
    finally:
        flow().direct_callee = None


def error_classes(value: Any) -> tuple[type[BaseException], ...]:
    kinds = unwrap(value if isinstance(value, tuple) else (value,))
    if not all(isinstance(kind, type) and issubclass(kind, BaseException) for kind in kinds):
        raise Untraceable("it raises or catches something that is not a class of exceptions")
    if any(
        isinstance(vars(b).get("__init__"), types.FunctionType) for k in kinds for b in k.__mro__
    ):
        raise Untraceable("it uses an exception that has its own `__init__`")
    return kinds
