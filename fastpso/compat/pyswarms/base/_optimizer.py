"""What all optimisers have: a swarm, and its histories."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastpso.common import checks
from fastpso.compat.pyswarms import _arguments
from fastpso.compat.pyswarms._history import FRAMES, NAMES, History
from fastpso.compat.pyswarms.backend.swarms import Swarm


class ToHistory(NamedTuple):
    best_cost: float
    mean_pbest_cost: float
    mean_neighbor_cost: float
    position: np.ndarray
    velocity: np.ndarray


class _Current:
    """An attribute that is brought up to date when read, even by an objective during a run.

    The tracer refuses descriptors, so such an objective never has a stale value compiled in.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def _home(self, optimizer: "Optimizer") -> dict[str, Any]:
        if optimizer._catch_up:
            optimizer._catch_up()
        if self._name == "swarm":
            optimizer._lent = True
        else:
            optimizer._history.lent = True
        if self._name in FRAMES:
            optimizer._history.replay()
            optimizer._history.watched = True
        return optimizer._history.lists if self._name in NAMES else optimizer._attributes

    def __get__(self, optimizer: "Optimizer | None", owner: type) -> Any:
        return self if optimizer is None else self._home(optimizer)[self._name]

    def __set__(self, optimizer: "Optimizer", value: Any) -> None:
        self._home(optimizer)[self._name] = value


def topology_option(key: str) -> Any:
    """An attribute that stands for an entry of `options`."""
    return property(
        lambda self: self.options[key],
        lambda self, value: setattr(self, "options", {**self.options, key: value}),
    )


class _Attributes:
    """A plain base, through which `Optimizer` reaches the real `__dict__` that it overrides."""


class Optimizer(_Attributes, ABC):
    ToHistory = ToHistory

    swarm = _Current()
    cost_history = _Current()
    mean_pbest_history = _Current()
    mean_neighbor_history = _Current()
    pos_history = _Current()
    velocity_history = _Current()

    #: How the last call ran: "cpu-simd", "python" (the objective) or "numpy" (everything).
    engine = ""
    engine_reason = ""
    _catch_up: Callable[[], None] | None = None
    #: Whether the user's script has been given `swarm`, and might use it during a call.
    _lent = False
    #: The objective that `swarm.best_cost` came from, if that is known.
    _last_objective: Any = None
    _attributes: Any = vars(_Attributes)["__dict__"]

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        """Fills in the lazy histories first, so that `vars(optimizer)` has them as in PySwarms."""
        if "_history" in self._attributes:
            self._attributes.update({name: getattr(self, name) for name in NAMES})
        return self._attributes

    def __getstate__(self) -> dict[str, Any]:
        """Leaves out functions, which may not pickle, and the lists that `_history` also holds."""
        if self._catch_up:
            self._catch_up()
        left_out = (*NAMES, "_last_objective", "_catch_up")
        return {name: item for name, item in self._attributes.items() if name not in left_out}

    @property
    def _swarm(self) -> Swarm:
        return self._attributes["swarm"]

    def __init__(
        self,
        n_particles: int,
        dimensions: int,
        options: dict[str, Any],
        velocity_clamp: Any,
        ftol: float,
        ftol_iter: int,
        init_pos: Any,
    ) -> None:
        self.n_particles = checks.integer("n_particles", n_particles, 1)
        self.dimensions = checks.integer("dimensions", dimensions, 1)
        self.swarm_size = (self.n_particles, self.dimensions)
        self.options = options
        self.velocity_clamp = velocity_clamp
        self.ftol = ftol
        self.ftol_iter = _arguments.calm_iterations(ftol_iter)
        self.init_pos = init_pos
        self._history = History()  # a subclass may have a `reset` of its own
        self.reset()

    @abstractmethod
    def optimize(self, objective_func: Callable[..., Any], iters: int) -> Any:
        """Return the best cost and its position."""

    @abstractmethod
    def _new_swarm(self) -> Swarm: ...

    def reset(self) -> None:
        """Draw a new swarm, and forget the histories."""
        self._history = History()
        self.swarm = self._new_swarm()
        self._lent, self._last_objective = False, None

    def _populate_history(self, hist: Any) -> None:
        entries = (getattr(hist, name) for name in ToHistory._fields)
        for name, entry in zip(NAMES, entries, strict=True):
            getattr(self, name).append(entry)
