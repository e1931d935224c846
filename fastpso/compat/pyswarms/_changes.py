"""Finds out whether an objective reads or changes its optimiser, which the kernel cannot follow."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.frontend import Untraceable


class Settings:
    """The optimiser's attributes as they are now, in a form that is quick to compare."""

    def __init__(self, optimizer: Any) -> None:
        helpers = (optimizer.top, optimizer.bh, optimizer.vh, optimizer.oh)
        pairs = [pair for pair in (optimizer.bounds, optimizer.velocity_clamp) if pair is not None]
        parts = [optimizer._attributes, optimizer.options, optimizer.oh.strategy]
        parts += [*map(vars, helpers), *pairs, *(end for pair in pairs for end in pair)]
        self._containers = [part for part in parts if isinstance(part, dict | list)]
        self._copies = [part.copy() for part in self._containers]
        self._arrays = [part for part in parts if isinstance(part, np.ndarray)]
        self._bytes = [array.tobytes() for array in self._arrays]

    def have_changed(self) -> bool:
        try:
            same = self._containers == self._copies
        except ValueError:  # an array was replaced by another
            return True
        return not same or [array.tobytes() for array in self._arrays] != self._bytes


def reads_state(optimizer: Any, trace: Callable[[], object]) -> bool:
    """Whether a pure objective reads a swarm or a history that the script holds.

    `trace` returns a cached object until something it read changes, so alter both and retrace.
    """
    if not (optimizer._lent or optimizer._history.lent):
        return False
    state, histories = vars(optimizer._swarm), optimizer._history.lists.values()
    before, fields = trace(), dict(state)
    state.update(dict.fromkeys(fields.keys() - {"n_particles", "dimensions"}))
    for history in histories:
        history.append(None)
    try:
        return trace() is not before
    except Untraceable:
        return True
    finally:
        state.update(fields)
        for history in histories:
            history.pop()
