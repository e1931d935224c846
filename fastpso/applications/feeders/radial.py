"""A particle's spanning tree, power flow and losses, as plain loops that `minimize` compiles.

Bus 0 is the source. Voltages are per unit, powers and currents in kVA.
"""

from typing import Any

import numpy as np

MAX_SWEEPS = 100
_TOLERANCE = 1e-9
# The rows of `links`, whose columns `firsts[bus]:firsts[bus + 1]` are the branches at a bus.
NEAR, FAR, BRANCH, COORDINATE = range(4)
ALWAYS_CLOSED = -1


def grow_tree(priorities: np.ndarray, firsts: np.ndarray, links: np.ndarray) -> np.ndarray:
    """From the source, keep closing the branch of highest priority that reaches a new bus.

    Returns the links in that order, so each bus comes before the buses that it feeds.
    """
    buses = len(firsts) - 1
    tree = np.empty(buses - 1, np.int64)
    reached = np.zeros(buses, np.int64)
    frontier = np.empty(links.shape[1], np.int64)
    keys = np.empty(links.shape[1])
    size, bus = 0, 0
    for step in range(buses - 1):
        reached[bus] = 1
        for link in range(firsts[bus], firsts[bus + 1]):
            if not reached[links[FAR, link]]:
                coordinate = links[COORDINATE, link]
                frontier[size] = link
                keys[size] = np.inf if coordinate == ALWAYS_CLOSED else priorities[coordinate]
                size += 1
        while reached[bus]:
            top = size - 1
            key = keys[top]
            if key < np.inf:
                for other in range(size - 1):
                    if keys[other] > key:
                        top, key = other, keys[other]
            tree[step] = frontier[top]
            bus = links[FAR, frontier[top]]
            size -= 1
            frontier[top], keys[top] = frontier[size], keys[size]
    return tree


def sweep(
    tree: np.ndarray, links: np.ndarray, impedances: np.ndarray, loads: np.ndarray
) -> tuple[bool, np.ndarray, np.ndarray]:
    """The backward/forward power flow: whether it converged, and each bus's voltage and inflow."""
    voltages = np.empty(len(loads), np.complex128)
    currents = np.empty(len(loads), np.complex128)
    for bus in range(len(loads)):
        voltages[bus] = 1.0
    previous = np.inf
    for _ in range(MAX_SWEEPS):
        for bus in range(len(loads)):
            drawn = loads[bus].conjugate() * voltages[bus]
            scale = 1 / squared(voltages[bus])
            currents[bus] = complex(drawn.real * scale, drawn.imag * scale)
        for step in range(len(tree) - 1, -1, -1):
            currents[links[NEAR, tree[step]]] += currents[links[FAR, tree[step]]]
        change = 0.0
        for link in tree:
            bus = links[FAR, link]
            voltage = voltages[links[NEAR, link]] - impedances[links[BRANCH, link]] * currents[bus]
            change += squared(voltage - voltages[bus])
            voltages[bus] = voltage
        if change < _TOLERANCE**2:
            return True, voltages, currents
        if not change < previous:  # diverging: the tree cannot carry the load
            break
        previous = change
    return False, voltages, currents


def squared(number: Any) -> float:
    return number.real * number.real + number.imag * number.imag


def series_loss(
    tree: np.ndarray, links: np.ndarray, impedances: np.ndarray, currents: np.ndarray
) -> complex:
    total = 0j
    for link in tree:
        total += impedances[links[BRANCH, link]] * squared(currents[links[FAR, link]])
    return total


def energy_not_supplied(
    tree: np.ndarray, links: np.ndarray, loads: np.ndarray, outage_hours: np.ndarray
) -> float:
    """A bus loses supply whenever a branch between it and the source awaits repair."""
    hours = np.zeros(len(loads))
    total = 0.0
    for link in tree:
        bus = links[FAR, link]
        hours[bus] = hours[links[NEAR, link]] + outage_hours[links[BRANCH, link]]
        if loads[bus].real > 0:
            total += hours[bus] * loads[bus].real
    return total
