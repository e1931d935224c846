"""Random generators that are made from a constant seed inside the call."""

import copy
import functools
import random
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.library.array_functions import operand
from fastpso.frontend.library.checks import finite, leave_to_python
from fastpso.frontend.library.registry import effect_of, handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Place
from fastpso.frontend.values import constants
from fastpso.frontend.values.arrays import as_array
from fastpso.frontend.values.base import Value, is_constant, is_number, unwrap
from fastpso.frontend.values.elementwise import apply, converted
from fastpso.graph.arrays.elements import FLOAT64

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
    """A seeded generator. Its contents are the real NumPy or `random` generator."""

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
        return self._scaled(name, args, options)

    def _scaled(self, name: str, args: Any, options: dict[str, Any]) -> Any:
        standard, defaults = _SCALED[name]
        given = {**defaults, **dict(zip([*defaults, "size"], args, strict=False)), **options}
        size = given.pop("size", None)
        if given.keys() != defaults.keys():
            raise Untraceable(f"it draws from `{name}` in a way that has no compiled form")
        *offset, scale = (converted(operand(each), FLOAT64) for each in given.values())
        scale = finite(scale - offset[0] if name == "uniform" else scale)
        leave_to_python(apply(np.signbit, scale))
        shape = np.broadcast_shapes(*(as_array(each).shape for each in (*offset, scale)))
        draws = scale * self._draw(standard, (shape or None) if size is None else size)
        draws = offset[0] + draws if offset else draws
        draws = apply(np.exp, draws) if name == "lognormal" else draws
        return draws.item() if is_number(draws) else draws


def _seeded(make: Any, seed: Any = None) -> Seeded:
    if not is_constant(seed):
        raise varies("it seeds a random generator with a value that depends on the point")
    if seed is None:
        refusal = effect_of(np.random.default_rng(0))
        assert refusal is not None
        raise refusal
    return Seeded(flow().on_constants(make, unwrap(seed)))


handles("numpy.random default_rng")(functools.partial(_seeded, np.random.default_rng))
handles("numpy.random RandomState")(functools.partial(_seeded, np.random.RandomState))
handles("random Random")(functools.partial(_seeded, random.Random))
