"""Proposers: methods that hand out points one by one, for the loop in `asynchronous.py`."""

from typing import Protocol

import numpy as np

from fastpso.methods.surrogate import Surrogate
from fastpso.solving.request import Request


class Proposer(Protocol):
    """One run's search. Points are decoded, a row for each, and any number may be out at once."""

    def ask(self, count: int) -> np.ndarray:
        """Up to `count` new points. Giving none while none are out ends the run."""

    def tell(self, points: np.ndarray, scores: np.ndarray, constraints: np.ndarray) -> None:
        """Any of the points that are out, in any order, or others that it never proposed.

        `scores` has rows as from `score_point`, in the user's sign, and NaN for a failure.
        `constraints` has the signed inequalities and then equalities, or NaN where not known.
        """


def check_asynchronous(request: Request) -> None:
    if not request.plans[0].on_host:
        raise ValueError(
            f'asynchronous=True needs the method "surrogate", not {request.plans[0].name!r}'
        )


def make_proposer(request: Request, row: int, tolerances: np.ndarray) -> Proposer:
    from fastpso.surrogate.search import SurrogateSearch  # SciPy is slow to import

    method = request.plan_of(row).method
    assert isinstance(method, Surrogate)
    seed = (request.seed, request.first_run + row % request.runs)
    starts = None if request.x0 is None else request.space.decode(request.x0)
    return SurrogateSearch(request.space, seed, request.sign, tolerances, starts, method.step)
