"""The moving functions of Birge's PSOt toolbox, with the iteration in place of its clock."""

import numpy as np

from fastpso.problems.fixed_dimension import ripple
from fastpso.problems.recipe import fixed

# The time step of an iteration. It keeps f6_linear_dyn's optimum in the box for 1,200 iterations.
TIME_STEP = 0.05
_BOX = [(-30, 30)] * 2


@fixed(_BOX, None, 0, moving=True)
def f6_linear_dyn(x: np.ndarray, iteration: float) -> float:
    travelled = 0.5 * TIME_STEP * iteration
    return ripple(x[0] - travelled, x[1] - travelled)


@fixed(_BOX, None, 0, moving=True)
def f6_spiral_dyn(x: np.ndarray, iteration: float) -> float:
    t = TIME_STEP * iteration
    return ripple(x[0] - 0.1 * t * np.cos(t), x[1] - 0.1 * t * np.sin(t))


@fixed(_BOX, None, None, moving=True)
def f6_bubbles_dyn(x: np.ndarray, iteration: float) -> float:
    angle = TIME_STEP * iteration / 10
    first = np.abs(np.cos(angle)) * (ripple(x[0] + 8, x[1] + 8) - 0.5)
    second = np.abs(np.sin(angle)) * (ripple(x[0] - 8, x[1] - 8) - 0.5)
    return 2 * (first + second)
