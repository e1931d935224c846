"""Neighbourhoods: checks a topology, and lists the neighbours of the fixed ones."""

import functools
import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.compiler.layout import MOST_LANES
from fastpso.kernels.topology import DRAWN
from fastpso.methods.base import MOST_COUNT

Matrix = tuple[tuple[bool, ...], ...]
Links = Iterable[tuple[int, int]]
_DEFAULT_NEIGHBOURS = {
    "ring": 1,
    **dict.fromkeys(["adaptive_offsets", "adaptive_random", "adaptive_particle", "nearest"], 3),
}
# An offset takes one bit of an int32 mask, and is at least 4 times as quick as a listed neighbour.
_MOST_OFFSETS, _OFFSETS_PER_NEIGHBOUR = 31, 4


def _ring(size: int, reach: int) -> Links:
    return ((i, (i + k) % size) for i in range(size) for k in range(1, min(reach, size) + 1))


def _von_neumann(size: int) -> Links:
    rows = max(k for k in range(1, math.isqrt(size) + 1) if size % k == 0)
    if rows < 3 and size >= 9:
        # No rectangle fits, so the rows join end to end in a spiral around the torus.
        steps = (1, round(math.sqrt(size)))
        return ((i, (i + step) % size) for i in range(size) for step in steps)
    torus = np.arange(size).reshape(rows, -1)
    shifted = (np.roll(torus, 1, axis).ravel().tolist() for axis in (0, 1))
    return (link for others in shifted for link in enumerate(others))


def _wheel(size: int) -> Links:
    return ((0, i) for i in range(1, size))


def _four_clusters(size: int) -> Links:
    clusters = [part.tolist() for part in np.array_split(np.arange(size), min(4, size))]
    for cluster in clusters:
        yield from itertools.combinations(cluster, 2)
    for (a, one), (b, other) in itertools.combinations(enumerate(clusters), 2):
        yield one[(b - 1) % len(one)], other[a % len(other)]


def _pyramid(size: int) -> Links:
    """Stacked triangles of 1, 3, 6, ... particles; each is linked to those it touches."""
    layers = itertools.count()
    places = ((k, row, column) for k in layers for row in range(k + 1) for column in range(row + 1))
    number = {place: i for i, place in enumerate(itertools.islice(places, size))}
    moves = ((0, 0, 1), (0, 1, 0), (0, 1, 1), (1, 0, 0), (1, 1, 0), (1, 1, 1))
    for (layer, row, column), i in number.items():
        for down, across, along in moves:
            if (touching := (layer + down, row + across, column + along)) in number:
                yield i, number[touching]


_SHAPES = {
    "von_neumann": _von_neumann,
    "wheel": _wheel,
    "four_clusters": _four_clusters,
    "pyramid": _pyramid,
}
NAMES = ("star", "ring", *_SHAPES, *DRAWN, "adaptive_offsets", "nearest")


def normalise(topology: Any, neighbours: int | None) -> str | Matrix:
    """A name, or an adjacency matrix made immutable."""
    if isinstance(topology, str):
        checks.one_of("topology", topology, NAMES)
    else:
        dense = topology.toarray() if hasattr(topology, "toarray") else topology
        try:
            matrix = np.asarray(dense)
        except ValueError:  # rows of different lengths
            matrix = np.empty(0)
        if matrix.ndim != 2 or len(matrix) != len(matrix.T) or not np.isin(matrix, (0, 1)).all():
            raise ValueError(
                f"topology must be a name or a square 0/1 matrix, not {checks.show(topology)}"
            )
        topology = tuple(map(tuple, matrix.astype(bool).tolist()))
    if neighbours is not None:
        checks.integer("neighbours", neighbours, 1, MOST_COUNT)
        if topology not in _DEFAULT_NEIGHBOURS:
            raise ValueError(
                f"neighbours={neighbours} applies only to these topologies: "
                + ", ".join(_DEFAULT_NEIGHBOURS)
            )
    return topology


@functools.lru_cache(maxsize=32)
def kernel_values(
    topology: str | Matrix, neighbours: int | None, include_self: bool, size: int
) -> dict[str, Any]:
    count = int(neighbours or _DEFAULT_NEIGHBOURS.get(str(topology), 2))
    values = {"topology": topology, "include_self": include_self, "links": 0}
    if topology == "star":
        return values
    if topology in DRAWN:
        return {**values, "links": count}
    if topology in ("adaptive_offsets", "nearest"):
        return {**values, "links": min(count, size - 1)}
    lists = neighbour_lists(topology, count, include_self, size)
    return {
        **values,
        "topology": "fixed",
        "fixed_first": np.cumsum([0, *map(len, lists)], dtype=np.int32),
        "fixed_neighbours": np.fromiter(itertools.chain(*lists), np.int32),
        **_bands(lists),
    }


def _bands(lists: list[list[int]]) -> dict[str, Any]:
    """The neighbours as offsets round the ring, or {} if that takes too many offsets."""
    size, degrees = len(lists), [len(row) for row in lists]
    owners = np.repeat(np.arange(size), degrees)
    others = np.fromiter(itertools.chain(*lists), np.int64)
    # Offsets are sorted from -size / 2 to size / 2, and ties go to the earlier offset.
    offsets, places = np.unique(
        (others - owners + size // 2) % size - size // 2, return_inverse=True
    )
    if len(offsets) > min(_MOST_OFFSETS, _OFFSETS_PER_NEIGHBOUR * max(degrees)):
        return {}
    bits = np.zeros(size + MOST_LANES, np.int32)
    np.bitwise_or.at(bits, owners, (1 << places).astype(np.int32))
    return {
        "banded": True,
        "links": len(offsets),
        "band_offsets": (offsets % size).astype(np.int32),
        "band_bits": bits,
    }


def neighbour_lists(
    topology: str | Matrix, reach: int, include_self: bool, size: int
) -> list[list[int]]:
    seen: list[set[int]] = [set() for _ in range(size)]
    if isinstance(topology, str):
        for i, j in _ring(size, reach) if topology == "ring" else _SHAPES[topology](size):
            seen[i].add(j)
            seen[j].add(i)
    elif len(topology) == size:
        seen = [set(np.flatnonzero(row).tolist()) for row in topology]
    else:
        raise ValueError(f"the topology matrix has {len(topology)} rows for particles={size}")
    return [sorted(row | {i} if include_self else row - {i}) for i, row in enumerate(seen)]
