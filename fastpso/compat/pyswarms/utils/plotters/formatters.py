"""The settings of the plots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso.compat.pyswarms._objective import Objective


@dataclass
class Designer:
    figsize: tuple[float, float] = (10, 8)
    title_fontsize: str | float = "large"
    text_fontsize: str | float = "medium"
    legend: str = "Cost"
    label: Sequence[str] = ("x-axis", "y-axis", "z-axis")
    limits: Sequence[tuple[float, float]] = ((-1, 1),) * 3
    colormap: Any = "viridis"


@dataclass
class Animator:
    interval: int = 80
    repeat_delay: int | None = None
    repeat: bool = True


@dataclass
class Mesher:
    """The landscape of `func`, on a grid with the spacing `delta`."""

    func: Callable[[np.ndarray], Any]
    delta: float = 0.001
    limits: Sequence[tuple[float, float]] = ((-1, 1),) * 2
    levels: Any = field(default_factory=lambda: np.arange(-2.0, 2.0, 0.07))
    alpha: float = 0.3

    def compute_history_3d(self, pos_history: Any, n_processes: int | None = None) -> np.ndarray:
        """The positions, each with its cost as a last coordinate."""
        frames = np.asarray(pos_history)
        with Objective(self.func, {}).spread(n_processes) as evaluate:
            return np.dstack([frames, [evaluate(frame) for frame in frames]])
