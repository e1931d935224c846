"""The stand-in for a fitted model, which routes calls of its methods.

A *formula* computes one method of some classes from their fitted arrays. The library checks the
call, on a sample of the input, and its answer gives the result's type and shape. A *wrapper* is the
method of a model that only calls other models, each through a stand-in of its own.
"""

import inspect
import sys
import types
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastpso.frontend.code.refusal import Untraceable, describe, effect
from fastpso.frontend.interpreter import objects, outside
from fastpso.frontend.interpreter.objects import MISSING, Instance
from fastpso.frontend.library.fitted import state
from fastpso.frontend.library.fitted.state import LIBRARIES, library_of
from fastpso.frontend.library.fitted.tables import MAKE_DENSE, Sparse, Table, shaped_like
from fastpso.frontend.library.registry import called
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import constants
from fastpso.frontend.values.adoption import adopted
from fastpso.frontend.values.base import is_constant, narrowed, spread, unwrap
from fastpso.frontend.values.hooks import Binding, Inspected

IN_BATCHES = (
    "Pass `vectorized=True` and predict all rows of x at once, as in "
    "`lambda x: model.predict(x)`: a call costs little more for a swarm than for one point."
)
TRAINS = "Training cannot be compiled. `workers=-1` spreads the calls over the cores."
#: What a call costs in Python, in calls of a NumPy function. It limits the audit's calls.
CALL_COST = 8


class Rule(NamedTuple):
    function: Callable[..., Any]
    is_wrapper: bool
    #: Given the model, a row that it accepts.
    sample_row: Callable[[Any], Any] = lambda _: 1


#: By the library, the class and the method.
RULES: dict[tuple[str, str, str], Rule] = {}


def _registrar(is_wrapper: bool, library: str, classes: str, methods: str, **more: Any) -> Any:
    def register(function: Any) -> Any:
        for method in methods.split():
            own = partial(function, method) if is_wrapper else function
            for name in classes.split():
                RULES[library, name, method] = Rule(own, is_wrapper, **more)
        return function

    return register


#: Registers a function of the real model, a `Table`, and the options that are supported.
formula = partial(_registrar, False)
#: Registers a function of the method's name, the `Model`, and the arguments.
wrapper = partial(_registrar, True)


def unsupported(model: Any, what: str, advice: str = IN_BATCHES) -> Untraceable:
    return Untraceable(
        f"it uses {describe(model)} with {what}, which is not compiled", advice=advice
    )


def require_known_version(library: str) -> None:
    title, oldest, newest = LIBRARIES[library]
    version = outside.reader().module(library).read("__version__")
    if not oldest <= state.version_of(library) <= newest:
        known = " to ".join(".".join(map(str, each)) for each in (oldest, newest))
        raise Untraceable(
            f"it uses {title} {version}, and only versions {known} are compiled",
            advice=f"Install one of those, or look for a newer fastpso. Or else: {IN_BATCHES}",
        )


def _attribute(model: Any, name: str) -> Any:
    try:
        found = getattr(model, name)
    except Exception:
        return MISSING
    if type(found) is np.ndarray and found.dtype == object and {*map(type, found.flat)} == {str}:
        return found.astype(str)  # names of features or classes
    return found


def _offers(model: Any, name: str) -> bool:
    return _attribute(model, name) is not MISSING


def _length(model: Any, _: None) -> int | None:
    try:
        return len(model)
    except (TypeError, AttributeError):
        return None


def _replaced(model: Any, _: None) -> str:
    names = state.replaced_in_instance(model) + state.replaced_in_class(type(model))
    return f"{type(model).__name__}.{names[0]}" if names else ""


class Model(Inspected):
    """All that is read from the real model is logged, so a change to it makes a new trace."""

    is_outside = True

    def __init__(self, reader: Any, real: Any) -> None:
        self._reader, self._real = reader, real

    def python_type(self) -> type:
        return type(self._real)

    def read(self, reading: Callable[[Any, Any], Any], key: Any = None) -> Any:
        """The stand-in for `reading(model, key)`, which must not raise."""
        return self._reader.read(self._real, reading, key)

    def offers(self, name: str) -> bool:
        return bool(self.read(_offers, name))

    def length(self) -> int:
        if (found := self.read(_length)) is None:
            raise Untraceable(f"it asks for the length of {describe(self._real)}")
        return int(found)

    def attribute(self, name: str) -> Any:
        kind = type(self._real)
        is_method = _is_method(inspect.getattr_static(kind, name, None))
        if not self.offers(name):
            reason = f"it uses `.{name}`, which its {kind.__name__} does not have"
            raise Untraceable(reason, advice="Check that the model has been fitted.")
        if is_method or (library_of(kind), kind.__name__, name) in RULES:
            return partial(self._call, name)
        return narrowed(self.read(_attribute, name))

    def _call(self, method: str, /, *args: Any, **options: Any) -> Any:
        real, library = self._real, library_of(type(self._real))
        name = f"{type(real).__name__}.{method}"
        if (rule := RULES.get((library, type(real).__name__, method))) is None:
            trains = "fit" in method or method in ("update", "boost")
            reason = f"it calls `{name}` of {LIBRARIES[library].title}, which has no compiled form"
            raise Untraceable(reason, advice=TRAINS if trains else IN_BATCHES)
        require_known_version(library)
        if rule.is_wrapper:
            _require_unchanged(self.read(_replaced))
            return called(name, rule.function, (self, *args), options)
        _require_unchanged(self.read(state.examined)[1])
        if not args:
            keyword = next((each for each in ("X", "data", "y") if each in options), None)
            args = (options.pop(keyword),) if keyword else ()
        if not args or not is_constant((args[1:], options)):
            raise Untraceable(f"it calls `{name}` with options that depend on the point")
        more, options = unwrap(args[1:]), unwrap(options)
        try:
            inspect.signature(rule.function).bind(real, args[0], *more, **options)
        except TypeError as error:
            reason = f"it calls `{name}` in a way that has no compiled form: {error}"
            raise Untraceable(reason, advice=IN_BATCHES) from None
        return spread(lambda x: _computed(real, method, rule, x, more, options), adopted(args[0]))


def _require_unchanged(replaced: str) -> None:
    if replaced:
        raise Untraceable(
            f"it uses a model in which other code has replaced `{replaced}`",
            advice=f"Keep the library's method, and do the rest outside it. Or else: {IN_BATCHES}",
        )


def _computed(real: Any, method: str, rule: Rule, given: Any, args: Any, options: Any) -> Any:
    current, kind = flow(), type(real).__name__
    if type(given) is Sparse:
        raise Untraceable("it gives a model a sparse matrix", advice=MAKE_DENSE)
    if getattr(real, "verbose", 0) and hasattr(real, "estimators_") and hasattr(real, "n_jobs"):
        raise effect(f"its {kind} prints at each call", "Call `model.set_params(verbose=0)` first.")
    if method.endswith("transform") and getattr(real, "copy", True) is False and kind != "PCA":
        raise unsupported(real, "`copy=False`", "Call `model.set_params(copy=True)` first.")
    current.library_calls += CALL_COST + 2 * len(getattr(real, "estimators_", ()))
    call = getattr(real, method)
    # The user's `except` must not see an error that only the sample may have caused.
    with current.unhandled():
        if is_constant(given):
            if holds := state.users_code(real):
                raise unsupported(real, holds)
            found = current.on_constants(call, unwrap(given), *args, **options)
            is_sparse = hasattr(found, "toarray")
            return Sparse(constants.wrap(found.toarray())) if is_sparse else constants.wrap(found)
        table = given if isinstance(given, Table) else Table(given)

        def sample() -> Any:
            return call(table.sample(rule.sample_row(real)), *args, **options)

        if table.values.ndim != 2:
            current.on_constants(sample)
            raise Untraceable(
                f"it gives a {kind} an array of shape {table.values.shape}",
                advice="Give it a row for each point, as in `x.reshape(1, -1)`.",
            )
        # The formula comes first, since it refuses the models that would call the user's code.
        try:
            found = rule.function(real, table, *args, **options)
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            current.on_constants(sample)
            reason = f"its {kind} is not laid out as fastpso expects: {error!r}"
            raise Untraceable(reason, advice=f"Fit it again. Or else: {IN_BATCHES}") from None
        return shaped_like(current.on_constants(sample), found, table)


def _is_method(member: Any) -> bool:
    return isinstance(member, types.FunctionType) or type(member).__name__.endswith("IfDescriptor")


class Method(Binding):
    """One of a library's methods, reached through its class or as part of a bound method."""

    is_outside = True

    def __init__(self, function: Any) -> None:
        self._function = function

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        name, title = self._function.__name__, LIBRARIES[library_of(self._function)].title
        owner = args[0] if args else None
        if isinstance(owner, Model):
            member = inspect.getattr_static(owner.python_type(), name, None)
            if getattr(member, "fn", member) is self._function:
                return objects.call(owner.attribute(name), args[1:], options)
        elif type(owner) is Instance:
            kind = owner.python_type()
            if name == "__init__":
                raise Untraceable(f"it makes a new `{kind.__name__}`", advice=TRAINS)
            base = next((e for e in kind.__mro__ if library_of(e) in LIBRARIES), kind)
            raise Untraceable(
                f"it uses `{name}` of a {kind.__name__}, a subclass of {title}'s {base.__name__}, "
                "and only the library's own classes are compiled",
                advice=f"Use a plain {base.__name__}. Or else: {IN_BATCHES}",
            )
        reason = f"it calls `{self._function.__qualname__}` of {title}, which has no compiled form"
        raise Untraceable(reason, advice=IN_BATCHES)


def adapted(reader: Any, value: Any) -> Any:
    """The stand-in for a model or for a method. None for a library's other objects."""
    if _is_method(value):
        function = getattr(value, "fn", value)
        is_in_class = "." in function.__qualname__ and library_of(function) in LIBRARIES
        return Method(function) if is_in_class else None
    is_model = any(hasattr(type(value), name) for name in ("fit", "predict"))
    return Model(reader, value) if is_model and not isinstance(value, type) else None


def summary(value: Any) -> Any:
    """What a model's predictions depend on beside its data, which is logged when it is used."""
    settings = sys.modules["sklearn"].get_config() if "sklearn" in sys.modules else {}
    return None if _is_method(value) else repr(settings)
