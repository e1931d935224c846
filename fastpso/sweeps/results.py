"""Finished runs: in chunks as they arrive, and laid out by setting and run."""

from dataclasses import dataclass

import numpy as np

from fastpso.common import checks
from fastpso.sweeps.outline import Outline

# A data frame of the runs, and the sorting for their statistics, take about this much more.
_TABLE_BYTES_PER_ROW = 120


@dataclass(frozen=True, eq=False)
class Chunk:
    """Some finished runs. `columns` has a row for each, under the names of `column_shapes`."""

    setting: np.ndarray
    run: np.ndarray
    columns: dict[str, np.ndarray]
    engine: str

    def __len__(self) -> int:
        return len(self.run)

    def only(self, rows: np.ndarray) -> "Chunk":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Chunk(self.setting[rows], self.run[rows], columns, self.engine)

    def renumbered(self, places: np.ndarray) -> "Chunk":
        """For another grid, in which setting k stands at `places[k]`."""
        return Chunk(places[self.setting], self.run, self.columns, self.engine)

    @classmethod
    def joined(cls, chunks: list["Chunk"]) -> "Chunk":
        """The chunks must have the same engine, and columns of the same shapes."""
        if len(chunks) == 1:
            return chunks[0]
        return cls(
            np.concatenate([chunk.setting for chunk in chunks]),
            np.concatenate([chunk.run for chunk in chunks]),
            {name: np.concatenate([c.columns[name] for c in chunks]) for name in chunks[0].columns},
            chunks[0].engine,
        )


def column_shapes(outline: Outline) -> dict[str, tuple[np.dtype, tuple[int, ...]]]:
    real, integral = np.dtype(float), np.dtype(np.int64)
    shapes: dict[str, tuple[np.dtype, tuple[int, ...]]] = {
        "fun": (real, ()),
        "violation": (real, ()),
        "nit": (integral, ()),
        "nfev": (integral, ()),
        "reached": (np.dtype(bool), ()),
    }
    if outline.moving:
        shapes["tracking"] = (real, ())
    shapes["x"] = (np.dtype(outline.dtype), (outline.dims,))
    if outline.history_points:
        shapes["history_fun"] = (real, (outline.history_points,))
        shapes["history_nfev"] = (integral, (outline.history_points,))
    return shapes


def bytes_per_row(outline: Outline) -> int:
    return sum(
        kind.itemsize * int(np.prod(shape)) for kind, shape in column_shapes(outline).values()
    )


def check_fits(settings: int, runs: int, row_bytes: int, advice: str) -> None:
    what = f"the results of {settings:,} settings x {runs:,} runs = {settings * runs:,} runs"
    checks.fits_in_memory(what, settings * runs * (row_bytes + _TABLE_BYTES_PER_ROW), advice)


class RunTable:
    """Arrays as [setting, run, ...], with NaN or zero for the runs that have not finished."""

    def __init__(self, outline: Outline) -> None:
        size = (outline.settings, outline.runs)
        self.columns = {
            name: np.full((*size, *shape), np.nan if kind.kind == "f" else 0, kind)
            for name, (kind, shape) in column_shapes(outline).items()
        }
        self.engine_names = [""]
        self.engines = np.zeros(size, np.int8)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    @property
    def finished(self) -> np.ndarray:
        return self.engines > 0

    def add(self, chunk: Chunk) -> None:
        for name, values in chunk.columns.items():
            # A problem with fewer variables than the largest fills only the start of its x.
            within = [slice(size) for size in values.shape[1:]]
            self.columns[name][:, :, *within][chunk.setting, chunk.run] = values
        if chunk.engine not in self.engine_names:
            self.engine_names.append(chunk.engine)
        self.engines[chunk.setting, chunk.run] = self.engine_names.index(chunk.engine)


Results = RunTable  # the name under which pickles of earlier releases look for it
