"""Pictures of studies and results. Each function returns its Matplotlib axes."""

from fastpso.plots.animation import swarm
from fastpso.plots.curves import convergence, success
from fastpso.plots.distributions import box
from fastpso.plots.fronts import front
from fastpso.plots.maps import heatmap
from fastpso.plots.profiles import ecdf
from fastpso.plots.rankings import critical_difference

__all__ = [
    "box",
    "convergence",
    "critical_difference",
    "ecdf",
    "front",
    "heatmap",
    "success",
    "swarm",
]
