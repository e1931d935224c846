"""`known=`: earlier evaluations, as the rows of scores that a method gets."""

from typing import Any, NamedTuple

import numpy as np

from fastpso.objectives.functions import NO_LIMITS, UNCOUNTED, Functions
from fastpso.objectives.python import constraint_values
from fastpso.solving.known_tables import read_known
from fastpso.solving.request import Request


class Scored(NamedTuple):
    """Points as a `Proposer` is told them."""

    points: np.ndarray
    scores: np.ndarray
    constraints: np.ndarray


class _Limits(NamedTuple):
    """By row: the signed constraints, and the violation that they make."""

    inequalities: np.ndarray
    equalities: np.ndarray
    violations: np.ndarray


class Known:
    """`fun` is never called at these points, and `constraints=` only if the table needs it.

    That is if it has no violations, or if its best point, tried once, is not feasible after all.
    """

    def __init__(self, given: Any, request: Request) -> None:
        functions = request.functions
        self._table = table = read_known(given, request.space, functions.objectives != 1)
        #: 0 if the table is empty.
        self.objectives = table.values.shape[1] if len(table.points) else 0
        if self.objectives and functions.objectives not in (UNCOUNTED, self.objectives):
            raise ValueError(
                f"known has {self.objectives} objectives, and fun has {functions.objectives}"
            )
        self._measured: _Limits | None = None
        if functions.separate_constraints and len(table.points):
            if table.violations is None or self._is_outdated(functions, request.sign):
                self._measured = _measure(functions, table.points)

    def scored(self, functions: Functions, tolerances: np.ndarray) -> Scored | None:
        """For the functions' present shape, which the first evaluations may change."""
        table, count = self._table, len(self._table.points)
        if not count:
            return None
        if not functions.constraints:
            return Scored(table.points, table.values, np.empty((count, 0)))
        logged = self._logged(functions)
        if functions.outcome == NO_LIMITS:
            limits = self._measured or logged
        elif table.violations is None or (table.records and logged is None):
            raise ValueError(
                "fun returns constraints in an Outcome, so known needs their `violation` as a "
                "column: 0 for a feasible point, or else the sum of the excesses"
            )
        else:
            limits = None if self._measured else logged
        if limits and limits.equalities.shape[1] == len(tolerances):
            excess = np.maximum(limits.inequalities, 0).sum(axis=1)
            misses, constraints = np.abs(limits.equalities), np.hstack(limits[:2])
        else:
            given = [table.violations, self._measured and self._measured.violations]
            excess = np.max([each for each in given if each is not None], axis=0)
            misses, constraints = np.zeros((count, len(tolerances))), np.empty((count, 0))
        scores = np.column_stack([table.values[:, 0], excess, misses, table.values[:, 1:]])
        return Scored(table.points, scores, constraints)

    def _is_outdated(self, functions: Functions, sign: float) -> bool:
        table = self._table
        assert table.violations is not None
        best = np.lexsort((sign * table.values[:, 0], table.violations))[:1]
        found = _measure(functions, table.points[best]).violations
        return not found[0] <= 1.001 * table.violations[best[0]]

    def _logged(self, functions: Functions) -> _Limits | None:
        """None unless the table is a log of as many constraints as there are now."""
        table = self._table
        shape = (len(functions.separate_constraints), *functions.outcome)
        fits = [
            (len(row.get("constraints", ())), *row.get("outcome", NO_LIMITS)) == shape
            for row in table.records or ()
        ]
        if not table.records or not any(fits):
            return None
        first, parts = table.records[fits.index(True)], []
        for name in ("inequalities", "equalities"):
            blank = [np.nan] * len(first[name])
            rows = [row[name] if len(row[name]) == len(blank) else blank for row in table.records]
            parts.append(np.array(rows, float))
        assert table.violations is not None
        return _Limits(parts[0], parts[1], table.violations)


def _measure(functions: Functions, points: np.ndarray) -> _Limits:
    below: list[list[float]] = [[] for _ in points]
    equal: list[list[float]] = [[] for _ in points]
    for point, *signed in zip(points, below, equal, strict=True):
        counts = [
            each.add_signed(constraint_values(functions, each, point).tolist(), *signed)
            for each in functions.separate_constraints
        ]
    inequalities, equalities = np.array(below), np.array(equal)
    gaps = np.hstack([inequalities, np.abs(equalities) - functions.tolerances(counts)])
    return _Limits(inequalities, equalities, np.maximum(gaps, 0).sum(axis=1))
