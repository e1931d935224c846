"""Proposers: methods that hand out points one by one, for the loop in `asynchronous.py`."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from fastpso.methods.surrogate import Surrogate
from fastpso.solving.overlapping import OverlappingFront, OverlappingSteps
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

    def state(self) -> dict[str, np.ndarray]:
        """With the arguments that it was made from, all that `restore` needs."""

    def restore(self, state: Mapping[str, np.ndarray]) -> None: ...


def make_proposer(
    request: Request, row: int, tolerances: np.ndarray, limit: int, spent: int
) -> Proposer:
    """`limit` is the run's most evaluations, of which `spent` have been made."""
    plan, run = request.plan_of(row), request.first_run + row % request.runs
    x0 = request.x0
    x0 = x0[row // request.runs] if x0 is not None and x0.ndim == 3 else x0
    if not isinstance(plan.method, Surrogate):
        alone = request.changed(plans=[plan], first_run=run, x0=x0)
        kind = OverlappingFront if request.functions.objectives > 1 else OverlappingSteps
        return kind(alone, tolerances, limit, spent)
    from fastpso.surrogate.search import SurrogateSearch  # SciPy is slow to import

    space, seed = request.space, (request.seed, run)
    starts = None if x0 is None else space.decode(x0)
    return SurrogateSearch(space, seed, request.sign, tolerances, starts, plan.method.step)
