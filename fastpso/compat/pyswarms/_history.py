"""The five histories. Positions and velocities are rebuilt from the logs when first read."""

import numpy as np

from fastpso.compat.pyswarms._flight import Log
from fastpso.kernels.compat.pyswarms import BEST_COST, MEAN_COST

FRAMES = ("pos_history", "velocity_history")
NAMES = ("cost_history", "mean_pbest_history", "mean_neighbor_history", *FRAMES)


class History:
    #: Whether the user's script has been given a list, which it might read during a call.
    lent = False

    def __init__(self) -> None:
        self.lists: dict[str, list] = {name: [] for name in NAMES}
        #: Whether the script has a position or velocity list, which can then no longer be lazy.
        self.watched = False
        self._logs: list[Log] = []
        self._latest: Log | None = None
        self._summarised = 0

    def follow(self, log: Log, best_cost: float | None = None) -> None:
        """Appends the log's new rows. `best_cost` is the objective's own value of the last best."""
        if log is not self._latest:
            self._latest, self._summarised = log, 0
            self._logs.append(log)
        rows = log.table[self._summarised : log.length]
        self._summarised = log.length
        costs = rows[:, BEST_COST]
        if best_cost is not None:
            earlier = log.request.plans[0].values["given_best_cost"]
            costs = np.where(costs == costs[-1], best_cost, costs.clip(best_cost, earlier))
        as_list = list(costs)
        self.lists["cost_history"] += as_list
        self.lists["mean_neighbor_history"] += as_list
        self.lists["mean_pbest_history"] += list(rows[:, MEAN_COST])

    def close(self) -> None:
        """Marks the latest log as complete."""
        self._latest = None
        if self.watched:
            self.replay()

    def replay(self) -> None:
        for log in self._logs:
            for position, velocity in log.new_frames():
                self.lists["pos_history"].append(position)
                self.lists["velocity_history"].append(velocity)
        self._logs = [self._latest] if self._latest else []

    def __getstate__(self) -> dict[str, object]:
        """Pickles the frames and not the logs, which another release might replay differently."""
        self.replay()
        return {**vars(self), "_logs": [], "_latest": None}
