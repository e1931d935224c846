"""One run with any number of points out at once, whose scores come back in any order."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.objectives.python import python_evaluator
from fastpso.solving.overlapping import OverlappingSteps
from fastpso.solving.proposers import make_proposer
from fastpso.solving.request import Request
from fastpso.solving.standing import with_signs
from fastpso.solving.stepped import SteppedRun, fill_scores
from fastpso.solving.tally import Tally

_RESULTS = ("x", "value", "violation", "iterations", "evaluations", "status", "population")


class OpenRun:
    """Nothing here is checked. `earlier` is the same run, as far as it has gone in whole steps."""

    def __init__(
        self, request: Request, tolerances: Any, earlier: SteppedRun | None = None
    ) -> None:
        self.request, self.tolerances = request, np.asarray(tolerances, float)
        launch = request.launch(python_evaluator(None, self.tolerances))
        self.raw = RawResults.blank(launch)
        self._tally = Tally(request, launch, self.raw)
        self._width = launch.values["record"] - request.space.dims
        spent = int(earlier.raw.evaluations[0]) if earlier else 0
        self._proposer = make_proposer(request, 0, self.tolerances, self._tally.limit, spent)
        #: The points that are out, oldest first.
        self.out = np.zeros((0, request.space.dims), request.space.dtype)
        self._continues = False
        if earlier:
            self._take_over(earlier)

    def _take_over(self, earlier: SteppedRun) -> None:
        for name in _RESULTS:
            setattr(self.raw, name, getattr(earlier.raw, name).copy())
        if self.request.functions.objectives == 1:
            self.raw.population = self.raw.population[:0]
        is_same = self.request.plans[0].method == earlier.request.plans[0].method
        if is_same and isinstance(self._proposer, OverlappingSteps):
            self._proposer.continue_from(earlier.state())
            self._continues = True
        elif self.raw.evaluations[0]:
            best = with_signs(self.request, earlier.read("best")[self.request.space.dims :].T)
            self._proposer.tell(self.raw.x.copy(), best.astype(float), np.empty((1, 0)))

    def lend(self, points: np.ndarray) -> None:
        """Count as out the candidates that the earlier run had handed out."""
        self.out = self._proposer.ask(len(points)) if self._continues else points

    @property
    def done(self) -> bool:
        return not self._tally.is_open(0)

    @property
    def step_size(self) -> int:
        if isinstance(self._proposer, OverlappingSteps):
            return self._proposer.step_size
        return self.request.plans[0].particles

    def ask(self, count: int) -> np.ndarray:
        """Fewer if the budget, or the method, has no more for now."""
        room = self._tally.limit - int(self.raw.evaluations[0]) - len(self.out)
        points = self._proposer.ask(min(count, room)) if room > 0 else self.out[:0]
        self.out = np.vstack([self.out, points])
        if count and not len(self.out):
            self._tally.end_idle(0)
        return points.copy()

    def tell(self, rows: Any, values: np.ndarray, inequalities: Any, equalities: Any) -> None:
        """`rows` are places in `out`."""
        points, scores = self.out[rows], np.empty((len(values), self._width))
        fill_scores(self.request.functions, scores, values, inequalities, equalities)
        self.out = np.delete(self.out, rows, axis=0)
        for point, own in zip(points, scores, strict=True):
            self._tally.count(0, point, own)
        signed = [] if inequalities is None else [inequalities, equalities]
        self._proposer.tell(points, scores, np.hstack([scores[:, :0], *signed]))

    def state(self) -> dict[str, np.ndarray]:
        own = {f"run_{name}": getattr(self.raw, name).copy() for name in _RESULTS}
        own |= {"run_gain": np.array(self._tally.gains[0], float), "out": self.out}
        return own | self._proposer.state()

    def restore(self, state: Mapping[str, Any]) -> None:
        for name in _RESULTS:
            setattr(self.raw, name, state[f"run_{name}"].copy())
        iteration, violation, value = state["run_gain"].tolist()
        self._tally.gains[0], self.out = (int(iteration), violation, value), state["out"]
        self._proposer.restore({name: np.asarray(value) for name, value in state.items()})
