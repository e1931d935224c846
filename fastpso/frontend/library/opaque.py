"""NumPy's objects that are not arrays: generators, limits, polynomials and the like."""

import copy
import functools
import random
from typing import Any

import numpy as np

from fastpso import frontend
from fastpso.frontend import constants
from fastpso.frontend.arrays import as_array, join
from fastpso.frontend.elementwise import apply, converted
from fastpso.frontend.flow import flow
from fastpso.frontend.heap import Place
from fastpso.frontend.library import array_functions, numerical, registry
from fastpso.frontend.library.registry import HANDLERS, handles
from fastpso.frontend.refusal import Untraceable, varies
from fastpso.frontend.values import Value, is_constant, is_number, truth, unwrap

_DRAWS = """
    beta binomial chisquare choice dirichlet exponential gamma geometric gumbel integers laplace
    logistic lognormal multinomial multivariate_normal normal pareto permutation poisson rand
    randint randn random random_sample rayleigh standard_cauchy standard_exponential standard_gamma
    standard_normal standard_t triangular uniform weibull betavariate choices expovariate gauss
    lognormvariate normalvariate randrange sample
""".split()  # noqa: SIM905
# Draws that are an offset plus a multiple of a standard one, with their parameters' defaults.
_SCALED: dict[str, Any] = {
    "normal": ("standard_normal", {"loc": 0.0, "scale": 1.0}),
    "lognormal": ("standard_normal", {"mean": 0.0, "sigma": 1.0}),
    "uniform": ("random", {"low": 0.0, "high": 1.0}),
    "exponential": ("standard_exponential", {"scale": 1.0}),
}


class Seeded(Place, Value):
    """A generator that is made, from a constant seed, inside the call."""

    def duplicate(self) -> Any:
        return copy.deepcopy(self.read())

    def attribute(self, name: str) -> Any:
        if name not in _DRAWS:
            raise Untraceable(f"it uses `.{name}` of a random generator")
        return functools.partial(self._draw, name)

    def _draw(self, name: str, /, *args: Any, **options: Any) -> Any:
        if is_constant((args, options)):
            return constants.call(getattr(self.edit(), name), args, options)
        if name not in _SCALED or isinstance(self.read(), random.Random):
            raise varies(
                f"it draws from `{name}` with parameters that depend on the point",
                "Draw standard numbers, and transform them.",
            )
        standard, defaults = _SCALED[name]
        given = {**defaults, **dict(zip([*defaults, "size"], args, strict=False)), **options}
        *offset, scale = (numerical.operand(given[key]) for key in defaults)
        scale = scale - offset[0] if name == "uniform" else scale
        flow().fault(truth(as_array((scale < 0) | ~apply(np.isfinite, scale)).any()))
        shape = np.broadcast_shapes(*(as_array(each).shape for each in (*offset, scale)))
        size = given.get("size")
        draws = scale * self._draw(standard, (shape or None) if size is None else size)
        draws = offset[0] + draws if offset else draws
        draws = apply(np.exp, draws) if name == "lognormal" else draws
        return HANDLERS["builtins.float"](draws) if is_number(draws) else draws


def _seeded(make: Any, seed: Any = None) -> Seeded:
    if seed is None or not is_constant(seed):
        raise registry.effect_of(np.random)  # type: ignore[misc]
    return Seeded(flow().on_constants(make, unwrap(seed)))


handles("numpy.random default_rng")(functools.partial(_seeded, np.random.default_rng))
handles("numpy.random RandomState")(functools.partial(_seeded, np.random.RandomState))
handles("random Random")(functools.partial(_seeded, random.Random))


class Limits(Value):
    def __init__(self, real: Any) -> None:
        self._real = real

    def attribute(self, name: str) -> Any:
        return constants.wrap(getattr(self._real, name))


class Polynomial(Value):
    """`np.poly1d`, or with an affine map of its argument, `np.polynomial.Polynomial`."""

    def __init__(self, coefficients: Any, offset: Any = 0, scale: Any = 1) -> None:
        self._coefficients, self._map = array_functions.copy(coefficients), (offset, scale)

    def __call__(self, x: Any) -> Any:
        offset, scale = self._map
        return numerical.polyval(
            self._coefficients,
            x if (offset, scale) == (0, 1) else offset + scale * numerical.operand(x),
        )

    def attribute(self, name: str) -> Any:
        if name == "deriv" and self._map == (0, 1):
            return lambda m=1: Polynomial(HANDLERS["numpy.polyder"](self._coefficients, m))
        raise Untraceable(f"it uses `.{name}` of a polynomial")


handles("numpy poly1d")(lambda coefficients, /: Polynomial(coefficients))


@handles("numpy vectorize")
class Vectorized(Value):
    def __init__(self, pyfunc: Any, otypes: Any = None) -> None:
        self._function, self._types = pyfunc, otypes

    def __call__(self, *args: Any) -> Any:
        given = [as_array(each) for each in args]
        shape = flow().on_constants(np.broadcast_shapes, *(each.shape for each in given))
        flat = [e.rearrange(lambda p: np.broadcast_to(p, shape)).ravel().tolist() for e in given]
        # NumPy makes one call more, on its own types, to find the type of the results.
        function = frontend.objects.Partial(_starred, self._function)
        items = HANDLERS["builtins.zip"](*flat)
        if self._types is None:
            return array_functions.typed_by_first(function, items).reshape(shape)
        (kind,) = unwrap(self._types)
        found = HANDLERS["builtins.list"](HANDLERS["builtins.map"](function, items))
        return converted(found.values(), kind).reshape(shape)


def _starred(function: Any, items: Any) -> Any:
    return frontend.objects.call(function, items, {})


class Joiner(Value):
    """`np.r_`, `np.c_` and their like."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getitem__(self, key: Any) -> Any:
        if is_constant(key):
            return constants.call(self._real.__getitem__, (key,), {})
        if self._real is not np.r_ and self._real is not np.c_:
            raise varies("it makes a grid whose size depends on the point")
        return join(lambda parts: self._real[tuple(parts)], key if type(key) is tuple else (key,))


def adapted(reader: Any, value: Any) -> Any:
    if isinstance(value, np.finfo | np.iinfo):
        return Limits(value)
    if type(value) is np.poly1d:
        return Polynomial(value.coeffs)
    if type(value).__name__ == "Polynomial":
        return Polynomial(value.coef[::-1], *value.mapparms())
    if type(value) is np.vectorize and not value.excluded and value.signature is None:
        return Vectorized(reader.read(value, getattr, "pyfunc"), value.otypes)
    return (
        Joiner(value)
        if any(value is e for e in (np.r_, np.c_, np.mgrid, np.ogrid, np.s_))
        else None
    )


def summary(value: Any) -> Any:
    if type(value) is np.poly1d:
        return value.coeffs.tobytes()
    if type(value).__name__ == "Polynomial":
        return value.coef.tobytes(), value.mapparms()
    return (
        (value.otypes, value.signature, bool(value.excluded))
        if type(value) is np.vectorize
        else None
    )
