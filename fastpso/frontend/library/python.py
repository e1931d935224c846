"""Python's functions of objects and of other functions."""

import contextlib
import dataclasses
import functools
import operator
from typing import Any

from fastpso.frontend.code.refusal import Untraceable, effect, varies
from fastpso.frontend.interpreter import objects, outside
from fastpso.frontend.interpreter.functions import Function
from fastpso.frontend.interpreter.objects import MISSING, Instance
from fastpso.frontend.library import array_functions
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Conflict
from fastpso.frontend.values import iteration, operators
from fastpso.frontend.values.arrays import Array
from fastpso.frontend.values.base import Scalar, Value, scalar, truth, unwrap
from fastpso.frontend.values.dicts import Dict, Set
from fastpso.frontend.values.hooks import ArrayWrapper, Inspected
from fastpso.frontend.values.lists import List
from fastpso.frontend.values.selections import Selection
from fastpso.graph import primitives as g

_COPYING_METHODS = ("__copy__", "__deepcopy__", "__reduce__", "__getstate__", "__setstate__")

handles("builtins len")(iteration.length)
handles("builtins slice")(slice)
handles("builtins setattr")(objects.set_attribute)
handles("builtins vars")(objects.fields_of)
handles("builtins abs")(functools.partial(operators.operate, operator.abs))
handles("operator getitem")(operators.item)
for _operator in operators.UFUNCS:
    handles(f"operator {_operator.__name__}")(functools.partial(operators.operate, _operator))
handles("functools partial")(objects.Partial)
handles("functools cache")(outside.Cached)


@handles("builtins bool")
def _bool(x: Any, /) -> Any:
    return scalar(truth(x), bool)


@handles("builtins callable")
def _callable(x: Any, /) -> bool:
    return x.cls.member("__call__") is not MISSING if type(x) is Instance else callable(x)


@handles("builtins str repr format")
def _text(*_: Any) -> Conflict:
    return Conflict(varies("it turns a value into text"))


@handles("importlib import_module")
def _import_module(name: str) -> Any:
    if type(name) is not str:
        raise varies("it imports a module whose name depends on the point")
    return outside.reader().module(name)


@handles("operator attrgetter")
def _attrgetter(path: str, /) -> Any:
    return lambda owner: functools.reduce(objects.attribute, path.split("."), owner)


@handles("operator itemgetter")
def _itemgetter(first: Any, /, *others: Any) -> Any:
    def get(owner: Any) -> Any:
        items = tuple(operators.item(owner, key) for key in (first, *others))
        return items if others else items[0]

    return get


@handles("functools wraps")
def _wraps(_: Any, /) -> Any:
    def mark(function: Any) -> Any:
        if type(function) is Function and not function.is_outside:
            function.set("wraps", True)
        return function

    return mark


@handles("functools lru_cache")
def _lru_cache(maxsize: Any = None, typed: bool = False) -> Any:
    return outside.Cached(maxsize) if callable(maxsize) else outside.Cached


def type_of(value: Any) -> type:
    return value.python_type() if isinstance(value, Value) else type(value)


@handles("builtins type")
def _type(value: Any, /) -> Any:
    return outside.reader().admit(type_of(value))


def _type_test(test: Any, value: Any) -> Any:
    """Apply `test` to the value's type, which for a number may differ between points."""
    if type(value) is not Scalar:
        return test(type_of(value))
    return scalar(g.any_of(where for kind, where in value.types.items() if test(kind)), bool)


@handles("builtins isinstance")
def _isinstance(value: Any, kinds: Any, /) -> Any:
    return _type_test(lambda kind: issubclass(kind, unwrap(kinds)), value)


@handles("builtins hasattr")
def _hasattr(value: Any, name: str, /) -> Any:
    if type(value) is Instance:
        return _unless_missing(value, name, lambda _: True, False)
    if isinstance(value, Inspected):
        return value.offers(name)
    if not isinstance(value, Value):
        return hasattr(value, name)
    has_only_those_of_type = type(value) in (Scalar, Array, Selection, List, Dict, Set)
    if not has_only_those_of_type and not hasattr(type_of(value), name):
        raise Untraceable("it asks whether a function, class or pandas object has an attribute")
    return _type_test(lambda kind: hasattr(kind, name), value)


@handles("builtins getattr")
def _getattr(value: Any, name: str, /, *default: Any) -> Any:
    if type(name) is not str:
        raise varies("it reads an attribute whose name depends on the point")
    if not default:
        return objects.attribute(value, name)
    if type(value) is Instance:
        return _unless_missing(value, name, lambda found: found, *default)
    present = truth(_hasattr(value, name))
    return flow().branch(present, lambda: objects.attribute(value, name), lambda: default[0])


def _unless_missing(instance: Instance, name: str, use: Any, default: Any) -> Any:
    """`use(attribute)`, or the default where reading the attribute raises AttributeError."""
    current, missing, done = flow(), object(), object()
    outer, start = current.handlers, len(current.waiting)

    def both() -> Any:
        current.handlers = [*outer, (AttributeError, missing)]
        try:
            current.attempt(done, lambda: use(instance.attribute(name)))
        finally:
            current.handlers = outer
        current.resume(missing, start)
        return default

    return current.gather(done, both)


@handles("copy copy")
def _copy(value: Any, /) -> Any:
    kind = type(value)
    if kind is Instance:
        if any(value.cls.member(name) is not MISSING for name in _COPYING_METHODS):
            raise Untraceable("it copies an object that has its own way of copying")
        (make, *leading), parts = value.parts()
        return make(*leading, parts)
    if kind in (Array, Selection):
        return array_functions.copy(value)
    if kind in (List, Dict, Set) or isinstance(value, ArrayWrapper):
        return value.attribute("copy")()
    if isinstance(value, Value) and kind not in (Scalar, Function) and not value.is_constant():
        raise Untraceable("it copies something that cannot be compiled")
    return value


@handles("copy deepcopy")
def _deepcopy(value: Any, /) -> Any:
    # Each entry holds the original too, which keeps its id from being reused.
    copies: dict[int, tuple[Any, Any]] = {}

    def copied(item: Any) -> Any:
        if id(item) in copies:
            return copies[id(item)][1]
        if isinstance(item, tuple):
            return tuple.__new__(type(item), map(copied, item))
        made = _copy(item)
        copies[id(item)] = item, made
        if type(made) is List:
            made.replace([copied(each) for each in made.items()])
        elif type(made) in (Dict, Instance):
            made.replace({key: copied(each) for key, each in made.read().items()})
        return made

    return copied(value)


@handles("dataclasses asdict")
def _asdict(obj: Instance) -> Dict:
    fields = {each.name: obj.attribute(each.name) for each in dataclasses.fields(obj.cls.real)}
    if any(
        isinstance(e, tuple | Value) and type(e) not in (Scalar, Array) for e in fields.values()
    ):
        raise Untraceable("it uses `asdict` on a dataclass that holds other objects")
    return Dict({name: _copy(value) for name, value in fields.items()})


@handles("dataclasses replace")
def _replace(obj: Instance, /, **changes: Any) -> Any:
    names = [field.name for field in dataclasses.fields(obj.cls.real) if field.init]
    return obj.cls(**{name: obj.attribute(name) for name in names} | changes)


@handles("numpy errstate")
def _errstate(**settings: str) -> Any:
    if set(settings.values()) - {"ignore", "warn"}:
        raise effect("it makes NumPy act on floating-point errors", "Test with `np.isfinite`.")
    return contextlib.nullcontext()


@handles("warnings simplefilter filterwarnings")
def _ignore_warnings(action: str, *_: Any, **__: Any) -> None:
    if action != "ignore":
        raise effect("it acts on warnings", "Test with `np.isfinite`.")


@handles("warnings catch_warnings")
def _catch_warnings() -> Any:
    return contextlib.nullcontext()
