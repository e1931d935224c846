"""The distributions of `scipy.stats`: their arguments, their supports and freezing."""

import functools
import math
import pickle
import sys
from collections.abc import Sequence
from types import FunctionType
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.library import stats_source
from fastpso.frontend.library.array_functions import numeric
from fastpso.frontend.library.distributions import FAMILIES, HALF_LOG_TAU, Family, exp, log
from fastpso.frontend.library.registry import HANDLERS
from fastpso.frontend.library.special import require
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import constants, iteration
from fastpso.frontend.values.arrays import as_array, result
from fastpso.frontend.values.base import Value, is_constant, is_number
from fastpso.frontend.values.elementwise import apply, converted, where
from fastpso.frontend.values.hooks import Binding

_DENSITIES = ("pdf", "logpdf", "pmf", "logpmf")
_SHARES = ("cdf", "logcdf", "sf", "logsf")
_QUANTILES = ("ppf", "isf")
_ONLY_ON_CONSTANTS = ("mean", "median", "var", "std", "entropy", "interval", "moment")
_METHODS = (*_DENSITIES, *_SHARES, *_QUANTILES, *_ONLY_ON_CONSTANTS)
# SciPy calls a covariance singular from a condition number of about 4.5e9.
_WORST_CONDITION = 1e9


class Distribution(Value):
    """A SciPy distribution. If it is frozen, `frozen` has its (args, keywords)."""

    def __init__(self, real: Any, frozen: tuple[Any, dict[str, Any]] | None = None) -> None:
        self._real, self._frozen = real, frozen
        self.is_outside = is_constant(frozen)

    def __call__(self, /, *args: Any, **options: Any) -> "Distribution":
        if self._frozen is not None:
            flow().throw(TypeError, "a frozen distribution is not callable")
        return type(self)(self._real, (args, options))

    def attribute(self, name: str) -> Any:
        if self._frozen is None and hasattr(self._real, "pdf"):
            if name == "nnlf":
                return self._nnlf
            if name.startswith("_"):  # one family's source may call another's
                return stats_source.private_part(self._real).attribute(name)
        if name not in _METHODS or not hasattr(self._real, name):
            raise Untraceable(f"it uses `.{name}` of the distribution `{self._real.name}`")
        return functools.partial(self._method, name)

    def _method(self, name: str, /, *args: Any, **options: Any) -> Any:
        if self._frozen is not None:
            if len(args) + len(options) > 1:
                flow().throw(TypeError, "a frozen distribution takes no more parameters")
            args, options = (*args, *options.values(), *self._frozen[0]), self._frozen[1]
        if is_constant((args, options)):
            return constants.call(getattr(self._real, name), args, options)
        return self._compiled(name, args, options)

    def _family(self, name: str) -> Family:
        family = FAMILIES.get(self._real.name)
        if family is not None and (name in (*_DENSITIES, "nnlf") or hasattr(family, name)):
            return family
        called = f"scipy.stats.{self._real.name}.{name}"
        refusal = Untraceable(f"it calls `{called}`, which has no compiled form")
        usual = getattr(sys.modules["scipy.stats"].rv_continuous, name, None)
        if name in _ONLY_ON_CONSTANTS or getattr(type(self._real), name) is not usual:
            raise refusal
        return stats_source.SourceFamily(self._real, refusal)

    def _nnlf(self, theta: Any, x: Any) -> Any:
        if is_constant((theta, x)):
            return constants.call(self._real.nnlf, (theta, x), {})
        given, x = [_floats(each) for each in iteration.listed(theta)], _floats(numeric(x))
        if len(given) != self._real.numargs + 2 or x.ndim != 1 or not all(map(is_number, given)):
            raise Untraceable("it gives `nnlf` other than the shapes, loc and scale, and a vector")
        return _negative_log_likelihood(self._family("nnlf"), x, given[:-2], *given[-2:])

    def _compiled(self, name: str, args: Sequence[Any], options: dict[str, Any]) -> Any:
        family = self._family(name)
        point = "q" if name in _QUANTILES else "k" if family.is_discrete else "x"
        shape_names = (self._real.shapes or "").replace(",", " ").split()
        names = [point, *shape_names, "loc", *["scale"] * (not family.is_discrete)]
        given = {"scale": 1, **_bound(names, {"loc": 0, "scale": 1}, args, options)}
        x, loc, scale, *shapes = (_floats(given[n]) for n in (point, "loc", "scale", *shape_names))
        if name in _QUANTILES:
            found = getattr(family, name)(x, *shapes) * scale + loc
            found = where((x >= 0) & (x <= 1), found, np.nan)
        elif name in ("pdf", "pmf"):
            z = (x - loc) / scale
            found = where(family.is_outside(z, *shapes), 0.0, family.pdf(z, *shapes)) / scale
        elif name in _DENSITIES:
            z = (x - loc) / scale
            found = where(family.is_outside(z, *shapes), -np.inf, family.logpdf(z, *shapes))
            found = found - log(scale)
        else:
            found = _share(family, name, (x - loc) / scale, shapes)
        return where(family.is_valid(*shapes) & (scale > 0), found, np.nan)


class _Method(Binding):
    """The function inside a method that was bound before the call, as by `pdf = norm.pdf`."""

    is_outside = True

    def __init__(self, real: FunctionType) -> None:
        self._real = real

    def __call__(self, owner: Any, /, *args: Any, **options: Any) -> Any:
        if not isinstance(owner, Distribution):
            raise Untraceable("it uses a distribution that is not one of SciPy's own")
        return owner.attribute(self._real.__name__)(*args, **options)


def _bound(
    names: list[str], defaults: dict[str, Any], args: Sequence[Any], options: dict[str, Any]
) -> dict[str, Any]:
    given = {**defaults, **dict(zip(names, args, strict=False)), **options}
    if len(args) > len(names) or {*options} - {*names[len(args) :]} or {*names} - {*given}:
        raise Untraceable(f"it gives a distribution other arguments than {', '.join(names)}")
    return given


def _floats(value: Any) -> Any:
    return converted(value if is_number(value) else numeric(value), float)


def _negative_log_likelihood(
    family: Family, x: Any, shapes: list[Any], loc: Any, scale: Any
) -> Any:
    z = (x - loc) / scale
    found = x.length() * log(scale) - family.logpdf(z, *shapes).sum()
    is_impossible = (family.is_outside(z, *shapes) | (z != z)).any() | (scale <= 0)
    return where(family.is_valid(*shapes) & ~is_impossible, found, np.inf)


def _share(family: Family, name: str, z: Any, shapes: list[Any]) -> Any:
    ends = [-math.inf, 0.0] if name.startswith("log") else [0.0, 1.0]
    below, above = ends[::-1] if name.endswith("sf") else ends
    if family.is_discrete and name == "logcdf":  # SciPy's is not always NaN for invalid shapes
        require(family.is_valid(*shapes))
    found = getattr(family, name)(apply(np.floor, z) if family.is_discrete else z, *shapes)
    low, high = family.support(*shapes)
    found = where(z < low if family.is_discrete else z <= low, below, found)
    return where(z >= high, above, found)


class MultivariateNormal(Distribution):
    def attribute(self, name: str) -> Any:
        if name not in ("pdf", "logpdf"):
            raise Untraceable(f"it uses `.{name}` of `multivariate_normal`")
        return functools.partial(self._method, name)

    def __call__(self, /, *args: Any, **options: Any) -> Distribution:
        if not is_constant((args, options)):  # SciPy checks the covariance at once
            _whitening(_bound(["mean", "cov"], {"mean": None, "cov": 1}, args, options))
        return super().__call__(*args, **options)

    def _compiled(self, name: str, args: Sequence[Any], options: dict[str, Any]) -> Any:
        given = _bound(["x", "mean", "cov"], {"mean": None, "cov": 1}, args, options)
        x, whitening = as_array(_floats(given["x"])), _whitening(given)
        size = len(whitening)
        x = x[..., None] if size == 1 and x.ndim < 2 else x
        if x.shape[-1:] != (size,):
            raise Untraceable("it gives `multivariate_normal` points of another length")
        z = (x if given["mean"] is None else x - _floats(given["mean"])) @ whitening.T
        found = log(whitening.diagonal()).sum() - size * HALF_LOG_TAU - (z * z).sum(-1) / 2
        found = result(as_array(found).squeeze().formula())
        return found if name == "logpdf" else exp(found)


def _whitening(given: dict[str, Any]) -> Any:
    """The inverse of the covariance's Cholesky factor. Near-singular cases are left to SciPy."""
    cov = as_array(_floats(given["cov"]))
    mean = cov[..., 0] if cov.ndim == 2 else cov
    mean = mean if given["mean"] is None else as_array(_floats(given["mean"]))
    cov = cov if cov.ndim == 2 else cov * np.eye(mean.size)
    if mean.ndim > 1 or cov.shape != (mean.size, mean.size):
        raise Untraceable("it gives `multivariate_normal` a mean and a covariance that do not fit")
    require(abs(cov) < np.inf)
    with flow().unhandled():
        lower = HANDLERS["numpy.linalg.cholesky"](cov)
        inverse = HANDLERS["scipy.linalg.solve_triangular"](lower, np.eye(len(cov)), lower=True)
    require(cov.diagonal().sum() * (inverse * inverse).sum() < _WORST_CONDITION)
    return inverse


def _is_standard(value: Any) -> bool:
    """Whether the value is a built-in distribution of SciPy, with its usual support."""
    known = getattr(sys.modules.get("scipy.stats"), str(getattr(value, "name", "")), None)
    if type(known) is not type(value) or not hasattr(value, "shapes"):
        return False
    return (value.a, value.b) == (known.a, known.b)  # type: ignore[union-attr]


def _parameters(value: Any) -> tuple[Any, tuple[Any, ...], dict[str, Any]] | None:
    """For a frozen distribution: its unfrozen distribution, and the arguments."""
    kind = type(value).__name__
    if kind.startswith("rv_") and _is_standard(getattr(value, "dist", None)):
        return getattr(sys.modules["scipy.stats"], value.dist.name), value.args, value.kwds
    if kind == "multivariate_normal_frozen" and not value.allow_singular:
        return sys.modules["scipy.stats"].multivariate_normal, (value.mean, value.cov), {}
    return None


def adapted(reader: Any, value: Any) -> Any:
    if (found := _parameters(value)) is not None:
        real, args, options = found
        frozen = constants.wrap(args), {key: constants.wrap(each) for key, each in options.items()}
        return type(adapted(reader, real))(real, frozen)
    if type(value) is FunctionType and value.__name__ in (*_METHODS, "nnlf"):
        if value.__qualname__.startswith(("rv_", "multivariate_normal_")):
            return _Method(value)
    if type(value).__name__ == "multivariate_normal_gen":
        return MultivariateNormal(value)
    return Distribution(value) if _is_standard(value) else stats_source.adapted(reader, value)


def summary(value: Any) -> Any:
    found = _parameters(value)
    return found and (type(found[0]), pickle.dumps(found[1:]))
