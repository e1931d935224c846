"""Reads a table, in any of the usual forms, into checked columns."""

import difflib
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from fastpso import checks

_YES, _NO = ("true", "yes", "1"), ("false", "no", "0")


class Table:
    """Rows in the order of `required` then `optional`, or anything with named columns."""

    def __init__(
        self, name: str, given: Any, required: Sequence[str], optional: Sequence[str] = ()
    ) -> None:
        self.name = name
        known = [*required, *optional]
        self.columns = self._columns(given, known)
        for column in required:
            if column not in self.columns:
                raise ValueError(
                    f"{name} needs the columns {', '.join(required)}, and has no {column}; "
                    f"it has {', '.join(self.columns) or 'none'}"
                )
        # Other columns are ignored, but a misspelt limit must not go unnoticed.
        absent = [column for column in optional if column not in self.columns]
        for column in self.columns.keys() - known:
            for meant in difflib.get_close_matches(column, absent, n=1, cutoff=0.75):
                raise ValueError(f"{name} has a column {column!r}. Did you mean {meant!r}?")
        lengths = {key: len(values) for key, values in self.columns.items() if key in known}
        if len(set(lengths.values())) > 1:
            raise ValueError(f"the columns of {name} must be equally long, not {lengths}")
        # Spreadsheets leave empty rows behind.
        self._rows = [
            i
            for i in range(lengths[required[0]])
            if not all(_is_blank(self.columns[key][i]) for key in lengths)
        ]
        if not self._rows:
            raise ValueError(f"{name} must have at least one row, and has none")

    def _columns(self, given: Any, known: list[str]) -> dict[str, list[Any]]:
        if isinstance(given, str | bytes | os.PathLike) or not isinstance(given, Iterable):
            raise TypeError(
                f"{self.name} must be rows, a dict of columns or a DataFrame, not "
                f"{checks.show(given)}; read a file with pandas.read_csv"
            )
        table: Any = given
        named = table.keys() if hasattr(table, "keys") else None
        if isinstance(table, np.ndarray):
            named = table.dtype.names
        if named is not None:
            return {_heading(key): self._cells(f"column {key}", table[key]) for key in named}
        rows = list(table)
        if rows and all(isinstance(row, Mapping) for row in rows):
            keys = dict.fromkeys(key for row in rows for key in row)
            return {_heading(key): [row.get(key) for row in rows] for key in keys}
        rows = [self._cells(f"row {i}", row) for i, row in enumerate(rows)]
        for i, row in enumerate(rows):
            if len(row) != len(rows[0]) or len(row) > len(known):
                raise ValueError(
                    f"row {i} of {self.name} is {checks.show(row)}, but all rows must have the "
                    f"same columns, out of {', '.join(known)}"
                )
        width = len(rows[0]) if rows else len(known)
        return {key: [row[j] for row in rows] for j, key in enumerate(known[:width])}

    def _cells(self, what: str, values: Any) -> list[Any]:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise TypeError(f"{what} of {self.name} must list values, not {checks.show(values)}")
        return list(values)

    def labels(self, column: str) -> list[Any]:
        return [label(self._place(column, i), cell) for i, cell in self._column(column)]

    def numbers(
        self, column: str, least: float = -math.inf, blank: float | None = None
    ) -> np.ndarray:
        """`blank`, if given, stands in for an empty cell or a missing column."""
        return np.array(
            [
                blank
                if blank is not None and (_is_blank(cell) or _number(cell) == blank)
                else checks.real(self._place(column, i), _number(cell), least)
                for i, cell in self._column(column)
            ]
        )

    def flags(self, column: str) -> np.ndarray:
        """True for an empty cell or a missing column."""
        words = {
            self._place(column, i): "1" if _is_blank(cell) else _heading(cell).removesuffix(".0")
            for i, cell in self._column(column)
        }
        return np.array([checks.one_of(*word, _YES + _NO) in _YES for word in words.items()])

    def _column(self, column: str) -> list[tuple[int, Any]]:
        return [
            (i, self.columns[column][i] if column in self.columns else None) for i in self._rows
        ]

    def _place(self, column: str, row: int) -> str:
        return f"{column} in row {row} of {self.name}"


def _heading(key: Any) -> str:
    return str(key).lstrip("\ufeff").strip().lower().replace(" ", "_")


def _is_blank(cell: Any) -> bool:
    return str(cell).strip() in ("", "None", "nan", "<NA>")


def _number(cell: Any) -> Any:
    """Text counts too, since that is what the csv module gives."""
    try:
        return float(cell)
    except (TypeError, ValueError):
        return cell


def label(name: str, value: Any) -> int | str:
    """7, 7.0 and "7" name the same bus or switch."""
    if isinstance(value, str) and not _is_blank(value):
        text = value.strip()
        return (
            int(text.removesuffix(".0")) if re.fullmatch(r"(0|[1-9][0-9]*)(\.0)?", text) else text
        )
    if isinstance(value, int | float | np.integer | np.floating) and float(value).is_integer():
        return int(value)
    raise ValueError(f"{name} must be a whole number or a name, not {checks.show(value)}")
