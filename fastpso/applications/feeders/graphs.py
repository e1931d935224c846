"""Connectivity and loops of a network. `ends[branch]` is the pair of buses that a branch joins."""

from collections.abc import Iterable

import numpy as np

from fastpso.applications.feeders import radial

Ends = list[tuple[int, int]]


def join(buses: int, ends: Ends, closed: Iterable[int]) -> tuple[np.ndarray, list[int]]:
    """Each bus's connected group, and the branches that closed a loop."""
    groups, spare = np.arange(buses), []
    for branch in closed:
        one, other = groups[list(ends[branch])]
        if one == other:
            spare.append(branch)
        groups[groups == other] = one
    return groups, spare


def links(buses: int, ends: Ends, choices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The adjacency arrays `firsts` and `links` of `radial`; `x[i]` ranks branch `choices[i]`."""
    one, other = np.array(ends).T
    branches = np.arange(len(ends))
    coordinates = np.full(len(ends), radial.ALWAYS_CLOSED)
    coordinates[choices] = np.arange(len(choices))
    table = np.hstack([[one, other, branches, coordinates], [other, one, branches, coordinates]])
    table = table[:, np.argsort(table[radial.NEAR], kind="stable")]
    return np.searchsorted(table[radial.NEAR], np.arange(buses + 1)), np.ascontiguousarray(table)


def on_loops(buses: int, ends: Ends) -> np.ndarray:
    """Which branches of a connected network lie on a loop."""
    firsts, table = links(buses, ends, np.empty(0, int))
    tree = table[:, radial.grow_tree(np.empty(0), firsts, table)]
    # For each bus: the step that added it to the tree, its parent, and the branch between them.
    above = {far: (step, near, branch) for step, (near, far, branch, _) in enumerate(tree.T)}
    above[0] = (-1, 0, 0)
    looped = np.ones(len(ends), bool)
    looped[tree[radial.BRANCH]] = False
    for spare in np.flatnonzero(looped):
        one, other = ends[spare]
        while one != other:
            if above[one] < above[other]:
                one, other = other, one
            _, one, branch = above[one]
            looped[branch] = True
    return looped
