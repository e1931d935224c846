"""What a backend is given, and what it fills in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fastpso.compiler import ir, source
from fastpso.compiler.layout import CELL, DTYPES, MOST_LANES, Layout, Measures, size_of
from fastpso.compiler.lowering import lower
from fastpso.kernels import exchange, integers, language, trees
from fastpso.kernels import math as kernel_math
from fastpso.kernels.run import Run
from fastpso.kernels.swarm import FAULT, FRESH, RUNNING
from fastpso.objectives.functions import Evaluator

UNLIMITED = 2**62
_NUMBER_TYPES = set(DTYPES.values())
_PLACEHOLDER = np.zeros(MOST_LANES, np.uint64)
_TEXT_NAMES = {
    **vars(language),
    **vars(kernel_math),
    **vars(integers),
    **vars(exchange),
    **vars(trees),
}


def lower_objective(kernel: Callable[..., None] | str, layout: Layout) -> ir.Module:
    if isinstance(kernel, str):
        return lower(source.from_text(kernel, _TEXT_NAMES, "<objective>"), layout)
    return lower(kernel, layout)


@dataclass(frozen=True, eq=False)
class Launch:
    """`rows` runs of one kernel. `values` has its options, constants and shared arrays by name."""

    layout: Layout
    values: dict[str, Any]
    evaluator: Evaluator
    rows: int
    #: Given a batch's rows, it returns the `answers` to their doubts; see kernels/doubts.py.
    referee: Callable[["RawResults", range], np.ndarray] | None = None

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(DTYPES[self.layout.real])

    @cached_property
    def objective_layout(self) -> Layout:
        """A layout that is the same for every method, so that all share one compiled objective."""
        options = {"discrete": self.values["discrete"], "lanes": self.layout.lanes}
        return Layout(Run, self.layout.real, options)

    @cached_property
    def measures(self) -> Measures:
        return self.layout.measure(self.values)

    @property
    def state_bytes(self) -> int:
        return self.measures.state_bytes


class KernelArguments:
    """A launch's values, packed in 8-byte cells. `place` gives an array's address on the device."""

    def __init__(
        self,
        layout: Layout,
        values: Mapping[str, Any],
        place: Callable[[str, np.ndarray], int] | None = None,
        measures: Measures | None = None,
    ) -> None:
        self.layout = layout
        measures = measures or layout.measure(values)
        self.cells = measures.cells.copy()
        self.extents, self.state_bytes = measures.extents, measures.state_bytes
        self._arrays: dict[str, np.ndarray] = {}
        self._place = place or (lambda _, array: array.__array_interface__["data"][0])
        self._settable, shared_cells = _settable(layout)
        self._typed = {dtype: self.cells.view(dtype) for dtype in _NUMBER_TYPES}
        # Masked-off lanes read entry 0 even of an empty array, so empty arrays point at a dummy.
        self._empty = self._place("", _PLACEHOLDER)
        self.cells[shared_cells] = self._empty
        self.update(values)

    @np.errstate(over="ignore")
    def update(self, values: Mapping[str, Any]) -> None:
        for name in values.keys() & self._settable.keys():
            is_constant, dtype, index = self._settable[name]
            if is_constant:
                self._typed[dtype][index] = values[name]
            else:
                array = self._arrays[name] = np.ascontiguousarray(values[name], dtype)
                self.cells[index] = self._place(name, array) if array.size else self._empty


@lru_cache(maxsize=256)
def _settable(layout: Layout) -> tuple[dict[str, tuple[bool, Any, int]], np.ndarray]:
    """Whether each field is a constant, its type and its index; and the shared arrays' cells."""
    fields: dict[str, tuple[bool, Any, int]] = {
        each.name: (True, DTYPES[each.kind], each.cell * CELL // size_of(each.kind))
        for each in layout.placed("constant")
    }
    shared = layout.placed("shared")
    fields |= {each.name: (False, DTYPES[each.kind], each.cell) for each in shared}
    return fields, np.array([each.cell for each in shared], np.intp)


@dataclass(eq=False)
class RawResults:
    """Each row's best so far, with values in the minimising sign."""

    x: np.ndarray
    value: np.ndarray
    violation: np.ndarray
    iterations: np.ndarray
    evaluations: np.ndarray
    status: np.ndarray
    tracking: np.ndarray
    #: [row, slot, record] if the launch reports it, with NaN in slots that hold no member.
    population: np.ndarray
    #: For a method with phases, the one that found each row's best.
    phase: np.ndarray
    #: With a referee, the candidate at which each row has paused.
    doubts: np.ndarray
    #: For each batch of rows, its history arrays by name, as [iteration, row, ...].
    histories: list[dict[str, np.ndarray]] = field(default_factory=list)
    stopped_by: str | None = None  # "time", "callback" or "interrupt"
    #: How many evaluations failed and were skipped, and why the first did.
    failures: int = 0
    first_failure: str = ""

    @classmethod
    def blank(cls, launch: Launch) -> "RawResults":
        rows, dtype = launch.rows, launch.dtype
        reported = rows if launch.values.get("reports_population") else 0
        return cls(
            x=np.full((rows, launch.values["dims"]), np.nan, dtype),
            value=np.full(rows, np.nan, dtype),
            violation=np.full(rows, np.nan, dtype),
            iterations=np.zeros(rows, np.int64),
            evaluations=np.zeros(rows, np.int64),
            status=np.full(rows, FRESH, np.int32),
            tracking=np.full(rows if launch.values["moving"] else 0, np.nan, dtype),
            population=np.full(
                (reported, launch.values["n"], launch.values["record"]), np.nan, dtype
            ),
            phase=np.full(rows if launch.layout.state_class.has_phases else 0, -1, np.int32),
            doubts=np.zeros((rows if launch.referee else 0, launch.values["record"] + 2), dtype),
        )

    @staticmethod
    def bytes_per_row(dims: int, dtype: np.dtype) -> int:
        return (dims + 3) * dtype.itemsize + 20

    def buffers(self) -> dict[str, np.ndarray]:
        """The result arrays, keyed by their field names in the kernels."""
        return {
            f"out_{k}": array for k, array in vars(self).items() if isinstance(array, np.ndarray)
        }

    def unfinished(self, rows: slice = slice(None)) -> np.ndarray:
        return self.status[rows] <= RUNNING

    def faults(self) -> np.ndarray:
        return (self.status == FAULT).nonzero()[0]

    def best_row(self, rows: slice = slice(None)) -> int:
        """The best row by violation and then value, counted from the start of `rows`."""
        violation = self.violation[rows]
        if len(violation) == 1:
            return 0
        contenders = np.flatnonzero(violation == np.fmin.reduce(violation))
        if not len(contenders):
            return 0
        return int(contenders[np.argmin(self.value[rows][contenders])])
