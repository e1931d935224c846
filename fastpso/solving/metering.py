"""The functions as a local method calls them, one at a time, with one evaluation for each point."""

from collections.abc import Callable

import numpy as np

from fastpso.evaluating.evaluation import Evaluation
from fastpso.evaluating.service import Service
from fastpso.objectives.constraints import Constraint
from fastpso.objectives.functions import Functions


class Meter:
    """`pay` makes an evaluation that is not yet known."""

    def __init__(self, service: Service, pay: Callable[[np.ndarray], Evaluation]) -> None:
        self._service, self._pay = service, pay
        self._known = {each.point.tobytes(): each for each in service.start_polishing()}

    def __call__(self, x: np.ndarray) -> Evaluation:
        if (key := x.tobytes()) not in self._known:
            self._known[key] = self._pay(x)
        return self._known[key]

    def functions(self, start: np.ndarray) -> Functions:
        """They take decoded points. The one at `start` shows how many inequalities there are."""
        own, tolerances = self._service.functions, self._service.tolerances
        below = len(self(start).inequalities) + (0 if self(start).has_value else own.outcome[0])
        limits = [self._limit("inequalities", below, np.ones(below, bool), -np.inf, 1.0)]
        for tolerance in np.unique(tolerances):
            wanted = tolerances == tolerance
            limits.append(self._limit("equalities", len(tolerances), wanted, 0.0, tolerance))
        return Functions(
            lambda x: self(x).scores[0],
            constraints=tuple(each for each in limits if each.lower.size),
            feasible_only=own.feasible_only,
        )

    def _limit(
        self, part: str, size: int, wanted: np.ndarray, lower: float, tolerance: float
    ) -> Constraint:
        def values(x: np.ndarray) -> np.ndarray:
            found = self(x)
            # Where `feasible_only` kept the objective from being called, its own count as met.
            all_of_them = np.full(size, 0.0 if found.reading and not found.has_value else np.nan)
            given = getattr(found, part)[:size]
            all_of_them[: len(given)] = given
            return all_of_them[wanted]

        count = int(wanted.sum())
        return Constraint(part, values, (), np.full(count, lower), np.zeros(count), tolerance)
