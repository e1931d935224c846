"""What the four ready-made optimisers share."""

import logging
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.compat.pyswarms._arguments import COEFFICIENTS
from fastpso.compat.pyswarms._call import Call
from fastpso.compat.pyswarms._objective import Objective
from fastpso.compat.pyswarms._rules import check_settings
from fastpso.compat.pyswarms.backend import BoundaryHandler, OptionsHandler, VelocityHandler
from fastpso.compat.pyswarms.backend.topology import Topology
from fastpso.compat.pyswarms.base._optimizer import Optimizer
from fastpso.compat.pyswarms.utils.reporter import Reporter
from fastpso.solving.progress import ProgressBar


class BuiltIn(Optimizer):
    _binary = False

    def _equip(
        self,
        top: Topology,
        vh_strategy: str,
        bh_strategy: str = "periodic",
        oh_strategy: Any = None,
    ) -> None:
        self.top = top
        self.bh = BoundaryHandler(bh_strategy)
        self.vh = VelocityHandler(vh_strategy)
        self.oh = OptionsHandler({} if oh_strategy is None else oh_strategy)
        self.name = type(self).__module__
        self.rep = Reporter(logger=logging.getLogger(self.name))
        check_settings(self)
        for key in (key for key in self.oh.strategy or () if key not in COEFFICIENTS):
            message = f"oh_strategy has the key {key!r}, but only w, c1 and c2 move the swarm"
            warnings.warn(message, UserWarning, stacklevel=3)
        # PySwarms draws its swarm twice. Doing so too gives the same start for the same seed.
        self.reset()

    def optimize(
        self,
        objective_func: Callable[..., Any],
        iters: int,
        n_processes: int | None = None,
        verbose: bool = True,
        **kwargs: Any,
    ) -> tuple[np.float64, np.ndarray]:
        """Go on from the present swarm, and return the best cost and its position.

        Args:
            objective_func: takes (particles, dimensions) and `kwargs`; gives each row a cost.
            iters: how often the swarm is evaluated, unless `ftol` stops it.
            n_processes: for an objective that runs as Python, processes that share the rows.
            verbose: log the start and the end, and show a bar for a long call in a terminal.
        """
        iters = checks.integer("iters", iters, 1)
        if n_processes is not None:
            n_processes = checks.integer("n_processes", n_processes, 1, 4096)
        objective = Objective(objective_func, kwargs, self._binary, in_place=n_processes is None)
        call = Call(self, objective, iters)
        if verbose:
            self.rep.logger.info("Optimising for %d iterations with %s", iters, self.options)
        with (
            objective.spread(n_processes) as evaluate,
            ProgressBar(None if verbose else False, type(self).__name__) as bar,
        ):
            call.run(evaluate, bar.show)
        swarm = self._swarm
        best = np.argmin(swarm.pbest_cost)
        cost, position = np.float64(swarm.pbest_cost[best]), swarm.pbest_pos[best].copy()
        if np.ndim(swarm.best_pos) == 1 and np.min(swarm.best_cost) < cost:  # from an earlier call
            cost, position = np.float64(np.min(swarm.best_cost)), swarm.best_pos.copy()
        if verbose:
            self.rep.logger.info("Finished with the cost %s at %s", cost, position)
        return cost, position
