"""The record of a call's evaluations: their shape, their failures, and the log."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.evaluating.evaluation import Evaluation
from fastpso.evaluating.log import Log
from fastpso.objectives.functions import UNCOUNTED, Functions, Shape
from fastpso.objectives.outputs import ShapeError
from fastpso.objectives.python import violation_of
from fastpso.objectives.readings import Reading, Readings

# After so many evaluations without a finite value, the guessed shape is taken for the true one.
_MOST_UNSETTLED = 10_000


class Ledger:
    """No call is spent on counting objectives or constraints: their shape begins as a guess.

    Until a reading settles it, evaluations are remembered, so that a search that was planned for
    another shape can start again without repeating them.
    """

    def __init__(self, functions: Functions, log: Log | None, remembers: bool) -> None:
        self.log, self._remembers = log, remembers or log is not None
        self._is_counted = functions.objectives != UNCOUNTED
        self._has_readings = self.is_settled = False
        equalities = (int(np.sum(c.lower == c.upper)) for c in functions.separate_constraints)
        self.functions = functions
        self._adopt(Shape(functions.objectives or 2, tuple(equalities), functions.outcome))
        self.history = log.evaluations() if log else []
        self.failures = sum(each.reading is None for each in self.history)
        self.first_failure = next((each.error for each in self.history if each.error), "")
        for each in self.history:
            if each.reading:
                self._learn_from_log(each.reading)
        self.rescore()

    def _learn_from_log(self, reading: Reading) -> None:
        try:
            self.learn(reading)
        except ShapeError as error:
            found = reading.shape
            raise ValueError(
                f"the log is of another problem, with {found.objectives} objective(s) and "
                f"{len(found.equalities)} entries in constraints. Give another log"
            ) from error

    def _adopt(self, shape: Shape) -> None:
        functions = self.functions
        if shape.outcome != functions.outcome:
            functions = functions.with_outcome(*shape.outcome)
        if shape.objectives != functions.objectives:
            functions = dataclasses.replace(functions, objectives=shape.objectives)
        self.shape, self.functions = shape, functions
        self.tolerances = functions.tolerances(shape.equalities)
        self.width = shape.objectives + (1 + len(self.tolerances) if functions.constraints else 0)

    @property
    def objectives(self) -> int:
        """`UNCOUNTED` while their number is a guess."""
        return self.shape.objectives if self._is_counted else UNCOUNTED

    @property
    def remembers(self) -> bool:
        return self._remembers or not self.is_settled

    def learn(self, reading: Reading | Readings) -> bool:
        """Whether the reading changes the shape. Raises if it contradicts an earlier one."""
        known, found = self.shape, reading.shape
        if self.is_settled and found == known:
            return False
        shows_outcome = reading.shows_outcome
        shape = Shape(
            found.objectives or known.objectives,
            found.equalities,
            found.outcome if shows_outcome else known.outcome,
        )
        if shape != known:
            if (
                self.is_settled
                or len(shape.equalities) != len(known.equalities)
                or (self._has_readings and shape.equalities != known.equalities)
                or (self._is_counted and shape.objectives != known.objectives)
                or (shape.objectives == 1) != (known.objectives == 1)
            ):
                raise ShapeError(known.difference(shape))
            self._adopt(shape)
        self._has_readings = True
        self._is_counted = self._is_counted or found.objectives > 0
        self.is_settled = self.is_settled or shows_outcome or len(self.history) > _MOST_UNSETTLED
        return shape != known

    def scores_of(self, reading: Reading | None) -> np.ndarray:
        return np.array(reading.scores(self.functions)) if reading else np.full(self.width, np.nan)

    def rescore(self) -> None:
        for each in self.history:
            each.scores = self.scores_of(each.reading)

    def violation(self, scores: np.ndarray) -> float:
        return violation_of(scores[: self.width + 1 - self.shape.objectives], self.tolerances)

    def write(
        self, evaluations: Sequence[Evaluation], trace: str = "", retry: bool = False
    ) -> None:
        if self.log and evaluations:
            self.log.add(
                [(each, self.violation(each.scores)) for each in evaluations], trace, retry
            )

    def count_failures(self, raw: RawResults) -> None:
        raw.failures, raw.first_failure = self.failures, self.first_failure
