"""Scores, with the user's own functions, the points at which a compiled run pauses."""

from collections import Counter

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.kernels.doubts import GAVE_UP
from fastpso.objectives.python import Context
from fastpso.solving.audit import Audit
from fastpso.solving.objections import Doubt, Objection, brief
from fastpso.solving.request import Request

# Each point at which compiled code gives up costs a step, so beyond this many in a run, plus this
# share of its evaluations, Python alone is the better engine.
_TOLERABLE_FAULTS, _TOLERABLE_SHARE = 12, 0.02
_MOST_REMEMBERED = 2**16


class OverworkedError(Exception):
    """Holds the `Objection`."""


class Referee:
    """With `checks_gains`, runs also pause at each point that would be their best so far."""

    def __init__(self, request: Request, audit: Audit, checks_gains: bool) -> None:
        self._request, self._audit, self.checks_gains = request, audit, checks_gains
        self.calls = 0
        self._known: dict[tuple[bytes, Context], np.ndarray] = {}
        self._faults: Counter[int] = Counter()

    def __call__(self, raw: RawResults, rows: range) -> np.ndarray:
        request, dims = self._request, self._request.space.dims
        doubts = raw.doubts[rows.start : rows.stop]
        answers = doubts[:, dims:-2].copy()
        for k in np.flatnonzero(doubts[:, -2]).tolist():
            x, (kind, time), row = doubts[k, :dims], doubts[k, -2:], rows[k]
            context = int(time) * request.functions.moving, row // request.runs
            if kind == GAVE_UP:
                self._count_fault(row, x, raw.evaluations[row])
            own = self._own_scores(x, context)
            # Where the two agree, the compiled scores stand. Otherwise a run that has converged
            # would go on finding points that seem to beat its best by a rounding error.
            if kind == GAVE_UP or not self._audit.confirms(answers[k], own):
                with np.errstate(over="ignore"):
                    answers[k] = own
        return answers

    def _count_fault(self, row: int, x: np.ndarray, evaluations: int) -> None:
        self._faults[row] += 1
        if self._faults[row] > _TOLERABLE_FAULTS + _TOLERABLE_SHARE * evaluations:
            raise OverworkedError(
                Objection(Doubt.NEEDS_PYTHON, f"at some points, as at x = {brief(x)}")
            )

    def _own_scores(self, x: np.ndarray, context: Context) -> np.ndarray:
        key = x.tobytes(), context
        if key not in self._known:
            if len(self._known) >= _MOST_REMEMBERED:
                self._known.clear()
            self._known[key] = self._audit.score(x, context)
            self.calls += 1
        return self._known[key]
