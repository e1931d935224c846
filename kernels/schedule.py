"""Numbers that change over a run's budget."""

from fastpso.kernels.language import fma
from fastpso.kernels.swarm import Swarm


def progress(s: Swarm) -> float:
    """The share of the budget that is spent, in iterations or evaluations, whichever ends first."""
    by_iterations = float(s.iteration) / float(max(s.horizon - 1, 1))
    return min(max(by_iterations, float(s.evaluations) / float(s.max_evals)), 1.0)


def scheduled(spent: float, start: float, end: float, bend: float) -> float:
    """A straight line if `bend` is 0, and a parabola that arrives flat if it is 1."""
    return fma(start - end, (1.0 - spent) * fma(-bend, spent, 1.0), end)
