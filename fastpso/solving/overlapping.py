"""Runs a kernel method whose steps overlap, so that no worker waits for the slowest of a step.

Candidates are handed out in order. When another is wanted and none is left, the step ends with the
scores that have come in, and the rest count as failed. A score that comes later still competes for
its slot in the population. That suits the methods whose whole memory of a slot is its member. In
the methods for fronts, all candidates compete with all members, so it joins the next step instead.
"""

import dataclasses
from collections.abc import Mapping

import numpy as np

from fastpso.backends.launch import UNLIMITED
from fastpso.solving.options import Budget
from fastpso.solving.request import Request
from fastpso.solving.standing import minimised, with_signs
from fastpso.solving.stepped import SteppedRun, outside_functions

#: In `state`, the kernel's own fields have names that start with this.
KERNEL = "kernel_"
_NO_SLOT = -1
_ADOPTED = ("adopted", "adopted_scores")


@dataclasses.dataclass
class _Ledger:
    #: This step's scores so far, and how many of its candidates have been handed out.
    scores: np.ndarray
    handed: int
    #: The points that are out: decoded, as search coordinates, and their slots and steps.
    points: np.ndarray
    coordinates: np.ndarray
    slots: np.ndarray
    steps: np.ndarray
    #: Points from a log or a table, and their scores.
    adopted: np.ndarray
    adopted_scores: np.ndarray
    #: The evaluations that count against the budget, finished or not.
    spent: int


class OverlappingSteps:
    """A `Proposer` for one run. `limit` is its most evaluations, of which some may be `spent`."""

    waits_for_all = False

    def __init__(
        self, request: Request, tolerances: np.ndarray, limit: int, spent: int = 0
    ) -> None:
        functions, dims, size = request.functions, request.space.dims, request.plans[0].slots
        # The caller ends the run, so the kernel gets room for all that may be handed out.
        budget = Budget(max_evals=limit + 2 * size if limit < UNLIMITED // 2 else None)
        constrained, objectives = bool(functions.constraints), functions.objectives
        outside = outside_functions(constrained, functions.feasible_only, objectives)
        self._request = request.changed(functions=outside, budget=budget, runs=1)
        self._run = SteppedRun(self._request, tolerances)
        width = objectives + (1 + len(tolerances)) * constrained
        none, no_points = np.zeros(0, np.int64), np.zeros((0, dims), request.space.dtype)
        scores = np.full((size, width), np.nan)
        out = no_points, no_points, none, none
        self._ledger = _Ledger(scores, 0, *out, no_points, scores[:0].copy(), spent)

    @property
    def step_size(self) -> int:
        """How many candidates can be handed out before a step has to end."""
        return self._left() or self._request.plans[0].slots

    def ask(self, count: int) -> np.ndarray:
        ledger, run, before = self._ledger, self._run, len(self._ledger.points)
        while len(ledger.points) < before + count and not run.done:
            if not self._left():
                if self.waits_for_all and len(ledger.points):
                    break
                self._end_step()
                continue
            slot, point = ledger.handed, run.candidates()[ledger.handed]
            ledger.handed += 1
            if (k := _find(ledger.adopted, point)) is not None:
                ledger.scores[slot] = ledger.adopted_scores[k]
                _drop(ledger, _ADOPTED, k)
                continue
            ledger.points = np.vstack([ledger.points, point])
            ledger.coordinates = np.vstack([ledger.coordinates, run.read("x")[: len(point), slot]])
            ledger.slots = np.append(ledger.slots, slot)
            ledger.steps = np.append(ledger.steps, run.read("step"))
            ledger.spent += 1
        return ledger.points[before:].copy()

    def tell(self, points: np.ndarray, scores: np.ndarray, constraints: np.ndarray) -> None:
        ledger, step, strangers = self._ledger, self._run.read("step"), []
        for j, point in enumerate(points):
            if (k := _find(ledger.points, point)) is None:
                strangers.append(j)
                continue
            if ledger.steps[k] == step:
                ledger.scores[ledger.slots[k]] = scores[j]
            else:
                self._take_late(k, scores[[j]])
            _drop(ledger, ("points", "coordinates", "slots", "steps"), k)
        if strangers:
            self._adopt(points[strangers], scores[strangers])

    def waits_for(self, point: np.ndarray) -> bool:
        return _find(self._ledger.points, point) is not None

    def state(self) -> dict[str, np.ndarray]:
        own = {name: np.array(value) for name, value in vars(self._ledger).items()}
        return own | {KERNEL + name: value for name, value in self._run.state().items()}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for name in vars(self._ledger):
            setattr(
                self._ledger, name, state[name].copy() if state[name].ndim else int(state[name])
            )
        self.continue_from(
            {k.removeprefix(KERNEL): v for k, v in state.items() if k.startswith(KERNEL)}
        )

    def continue_from(self, kernel_state: Mapping[str, np.ndarray]) -> None:
        """Take over from a `SteppedRun` of the same plan."""
        self._run.restore(kernel_state)

    def _left(self) -> int:
        return self._run.count - self._ledger.handed

    def _take_late(self, k: int, scores: np.ndarray) -> None:
        """For point k of those that are out."""
        ledger = self._ledger
        if ledger.slots[k] != _NO_SLOT:
            self._offer(ledger.slots[[k]], self._records(ledger.coordinates[[k]], scores))

    def _adopt(self, points: np.ndarray, scores: np.ndarray) -> None:
        _keep_adopted(self._ledger, points, scores)
        if self._run.read("step"):
            self._offer(*self._dealt(points, scores))

    def _end_step(self) -> None:
        ledger, run = self._ledger, self._run
        step, best = run.read("step"), min(self._ranks(run.read("population")))
        if not step and len(ledger.adopted):
            self._start_from_adopted()
        self._tell_step()
        if step and min(self._ranks(run.read("population"))) > best:
            # The method has restarted, and points from before would draw it back.
            ledger.slots[ledger.steps < step] = _NO_SLOT

    def _tell_step(self) -> None:
        ledger, run = self._ledger, self._run
        if not self.waits_for_all:
            run.write("evaluations", ledger.spent - run.count)
        run.tell_scores(ledger.scores[: run.count])
        ledger.scores[:], ledger.handed = np.nan, 0

    def _start_from_adopted(self) -> None:
        """The better of them take the places of first candidates, and so move on at once."""
        ledger, dims, x = self._ledger, self._request.space.dims, self._run.read("x")
        first = self._records(x[:dims].T, ledger.scores)
        self._keep_better(first, *self._dealt(ledger.adopted, ledger.adopted_scores))
        x[:dims], ledger.scores[:] = first[:dims], with_signs(self._request, first[dims:].T)
        self._run.write("x", x)

    def _dealt(self, points: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Slots in turn, as the points of a log had them. The best few alone would be too alike."""
        space, size = self._request.space, self._request.plans[0].starting_size
        return np.arange(len(points)) % size, self._records(
            space.encode(space.x_of(points)), scores
        )

    def _offer(self, slots: np.ndarray, records: np.ndarray) -> None:
        population = self._run.read("population")
        self._keep_better(population, slots, records)
        self._run.write("population", population)

    @np.errstate(over="ignore")
    def _keep_better(self, grid: np.ndarray, slots: np.ndarray, records: np.ndarray) -> None:
        held = self._ranks(grid)
        for slot, record, rank in zip(slots, records.T, self._ranks(records), strict=True):
            if rank < held[slot]:
                grid[:, slot], held[slot] = record, rank

    def _records(self, coordinates: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Columns of a population, as the driver would make them."""
        passed_over = self._request.functions.feasible_only & (scores[:, 1:2].sum(axis=1) > 0)
        failed = np.isnan(scores[:, 0]) & ~passed_over
        cleaned = minimised(self._request, np.where(failed[:, None], np.nan, scores))
        return np.hstack([coordinates, cleaned]).T

    @np.errstate(all="ignore")
    def _ranks(self, grid: np.ndarray) -> list[tuple[float, float]]:
        """For each column, a pair that orders it as the run's constraint rule does."""
        value, *limits = grid[self._request.space.dims :]
        broken, rules = np.zeros_like(value), self._request.plans[0].values
        if limits:
            slack = self._run.read("slack")[:, None]
            broken = limits[0] + np.maximum(
                np.reshape(limits[1:], (-1, len(value))) - slack, 0
            ).sum(0)
        if rules["constraint_rule"] == "penalty":
            value = np.fmin(np.where(broken > 0, value + rules["penalty"] * broken, value), np.inf)
            broken = np.zeros_like(value)
        return list(zip(broken.tolist(), value.tolist(), strict=True))


class WholeSteps(OverlappingSteps):
    """Hands out no more than a step's candidates until all have scores, so it suits any method."""

    waits_for_all = True

    def _adopt(self, points: np.ndarray, scores: np.ndarray) -> None:
        _keep_adopted(self._ledger, points, scores)

    def _end_step(self) -> None:
        ledger, run = self._ledger, self._run
        # If the adopted points had any of the first candidates, the search is replaying its log.
        if not run.read("step") and len(ledger.adopted) and ledger.spent == run.count:
            self._start_from_adopted()
        self._tell_step()


class OverlappingFront(OverlappingSteps):
    """Late points wait with the adopted ones, and each takes the place of a candidate."""

    def _left(self) -> int:
        return max(super()._left() - len(self._ledger.adopted), 0)

    def _take_late(self, k: int, scores: np.ndarray) -> None:
        self._adopt(self._ledger.points[[k]], scores)

    def _adopt(self, points: np.ndarray, scores: np.ndarray) -> None:
        _keep_adopted(self._ledger, points, scores)

    def _end_step(self) -> None:
        ledger, space, x = self._ledger, self._request.space, self._run.read("x")
        is_free = np.isnan(ledger.scores[: self._run.count]).all(axis=1)
        free = np.flatnonzero(is_free)[: len(ledger.adopted)]
        if taken := len(free):
            x[: space.dims, free] = space.encode(space.x_of(ledger.adopted[:taken])).T
            ledger.scores[free] = ledger.adopted_scores[:taken]
            _drop(ledger, _ADOPTED, slice(taken))
            self._run.write("x", x)
        self._tell_step()


def _keep_adopted(ledger: _Ledger, points: np.ndarray, scores: np.ndarray) -> None:
    ledger.adopted = np.vstack([ledger.adopted, points])
    ledger.adopted_scores = np.vstack([ledger.adopted_scores, scores])


def _find(rows: np.ndarray, point: np.ndarray) -> int | None:
    return next(iter(np.flatnonzero((rows == point).all(axis=1)).tolist()), None)


def _drop(ledger: _Ledger, names: tuple[str, ...], k: int | slice) -> None:
    for name in names:
        setattr(ledger, name, np.delete(getattr(ledger, name), k, axis=0))
