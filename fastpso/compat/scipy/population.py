"""The variables, the generator and the first population of `differential_evolution`."""

import contextlib
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from fastpso.common import checks
from fastpso.compat._inputs import numbers
from fastpso.methods.base import MOST_PARTICLES
from fastpso.space.box import Integer, Space, parse_bounds

_LEAST_MEMBERS = 5
_DESIGNS = ("latinhypercube", "sobol", "halton", "random")


def variables(bounds: Any, integrality: Any) -> list[Any]:
    box = parse_bounds(_ordered(bounds), np.dtype(float))
    if box.discrete:
        raise ValueError("bounds must be (low, high) pairs; mark whole numbers with integrality")
    try:
        mask = np.broadcast_to(integrality if np.any(integrality) else False, box.dims)
    except ValueError:
        raise ValueError(
            f"integrality must be True or False for each of {box.dims} variables, "
            f"not {checks.show(integrality)}"
        ) from None
    ranges = zip(mask, box.low.tolist(), box.high.tolist(), strict=True)
    return [Integer(low, high) if integral else (low, high) for integral, low, high in ranges]


def _ordered(bounds: Any) -> Any:
    """SciPy takes whatever makes a table of pairs, and searches between the two in any order."""
    table = bounds = checks.listed(bounds)
    with contextlib.suppress(TypeError, ValueError):
        if isinstance(bounds, Bounds):
            table = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        table = np.array(table, float)
        if table.shape[1:] == (2,) and np.isfinite(table).all():
            return np.sort(table)
    return bounds


def grid_offsets(space: Space) -> np.ndarray:
    """Powers of two. Added to a smaller number and taken off again, each rounds it to a grid.

    SciPy searches a unit cube, so it cannot come closer to 0 than about 1e-16 of a variable's
    range. That is what lets a population converge on an optimum whose value is 0.
    """
    width = space.high - space.low
    return np.where(width > 0, np.ldexp(0.25, np.frexp(width)[1]), 0)


def generator(rng: Any, seed: Any) -> np.random.Generator:
    """With neither, NumPy's global generator decides, so `np.random.seed` repeats a script."""
    if rng is not None and seed is not None:
        raise TypeError("give rng or seed, not both")
    source = seed if rng is None else rng
    if source is None or source is np.random or isinstance(source, np.random.RandomState):
        source = (source or np.random).randint(2**32, size=4, dtype=np.uint32)
    try:
        return np.random.default_rng(source)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{'seed' if rng is None else 'rng'} must be a whole number of at least 0 or a NumPy "
            f"generator, not {checks.show(source)}"
        ) from None


def first_population(
    space: Space, init: Any, popsize: Any, x0: Any, rng: np.random.Generator
) -> np.ndarray:
    free = max(1, int(np.count_nonzero(space.low < space.high)))
    size = max(_LEAST_MEMBERS, free * checks.integer("popsize", popsize, 0, MOST_PARTICLES // free))
    if isinstance(init, str):
        checks.fits_in_memory("the population", 48 * size * space.dims, "use a smaller popsize")
        unit = _design(checks.one_of("init", init, _DESIGNS), size, space.dims, rng)
        members = space.low + unit * (space.high - space.low)
    else:
        members = numbers("init", init)
        if members.shape[1:] != (space.dims,) or len(members) < _LEAST_MEMBERS:
            raise ValueError(
                f"init must have shape (S, {space.dims}) with S at least {_LEAST_MEMBERS}, "
                f"not {members.shape}"
            )
        if np.isnan(members).any():
            raise ValueError("init must hold numbers, but has NaN")
    if x0 is not None:
        if np.shape(x0) not in ((), (1,), (space.dims,), (1, space.dims)):
            raise ValueError(f"x0 must have shape ({space.dims},), not {np.shape(x0)}")
        members[0] = space.encode(np.broadcast_to(x0, (1, space.dims)))[0]
    offsets = grid_offsets(space)
    members = np.where(np.abs(members) < offsets, (members + offsets) - offsets, members)
    return members.clip(space.low, space.high)


def _design(name: str, size: int, dims: int, rng: np.random.Generator) -> np.ndarray:
    if name == "random":
        return rng.random((size, dims))
    if name == "latinhypercube":
        # SciPy's own would cost the import of scipy.stats, which is longer than most runs.
        strata = rng.permuted(np.tile(np.arange(size), (dims, 1)), axis=1).T
        return (strata + rng.random((size, dims))) / size
    from scipy.stats import qmc

    if name == "halton":
        return np.asarray(qmc.Halton(dims, seed=rng).random(size))
    return np.asarray(qmc.Sobol(dims, seed=rng).random_base2((size - 1).bit_length()))
