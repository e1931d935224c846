"""`auto`, and how it chooses. docs/methods.md has the measurements behind each rule."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from fastpso.common import checks
from fastpso.kernels.methods import auto
from fastpso.kernels.problem import PERMUTATION
from fastpso.methods.anneal import Anneal
from fastpso.methods.base import Conditions, Method, Pick, Plan, make_plan
from fastpso.methods.binary import BinaryPSO
from fastpso.methods.cmaes import CMAES, search_plan, usual_size
from fastpso.methods.evolution import DE, LSHADE
from fastpso.methods.surrogate import Surrogate, unfit_for_surrogate
from fastpso.methods.velocity import PSO
from fastpso.space.box import Space

_MOST_FOR_BFGS = 2000  # its matrix then takes 32 MB for each run
_MOST_FOR_A_TRACKING_SWARM = 3
_ITEMS_FOR_EACH_OTHER_VARIABLE = 10
_SHORT_BUDGET_FOR_BITS = 300  # evaluations for each bit
# The surrogate's budget: this much for each variable, within these limits.
_SMALL_BUDGET_EACH, _SMALL_BUDGETS = 100, (300, 1000)
_MOST_FOR_A_SURROGATE = 50  # variables
# Its budget in an asynchronous call, where the other methods do less well.
_ASYNCHRONOUS_EACH, _ASYNCHRONOUS_BUDGETS = 600, (1000, 5000)


def _iteration_size(dims: int) -> int:
    """With the default 1,000 iterations, a run gets 5,000 evaluations for each variable or more."""
    return max(32, 5 * dims)


def _evaluations(conditions: Conditions, dims: int) -> float:
    iterations = math.inf if conditions.max_iter is None else conditions.max_iter + 1
    return min(conditions.max_evals or math.inf, iterations * _iteration_size(dims))


def _variables(space: Space) -> int:
    return len(np.unique(space.block_starts()))


def _suits_surrogate(space: Space, conditions: Conditions) -> bool:
    is_few = _variables(space) <= _MOST_FOR_A_SURROGATE
    return is_few and not unfit_for_surrogate(space, conditions)


def _is_mostly_orders(space: Space) -> bool:
    items = space.kinds == PERMUTATION
    others = len(np.unique(space.block_starts()[~items]))
    return bool(items.sum() >= max(1, _ITEMS_FOR_EACH_OTHER_VARIABLE * others))


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Looks at the problem, and runs what has measured best on its kind.

    For most that is a portfolio of line searches, BFGS, CMA-ES and differential evolution. The
    result has the choice in `method` and `method_reason`, and what found the point in `phase`.

    step_lengths: how many points BFGS tries at once along its direction. With 8 workers or more,
        4 gets there sooner, with more evaluations.
    """

    name = "auto"
    kernel = auto.Auto
    least_particles = 4
    is_asynchronous = True

    step_lengths: int = 1

    def _check(self) -> None:
        checks.integer("step_lengths", self.step_lengths, 1, 16)

    def _pick(self, space: Space, conditions: Conditions) -> Pick:
        choose = self._best_asynchronous if conditions.asynchronous else self._best_for
        method, particles, reason = choose(space, conditions)
        particles = particles or method._default_particles(space.dims)
        rule = {"constraint_rule": self.constraint_rule, "penalty": self.penalty}
        method = dataclasses.replace(method, **rule)  # type: ignore[arg-type]
        return Pick(method, max(particles, conditions.start_points * (not method.on_host)), reason)

    def _plan_in_python(self, space: Space, conditions: Conditions) -> Plan | None:
        least, most = _SMALL_BUDGETS
        small = min(max(_SMALL_BUDGET_EACH * _variables(space), least), most)
        is_small = (conditions.max_evals or math.inf) <= small
        if not (is_small and conditions.point_by_point and self == Auto()):
            return None
        if not _suits_surrogate(space, conditions):
            return None
        plan = make_plan(Surrogate(), None, space, conditions)
        plan.reason = f"the function runs as Python, and max_evals is at most {small:,}"
        if conditions.max_iter is not None or conditions.patience is not None:
            # They count the portfolio's iterations, whatever runs.
            size = plan.values["iteration_size"] = _iteration_size(space.dims)
            plan.starting_size = max(plan.starting_size, usual_size(space.dims))
            plan.slots = max(plan.starting_size, size)
        return plan

    def _best_asynchronous(self, space: Space, conditions: Conditions) -> Pick:
        variables = _variables(space)
        suits_portfolio = self._best_for(space, conditions).method is self
        suits_portfolio &= not conditions.constrained
        least, most = _ASYNCHRONOUS_BUDGETS
        most = min(max(_ASYNCHRONOUS_EACH * variables, least), most) if suits_portfolio else most
        # An iteration of the surrogate is a single point, which no one means by these limits.
        counts_iterations = conditions.max_iter is not None or conditions.patience is not None
        is_small = (conditions.max_evals or 0) <= most and not counts_iterations
        fits = _suits_surrogate(space, conditions)
        if is_small and fits and self.constraint_rule == "feasibility":
            return Pick(Surrogate(), None, "it is asynchronous, and the budget is not large")
        if suits_portfolio:
            return Pick(
                self, None, "it is asynchronous, so three portfolios and DE share the workers"
            )
        return self.evolution_for(space.dims, _evaluations(conditions, space.dims))

    @staticmethod
    def evolution_for(dims: int, evaluations: float) -> Pick:
        """The search that never waits for a point, for large budgets."""
        size = max(16, int(0.4 * math.sqrt(min(evaluations, 1000 * _iteration_size(dims)))))
        greedy = DE(strategy="randtobest1bin", F=(0.5, 1.0))
        return Pick(greedy, size, "it is asynchronous; the population is sized to the budget")

    def _best_for(self, space: Space, conditions: Conditions) -> Pick:
        dims, evaluations = space.dims, _evaluations(conditions, space.dims)
        if _is_mostly_orders(space):
            return Pick(Anneal(), None, "the problem is mainly to find a permutation")
        if conditions.moving:
            tracker = PSO() if dims <= _MOST_FOR_A_TRACKING_SWARM else CMAES()
            return Pick(tracker, None, "the objective moves")
        if evaluations < math.inf and conditions.constrained:
            size = max(12, min(int(math.sqrt(evaluations / 10) * dims**0.25), 50 * dims))
            tuned = LSHADE(F=0.6, CR=0.9, elite=0.2, archive=1.5)
            return Pick(tuned, size, "there are constraints; the population is sized to the budget")
        if evaluations < math.inf and space.bits.all():
            if evaluations < _SHORT_BUDGET_FOR_BITS * dims:
                return Pick(BinaryPSO(), None, "every variable is a bit, and the budget is short")
            return Pick(LSHADE(), None, "every variable is a bit, and the budget is ample")
        if conditions.constrained:
            return Pick(self, None, "CMA-ES with restarts, for constraints and no known budget")
        searches = "line searches, BFGS" if _has_bfgs(space) else "line searches"
        return Pick(self, None, f"a portfolio of {searches}, CMA-ES and DE")

    def _default_particles(self, dims: int) -> int:
        return usual_size(dims)

    def _plan(self, particles: int, space: Space) -> Plan:
        plan = search_plan(self.kernel, particles, space, diagonal=None)
        plan.values["has_bfgs"] = _has_bfgs(space)
        plan.values["step_lengths"] = int(self.step_lengths)
        plan.values["iteration_size"] = _iteration_size(space.dims)
        plan.phases = auto.PHASES
        return plan


def _has_bfgs(space: Space) -> bool:
    return space.dims <= _MOST_FOR_BFGS
