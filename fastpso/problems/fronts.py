"""Problems with several objectives, all to be minimised.

ZDT is from Zitzler, Deb and Thiele (2000), DTLZ from Deb, Thiele, Laumanns and Zitzler (2005), OSY
from Osyczka and Kundu (1995), and TNK from Tanaka et al. (1995). In the first two, a few variables
say where on the front a point lies, and the rest, here `far`, say how far from it.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastpso.common import checks
from fastpso.problems.problem import Problem

_MOST_OBJECTIVES = 15


def _zdt_distance(far: np.ndarray) -> Any:
    return 1 + 9 * np.mean(far)


def _zdt1(along: np.ndarray, far: np.ndarray) -> Any:
    g = _zdt_distance(far)
    return along[0], g * (1 - np.sqrt(along[0] / g))


def _zdt2(along: np.ndarray, far: np.ndarray) -> Any:
    g = _zdt_distance(far)
    return along[0], g * (1 - (along[0] / g) ** 2)


def _zdt3(along: np.ndarray, far: np.ndarray) -> Any:
    first, second = _zdt1(along, far)
    return first, second - first * np.sin(10 * np.pi * first)


def _zdt4(along: np.ndarray, far: np.ndarray) -> Any:
    g = 1 + np.sum(10 + far**2 - 10 * np.cos(4 * np.pi * far))
    return along[0], g * (1 - np.sqrt(along[0] / g))


def _zdt6(along: np.ndarray, far: np.ndarray) -> Any:
    first = 1 - np.exp(-4 * along[0]) * np.sin(6 * np.pi * along[0]) ** 6
    g = 1 + 9 * np.mean(far) ** 0.25
    return first, g * (1 - (first / g) ** 2)


def _nested(size: Any, kept: np.ndarray, given: np.ndarray) -> list[Any]:
    """The last objective is size·given[0], the one before it size·kept[0]·given[1], and so on."""
    values = []
    for k in range(len(kept)):
        values.append(size * given[k])
        size = size * kept[k]
    return [size, *values[::-1]]


def _on_sphere(along: np.ndarray, g: Any) -> list[Any]:
    return _nested(1 + g, np.cos(np.pi / 2 * along), np.sin(np.pi / 2 * along))


def _rippled(far: np.ndarray) -> Any:
    return 100 * np.sum(1 + (far - 0.5) ** 2 - np.cos(20 * np.pi * (far - 0.5)))


def _on_curve(along: np.ndarray, g: Any) -> list[Any]:
    return _on_sphere(np.concatenate([along[:1], (1 + 2 * g * along[1:]) / (2 + 2 * g)]), g)


def _dtlz1(along: np.ndarray, far: np.ndarray) -> Any:
    return _nested(0.5 * (1 + _rippled(far)), along, 1 - along)


def _dtlz2(along: np.ndarray, far: np.ndarray) -> Any:
    return _on_sphere(along, np.sum((far - 0.5) ** 2))


def _dtlz3(along: np.ndarray, far: np.ndarray) -> Any:
    return _on_sphere(along, _rippled(far))


def _dtlz4(along: np.ndarray, far: np.ndarray) -> Any:
    return _dtlz2(along**100, far)


def _dtlz5(along: np.ndarray, far: np.ndarray) -> Any:
    return _on_curve(along, np.sum((far - 0.5) ** 2))


def _dtlz6(along: np.ndarray, far: np.ndarray) -> Any:
    return _on_curve(along, np.sum(far**0.1))


def _dtlz7(along: np.ndarray, far: np.ndarray) -> Any:
    waves = np.sum(along * (1 + np.sin(3 * np.pi * along)))
    return [*along, (1 + _zdt_distance(far)) * (len(along) + 1) - waves]


class Family(NamedTuple):
    fun: Callable[[np.ndarray, np.ndarray], Any]
    #: The usual number of `far` variables, their range, and their value on the front.
    far: int
    box: tuple[float, float] = (0, 1)
    best: float = 0.0
    #: The first and the last objective's range on the front; any others have the first's.
    first: tuple[float, float] = (0, 1)
    last: tuple[float, float] = (0, 1)


FAMILIES = {
    "zdt1": Family(_zdt1, 29),
    "zdt2": Family(_zdt2, 29),
    "zdt3": Family(_zdt3, 29, first=(0, 0.8518), last=(-0.7734, 1)),
    "zdt4": Family(_zdt4, 9, box=(-5, 5)),
    "zdt6": Family(_zdt6, 9, first=(0.2808, 1), last=(0, 0.9212)),
    "dtlz1": Family(_dtlz1, 5, best=0.5, first=(0, 0.5), last=(0, 0.5)),
    "dtlz2": Family(_dtlz2, 10, best=0.5),
    "dtlz3": Family(_dtlz3, 10, best=0.5),
    "dtlz4": Family(_dtlz4, 10, best=0.5),
    "dtlz5": Family(_dtlz5, 10, best=0.5),
    "dtlz6": Family(_dtlz6, 10),
    "dtlz7": Family(_dtlz7, 20, first=(0, 0.8594)),
}
_DTLZ7_DROP = 1.693  # how far each objective but the last can lower the last


def _split(family: Family, count: int, centre: np.ndarray | None, x: np.ndarray) -> np.ndarray:
    along, far = x[:count], x[count:]
    if centre is not None:
        # If the usual optimum is on a bound, mirror the function about the shifted optimum.
        far = np.abs(far - centre) if family.best == family.box[0] else far - centre + family.best
    return np.array(family.fun(along, far))


def scalable_problem(
    name: str, dims: int | None, objectives: int | None, shares: Callable[[int], Any] | None
) -> Problem:
    """`shares(count)` gives shifted optima for the `far` variables, as fractions of their range."""
    family, is_zdt = FAMILIES[name], name.startswith("zdt")
    objectives = (2 if is_zdt else 3) if objectives is None else objectives
    count = (
        checks.integer(f"objectives of {name}", objectives, 2, 2 if is_zdt else _MOST_OBJECTIVES)
        - 1
    )
    far = (
        family.far
        if dims is None
        else checks.integer(f"dims of {name}", dims, count + 1, 10**7) - count
    )
    low, high = family.box
    centre = None if shares is None else low + (high - low) * shares(far)
    last = ((2 - _DTLZ7_DROP) * count + 2, 2 * count + 2) if name == "dtlz7" else family.last
    ranges = np.array([family.first] * count + [last], float)
    return Problem(
        functools.partial(_split, family, count, centre),
        [(0, 1)] * count + [family.box] * far,
        name=name,
        objectives=count + 1,
        reference=ranges[:, 1] + 0.1 * (ranges[:, 1] - ranges[:, 0]),
    )


def _osy(x: np.ndarray) -> np.ndarray:
    gain = np.sum(np.array([25, 1, 1, 1, 1]) * (x[:5] - np.array([2, 2, 1, 4, 1])) ** 2)
    return np.array([-gain, np.sum(x**2)])


def _osy_limits(x: np.ndarray) -> np.ndarray:
    a, b, c, d, e, f = x
    curved = [(c - 3) ** 2 + d - 4, 4 - (e - 3) ** 2 - f]
    return np.array([2 - a - b, a + b - 6, b - a - 2, a - 3 * b - 2, *curved])


def _tnk(x: np.ndarray) -> np.ndarray:
    return x.copy()


def _tnk_limits(x: np.ndarray) -> np.ndarray:
    ripple = 0.1 * np.cos(16 * np.arctan2(x[0], x[1]))
    return np.array([1 + ripple - np.sum(x**2), np.sum((x - 0.5) ** 2) - 0.5])


#: The objectives, the inequalities, the box and the reference point.
CONSTRAINED: dict[str, tuple[Any, Any, list[Any], Any]] = {
    "osy": (_osy, _osy_limits, [(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)], (-18.8, 83.2)),
    "tnk": (_tnk, _tnk_limits, [(0, np.pi)] * 2, (1.13807, 1.13807)),
}
