"""Proposers: methods that hand out points one by one, for the loop in `asynchronous.py`."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from fastpso.backends.launch import UNLIMITED
from fastpso.methods.auto import Auto
from fastpso.methods.surrogate import Surrogate
from fastpso.solving.alongside import Alongside
from fastpso.solving.overlapping import OverlappingFront, OverlappingSteps, WholeSteps
from fastpso.solving.request import Request, plan_for

_OTHER_SEEDS = 2**129  # beyond those that a user can give
# The shares of the budget that three portfolios plan for, and then DE. With eight workers they get
# about so much, since each waits for its slowest point.
_PORTFOLIO_SHARES, _DE_SHARE = (0.5, 0.35, 0.2), 0.25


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
        if isinstance(plan.method, Auto):
            return _portfolios(alone, tolerances, limit)
        kind = OverlappingFront if request.functions.objectives > 1 else OverlappingSteps
        return kind(alone, tolerances, limit, spent)
    from fastpso.surrogate.search import SurrogateSearch  # SciPy is slow to import

    space, seed = request.space, (request.seed, run)
    starts = None if x0 is None else space.decode(x0)
    return SurrogateSearch(space, seed, request.sign, tolerances, starts, plan.method.step)


def _portfolios(request: Request, tolerances: np.ndarray, limit: int) -> Alongside:
    searches: list[OverlappingSteps] = []
    for k, share in enumerate(_PORTFOLIO_SHARES, 1):
        own = request.changed(
            seed=request.seed + k * _OTHER_SEEDS, x0=None if searches else request.x0
        )
        planned = limit if limit >= UNLIMITED // 2 else int(share * limit)
        searches.append(WholeSteps(own, tolerances, planned))
    method, size, _ = Auto.evolution_for(request.space.dims, _DE_SHARE * limit)
    plan = plan_for(method, size, request.space, request.functions, request.budget, None)
    rest = request.changed(plans=[plan], seed=request.seed + 4 * _OTHER_SEEDS, x0=None)
    return Alongside([*searches, OverlappingSteps(rest, tolerances, limit)])
