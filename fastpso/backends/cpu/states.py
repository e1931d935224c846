"""The memory of runs, with access to its fields from NumPy."""

import numpy as np

from fastpso.backends.launch import KernelArguments
from fastpso.compiler.layout import ALIGNMENT, CELL, DTYPES


class States:
    def __init__(self, arguments: KernelArguments, count: int) -> None:
        self._arguments = arguments
        size = count * arguments.state_bytes
        memory = np.zeros(size + ALIGNMENT, np.uint8)
        start = -memory.ctypes.data % ALIGNMENT
        self.bytes = memory[start : start + size].reshape(count, arguments.state_bytes)
        self.address: int = self.bytes.ctypes.data

    @property
    def names(self) -> list[str]:
        """The names of the fields that persist between steps."""
        fields = self._arguments.layout.placed("scalar", "vector", "grid")
        return [field.name for field in fields if not field.is_window]

    def _view(self, name: str, run: int) -> np.ndarray:
        field = self._arguments.layout.fields[name]
        if field.place == "scalar":
            return np.ndarray((), DTYPES[field.kind], self.bytes[run], field.cell * CELL)
        extent = self._arguments.extents[name]
        lanes = self._arguments.layout.lanes
        shape = (extent.slots // lanes, extent.rows, lanes)
        return np.ndarray(shape, DTYPES[field.kind], self.bytes[run], extent.offset).swapaxes(0, 1)

    def read(self, name: str, run: int = 0, rows: int | None = None) -> np.ndarray:
        """A copy: a number, a vector, or [row, slot]. Arrays come without their padding."""
        view = self._view(name, run)
        place = self._arguments.layout.fields[name].place
        if place == "scalar":
            return view.copy()
        view = view[:rows]
        table = view.reshape(len(view), view.shape[1] * view.shape[2])
        table = table[:, : self._arguments.extents[name].length].copy()
        return table if place == "grid" else table[0]

    def write(self, name: str, value: np.ndarray | float, run: int = 0) -> None:
        """An array may be smaller than the field, and then fills its first rows and slots."""
        view = self._view(name, run)
        if view.ndim == 0:
            view[...] = value
            return
        table = view.reshape(len(view), view.shape[1] * view.shape[2]).copy()
        given = np.atleast_2d(value)
        table[: given.shape[0], : given.shape[1]] = given
        view[...] = table.reshape(view.shape)
