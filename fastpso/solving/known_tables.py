"""Reads what `known=` is given, a frame, a CSV file or a log, into arrays."""

import math
import numbers
import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.evaluating import log_format
from fastpso.evaluating.log import describe_variables
from fastpso.reading import values as cells
from fastpso.reading.headings import find_columns, nearest, plain
from fastpso.reading.sheets import read_sheet
from fastpso.space.box import Space
from fastpso.variables import position

_MOST_OBJECTIVES = 64
# A number that a spreadsheet has rounded may miss a bound or an option by this share.
_ROUNDING = 1e-6
_INFINITY = re.compile(r"([+-]?)(inf|infinity|∞)", re.IGNORECASE)
Variable = dict[str, Any]


@dataclass(frozen=True, eq=False)
class KnownTable:
    """Its rows that lie within the bounds. What is missing is NaN."""

    #: Decoded.
    points: np.ndarray
    #: [row, objective], in the user's sign.
    values: np.ndarray
    #: None if the table has no such column.
    violations: np.ndarray | None
    #: If it is a log, each row's whole record.
    records: list[log_format.Row] | None


@dataclass(frozen=True)
class _Columns:
    """Cells by column name. Those of a CSV file are text, with the decimal mark `mark`."""

    source: str
    cells: Mapping[str, Sequence[Any]]
    others: Sequence[str]
    row_name: Callable[[int], str] = "row {}".format
    mark: str = "."

    def place(self, name: str, row: int) -> str:
        return f"{self.source}, {self.row_name(row)}: {name}"

    def number(self, name: str, row: int) -> float | None:
        """NaN for an empty cell, and None for one that is no number."""
        cell = self.cells[name][row]
        if isinstance(cell, numbers.Real | np.bool_):
            return float(cell)
        if _is_blank(cell):
            return math.nan
        if not isinstance(cell, str):
            return float(cell) if hasattr(cell, "__float__") and not np.ndim(cell) else None
        if infinite := _INFINITY.fullmatch(cells.with_plain_minus(cell.strip())):
            return -math.inf if infinite[1] == "-" else math.inf
        return cells.parse_number(self.place(name, row), cell.strip(), self.mark)

    def numbers(self, name: str, takes_flags: bool = False) -> np.ndarray:
        column = self.cells[name]
        if all(type(cell) is float for cell in column):
            return np.array(column)
        found = np.empty(len(column))
        for row, cell in enumerate(column):
            number = self.number(name, row)
            if number is None and takes_flags:
                number = cells.FLAGS.get(str(cell).lower())
            if number is None:
                raise ValueError(
                    f"{self.place(name, row)} must be a number, not {checks.show(cell)}"
                )
            found[row] = number
        return found


def read_known(given: Any, space: Space, finds_front: bool) -> KnownTable:
    variables = describe_variables(space)
    goals = [f"fun{k}" for k in range(_MOST_OBJECTIVES)] if finds_front else ["fun"]
    # As in `load_log`, a variable gives way to the table's own columns.
    own = {*goals, *log_format.OWN_COLUMNS}
    names = [each["name"] + "_" * (each["name"] in own) for each in variables]
    needed = [*names, *goals[: 1 + finds_front]]
    table, records = _load(given, needed, [*names, *goals, "violation"])
    if not any(map(len, table.cells.values())):
        return KnownTable(np.empty((0, space.dims), space.dtype), np.empty((0, 1)), None, None)
    _check_columns(table, needed)
    x = [_read_variable(table, *each, space) for each in zip(names, variables, strict=True)]
    inside = _rows_inside(table, names, x)
    goals = goals[: next((k for k, name in enumerate(goals) if name not in table.cells), None)]
    violations = table.numbers("violation") if "violation" in table.cells else None
    for row in np.flatnonzero(violations < 0)[:1] if violations is not None else ():
        raise ValueError(f"{table.place('violation', row)} must be 0 if feasible, or else above 0")
    points = np.zeros((inside.sum(), space.dims), space.dtype)
    points[:, space.x_of(np.arange(space.dims))] = np.column_stack(x)[inside]
    return KnownTable(
        points,
        np.column_stack([table.numbers(name) for name in goals])[inside],
        None if violations is None else violations[inside],
        records and [records[row] for row in np.flatnonzero(inside)],
    )


def _load(
    given: Any, needed: list[str], wanted: list[str]
) -> tuple[_Columns, list[log_format.Row] | None]:
    if isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        if not path.is_file():
            raise FileNotFoundError(f"known is {str(path)!r}, but there is no such file")
        if log_format.is_log(path):
            log = log_format.read_log(path)
            log.rows = [row for row in log.rows if not row.get("retried")]
            return _named(str(path), log.columns(), wanted, "evaluation {}".format), log.rows
        sheet = read_sheet(path, wanted, ",".join(needed))
        lines = sheet.lines
        return _Columns(
            str(path),
            sheet.columns,
            list(sheet.others),
            lambda row: f"line {lines[row]}",
            sheet.mark,
        ), None
    if fields := getattr(getattr(given, "dtype", None), "names", None):
        given = {name: given[name] for name in fields}
    elif hasattr(given, "reset_index") and hasattr(given, "columns"):
        levels = [name for name in given.index.names if name not in (None, *given.columns)]
        given = given.reset_index(levels) if levels else given
    if isinstance(given, Sequence) and all(isinstance(each, Mapping) for each in given):
        keys = dict.fromkeys(key for each in given for key in each)
        given = {key: [each.get(key) for each in given] for key in keys}
    if not hasattr(given, "columns") and not isinstance(given, Mapping):
        raise TypeError(
            "known must be a data frame, a dict of columns, a list of dicts, or the name of a CSV "
            f"file or of a log, not {checks.show(given)}"
        )
    headings = getattr(given, "column_names", getattr(given, "columns", given))
    return _named("known", {name: given[name] for name in headings}, wanted), None


def _named(source: str, given: dict[Any, Any], wanted: list[str], *row_name: Any) -> _Columns:
    headings, columns = list(given), {}
    places = find_columns(source, headings, wanted)
    for place, name in places.items():
        column = given[headings[place]]
        if isinstance(column, str) or not hasattr(column, "__len__") or hasattr(column, "columns"):
            raise TypeError(f"{source}[{name!r}] must be one column, not {checks.show(column)}")
        to_list = getattr(column, "tolist", getattr(column, "to_pylist", None))
        columns[name] = to_list() if to_list else list(column)
    if len(lengths := {len(column) for column in columns.values()}) > 1:
        raise ValueError(f"the columns of {source} differ in length: {sorted(lengths)}")
    others = [str(heading) for place, heading in enumerate(headings) if place not in places]
    if others and not columns:
        _check_columns(_Columns(source, columns, others), wanted[:1])
    return _Columns(source, columns, others, *row_name)


def _check_columns(table: _Columns, needed: list[str]) -> None:
    if missing := [name for name in needed if name not in table.cells]:
        guesses = [(each, name) for each in table.others if (name := nearest(each, missing))]
        raise ValueError(
            f"{table.source} has no column for {', '.join(map(repr, missing))}: it needs one for "
            f"each variable and for the value, and has {checks.show([*table.cells, *table.others])}"
            + "".join(f". Is {each!r} meant for {name!r}?" for each, name in guesses[:1])
        )


def _read_variable(table: _Columns, name: str, variable: Variable, space: Space) -> np.ndarray:
    """The variable's entries of x, with NaN where a cell is outside its bounds."""
    rows = range(len(table.cells[name]))
    if variable["kind"] == "permutation":
        return np.array([_order(table, name, row, variable["size"]) for row in rows])
    if variable["kind"] == "choice" and "numbers" not in variable:
        assert space.form
        parts = space.form.parts
        part = next(
            p for p in parts if variable["name"] == (p.name if space.form.names else f"x{p.start}")
        )
        return np.array(
            [_option(table, name, row, part.options, variable["options"]) for row in rows]
        )
    found = table.numbers(name, takes_flags=variable["kind"] == "integer")
    if variable["kind"] == "choice":
        allowed = np.array(variable["numbers"])
        kept = allowed[np.searchsorted(allowed[:-1] / 2 + allowed[1:] / 2, found)]
        slack = _ROUNDING * np.abs(kept)
    elif variable["kind"] == "integer":
        kept, slack = found.round().clip(variable["low"], variable["high"]), np.array(_ROUNDING)
    else:
        kept = found.clip(variable["low"], variable["high"])
        slack = _ROUNDING * np.minimum(np.abs(kept), variable["high"] - variable["low"] or np.inf)
    return np.where(np.abs(found - kept) <= slack, kept, np.nan)


def _order(table: _Columns, name: str, row: int, size: int) -> np.ndarray:
    cell = table.cells[name][row]
    if _is_blank(cell):
        return np.full(size, np.nan)
    items = list(map(int, re.findall(r"\b\d+", cell))) if isinstance(cell, str) else cell
    if np.shape(items) != (size,) or sorted(items) != list(range(size)):
        raise ValueError(
            f"{table.place(name, row)} must be a permutation of 0 to {size - 1}, not "
            f"{checks.show(cell)}"
        )
    return np.array(items, float)


def _option(
    table: _Columns, name: str, row: int, options: Sequence[Any], labels: Sequence[Any]
) -> float:
    """The option's number. A cell may hold the option, its label in a log, or either as text."""
    cell = table.cells[name][row]
    for known in (options, labels):
        if (found := position(known, cell)) is not None:
            return found
    texts = [[plain(option), plain(label)] for option, label in zip(options, labels, strict=True)]
    if _is_blank(cell):
        matches = [[k for k, option in enumerate(options) if _is_blank(option)]]
    else:
        text = plain(cell)
        number = table.number(name, row) if any(map(_is_number, options)) else None
        flag = cells.FLAGS.get(text.lower(), {"1": True, "0": False}.get(text))
        matches = [
            [k for k, forms in enumerate(texts) if text in forms],
            [k for k, option in enumerate(options) if _is_number(option) and option == number],
            [k for k, forms in enumerate(texts) if text.casefold() in map(str.casefold, forms)],
            [k for k, option in enumerate(options) if flag is not None and option is flag],
        ]
    first: list[int] = next(filter(None, matches), [])
    if len(first) > 1:
        alike = " or ".join(checks.show(options[k]) for k in first)
        raise ValueError(f"{table.place(name, row)} is {checks.show(cell)}, which may be {alike}")
    return first[0] if first else math.nan


def _is_number(option: Any) -> bool:
    return type(option) in (int, float)


def _is_blank(cell: Any) -> bool:
    """None, NaN and pandas' NA, or the text of those."""
    return cell is None or cells.is_missing(str(cell).strip())


def _rows_inside(table: _Columns, names: list[str], x: list[np.ndarray]) -> np.ndarray:
    """Warns of the others, which a table has after its bounds were narrowed."""
    outside = np.column_stack([np.isnan(each).reshape(len(each), -1).any(axis=1) for each in x])
    inside: Any = ~outside.any(axis=1)
    if not inside.all():
        row, column = np.argwhere(outside)[0]
        cell = table.cells[names[column]][row]
        found = "is empty" if _is_blank(cell) else f"is {checks.show(cell)}, outside its bounds"
        first = f"{table.place(names[column], row)} {found}"
        if not inside.any():
            raise ValueError(f"{first}, and no row of known lies within the bounds")
        message = f"{first}; passing over {np.sum(~inside):,} of the {len(inside):,} known points"
        warnings.warn(message, stacklevel=2)
    return inside
