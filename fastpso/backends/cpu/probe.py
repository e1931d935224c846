"""Evaluates a compiled objective at chosen points, outside any run."""

import numpy as np

from fastpso.backends.cpu.programs import compiled_objective
from fastpso.backends.cpu.states import States
from fastpso.backends.launch import KernelArguments, Launch


class Probe:
    def __init__(self, launch: Launch, most_points: int) -> None:
        self._objective = compiled_objective(launch.evaluator.kernel, launch.objective_layout)
        traits, values = launch.evaluator.traits, {**launch.values, "n": most_points}
        if traits.arms_switch is not None:
            values["data"] = values["data"].copy()
            values["data"][traits.arms_switch] = 1
        self.most_points, self.arms = most_points, traits.arms
        self.width = launch.values["record"] - launch.values["dims"]
        self._arguments = KernelArguments(launch.objective_layout, values)
        self._cells = self._arguments.cells.ctypes.data
        self._state = States(self._arguments, 1)
        self._state.write("active", np.ones(most_points))
        self._input = "snapped" if launch.values["discrete"] else "x"

    def scores(self, points: np.ndarray, time: int = 0, setting: int = 0) -> np.ndarray | None:
        """A row for each point, or None if the user's function might raise at one."""
        state, (count, dims) = self._state, points.shape
        state.write(self._input, points.T)
        for name, value in {
            "span": count,
            "recorded": time,
            "setting": setting,
            "fault": 0,
        }.items():
            state.write(name, value)
        self.repeat()
        return None if state.read("fault") else state.read("x")[dims:, :count].T

    def repeat(self) -> None:
        """Evaluate the last points again."""
        self._objective.call(self._cells, self._state.address)

    def branches(self, count: int) -> np.ndarray:
        """A boolean [point, arm] array: which arms of the objective's branches each point took."""
        return self._state.read("scratch", rows=self.arms)[:, :count].T != 0
