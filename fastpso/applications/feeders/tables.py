"""Reads a table, in any of the usual forms, into checked columns."""

import math
import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.reading import headings
from fastpso.reading.sheets import Sheet, read_sheet
from fastpso.reading.values import FLAGS, is_missing

_FLAGS = {**FLAGS, "1": True, "0": False}


class Table:
    """A file, rows in the order of `required` then `optional`, or anything with named columns."""

    def __init__(
        self, name: str, given: Any, required: Sequence[str], optional: Sequence[str] = ()
    ) -> None:
        self.name = name
        known = [*required, *optional]
        self._sheet: Sheet | None = None
        self.columns: dict[str, list[Any]]
        if isinstance(given, str | os.PathLike):
            self._sheet = read_sheet(Path(given).expanduser(), known, ",".join(required))
            self.name = name = f"{name} ({given})"
            self.columns, others = self._sheet.columns, list(self._sheet.others)
        else:
            columns = self._columns(given, known)
            places = headings.find_columns(name, columns, known)
            self.columns = {places[k]: c for k, c in enumerate(columns.values()) if k in places}
            others = [str(heading) for k, heading in enumerate(columns) if k not in places]
        for column in required:
            if column not in self.columns:
                raise ValueError(
                    f"{name} needs the columns {', '.join(required)}, and has no {column}; "
                    f"it has {', '.join([*self.columns, *others]) or 'none'}"
                )
        # Refuse a misspelt optional column, or its limits would be silently ignored.
        absent = [column for column in optional if column not in self.columns]
        for column in others:
            if meant := headings.nearest(column, absent):
                raise ValueError(f"{name} has a column {column!r}. Did you mean {meant!r}?")
        headings.pass_over(name, others, f"only {', '.join(known)} are read")
        lengths = {key: len(values) for key, values in self.columns.items()}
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

    def _columns(self, given: Any, known: list[str]) -> dict[Any, list[Any]]:
        if isinstance(given, bytes) or not isinstance(given, Iterable):
            raise TypeError(
                f"{self.name} must be a file's path, rows, a dict of columns or a DataFrame, not "
                f"{checks.show(given)}"
            )
        table: Any = given
        named = table.keys() if hasattr(table, "keys") else None
        if isinstance(table, np.ndarray):
            named = table.dtype.names
        if named is not None:
            return {key: self._cells(f"column {key}", table[key]) for key in named}
        rows = list(table)
        if rows and all(isinstance(row, Mapping) for row in rows):
            keys = dict.fromkeys(key for row in rows for key in row)
            return {key: [row.get(key) for row in rows] for key in keys}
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
        cells = self._column(column)
        if self._sheet:  # a spreadsheet may format the integer label 7 as 7.00
            integral = re.compile(rf"(\d+)[{self._sheet.mark}]0+")
            cells = [(i, found[1] if (found := integral.fullmatch(c)) else c) for i, c in cells]
        return [label(self._place(column, i), cell) for i, cell in cells]

    def numbers(
        self, column: str, least: float = -math.inf, blank: float | None = None
    ) -> np.ndarray:
        """`blank`, if given, stands in for an empty cell or a missing column."""
        cells = ((i, self._number(column, i, cell)) for i, cell in self._column(column))
        return np.array(
            [
                blank
                if blank is not None and (_has_no_value(cell) or cell == blank)
                else checks.real(self._place(column, i), cell, least)
                for i, cell in cells
            ]
        )

    def _number(self, column: str, row: int, cell: Any) -> Any:
        """The cell as a number if possible, even from text, which the csv module gives."""
        if self._sheet and cell and (number := self._sheet.number(column, row)) is not None:
            return number
        try:
            return float(cell)
        except (TypeError, ValueError):
            return cell

    def flags(self, column: str) -> np.ndarray:
        """True for an empty cell or a missing column."""
        flags = []
        for i, cell in self._column(column):
            word = "1" if _has_no_value(cell) else re.sub(r"[.,]0+$", "", str(cell).strip().lower())
            if word not in _FLAGS:
                raise ValueError(
                    f"{self._place(column, i)} must be true, false, yes, no, 1 or 0, not "
                    f"{checks.show(cell)}"
                )
            flags.append(_FLAGS[word])
        return np.array(flags)

    def _column(self, column: str) -> list[tuple[int, Any]]:
        return [
            (i, self.columns[column][i] if column in self.columns else None) for i in self._rows
        ]

    def _place(self, column: str, row: int) -> str:
        if self._sheet:
            return self._sheet.place(column, row)
        return f"{column} in row {row} of {self.name}"


def _is_blank(cell: Any) -> bool:
    return str(cell).strip() in ("", "None", "nan", "<NA>")


def _has_no_value(cell: Any) -> bool:
    """Also true of NA and the like, which `_is_blank` accepts as names of buses."""
    return is_missing(text := str(cell).strip()) or text.lower() == "none"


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


def find(wanted: int | str, labels: Collection[Any]) -> Any:
    """`wanted`, or if it is absent, the one label that matches it apart from letter case."""
    if wanted in labels:
        return wanted
    alike = [each for each in labels if str(each).casefold() == str(wanted).casefold()]
    return alike[0] if len(alike) == 1 else wanted
