"""The form of a corpus of objectives. All their data is synthetic and seeded."""

from collections.abc import Callable
from typing import NamedTuple


class Case(NamedTuple):
    name: str
    fun: Callable
    bounds: list
    args: tuple
    vectorized: bool
    #: What the function contains, in a few words.
    needs: tuple


def new_corpus():
    """A list of pure cases, one of those that must stay in Python, and two ways to add to them."""
    pure, impure = [], []

    def add(name, fun, bounds, needs, args=(), vectorized=False, to=pure):
        to.append(Case(name, fun, list(bounds), tuple(args), vectorized, tuple(needs.split())))

    def case(bounds, needs, args=(), vectorized=False, to=pure):
        def register(fun):
            add(fun.__name__, fun, bounds, needs, args, vectorized, to)
            return fun

        return register

    return pure, impure, add, case
