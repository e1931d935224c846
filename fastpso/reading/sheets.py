"""The one reader of table files: it finds the header, the rows and the decimal mark."""

import contextlib
import math
import re
import unicodedata
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from fastpso.reading import values
from fastpso.reading.headings import find_columns, folded, nearest
from fastpso.reading.records import Record, read_records
from fastpso.reading.text import read_text, warn_of_guess

_PROSE = re.compile(r"[^\W\d]{2}\S*\s+\S*\w")
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt|somme|suma|totale|totaal)\W*", re.I)
Columns = dict[str, list[str]]


@dataclass(frozen=True)
class Sheet:
    """Cells are text, and a missing value is empty."""

    path: Path
    #: The line of each row.
    lines: list[int]
    #: The known columns, under their proper names.
    columns: Columns
    #: The other columns, under their headings.
    others: Columns
    mark: str

    def number(self, column: str, row: int) -> int | float | None:
        """None if the cell does not look like a number."""
        return values.parse_number(self.place(column, row), self.columns[column][row], self.mark)

    def place(self, column: str, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}: {column}"


def read_sheet(path: Path, names: Collection[str], example: str) -> Sheet:
    """`names` are the columns to look for, and `example` is a header for messages."""
    text, guessed = read_text(path)
    known = set(map(folded, names))
    separator, records = read_records(path, unicodedata.normalize("NFKC", text), known)
    if not records:
        raise ValueError(f"{path} is empty: it needs a header, such as {example}, and rows")
    header, *rows = records
    # NumPy puts a # before the first heading. Before any other, it marks a column of notes.
    headings = ["" if k and cell.startswith("#") else cell for k, cell in enumerate(header.cells)]
    places = find_columns(f"{path}, line {header.line}: the header", headings, names)
    if not places:
        hints = (f" Did you mean {name!r}?" for c in header.cells if (name := nearest(c, names)))
        raise ValueError(
            f"{path}, line {header.line}: found {', '.join(map(repr, header.cells[:8]))}, and no "
            f"header with a known column.{next(hints, '')} The header must come first, such as "
            f"{example}"
        )
    # Files that were joined end to end repeat their header.
    rows = [row for row in rows if row.cells != header.cells]
    if rows and _has_only_units(rows[0], places):
        del rows[0]
    _drop_footnotes(path, rows, len(places))
    for row in rows:
        _check_width(path, header, row, places)
    used = [(row.line, row.cells[place]) for row in rows for place in places]
    mark = _decimal_mark(path, separator, used)
    if len(rows) > 2 and _is_total(rows, places, mark):
        warnings.warn(f"{path}, line {rows.pop().line}: passing over the totals", stacklevel=2)
    columns = {
        name: ["" if values.is_missing(cell) else cell for cell in _column(rows, place)]
        for place, name in places.items()
    }
    for line, cell in used if guessed else ():
        if not values.with_plain_minus(cell).isascii() and not values.is_missing(cell):
            warn_of_guess(path, line, cell)
            break
    lines = [row.line for row in rows]
    others = _other_columns(header, rows, places)
    return Sheet(path, lines, columns, others, mark)


def _column(rows: list[Record], place: int) -> list[str]:
    return [row.cells[place] if place < len(row.cells) else "" for row in rows]


def _has_only_units(row: Record, places: dict[int, str]) -> bool:
    """Whether each cell is blank, a dash, or the unit that ends its column's name, as in p_kw."""
    cells = {name: _column([row], place)[0] for place, name in places.items()}
    units = (folded(cell) in ("", *name.split("_")[1:][-1:]) for name, cell in cells.items())
    return any(cells.values()) and all(units)


def _is_total(rows: list[Record], places: dict[int, str], mark: str) -> bool:
    """Whether the last row is labelled as a total, and is the sum of at least one column."""
    if not _TOTAL.fullmatch(next(filter(None, rows[-1].cells))):
        return False
    for place in places:
        with contextlib.suppress(ValueError):  # a bad number is reported when its cell is used
            *above, last = (values.parse_number("", cell, mark) for cell in _column(rows, place))
            if last and math.isclose(last, sum(filter(None, above)), rel_tol=1e-3):
                return True
    return False


def _drop_footnotes(path: Path, rows: list[Record], columns: int) -> None:
    """Removes lines of prose below the table, such as its source, with a warning."""
    while columns > 1 and rows and not any(rows[-1].cells[1:]) and _PROSE.search(rows[-1].cells[0]):
        note = rows.pop()
        message = f"{path}, line {note.line}: passing over {note.cells[0]!r}, as a note"
        warnings.warn(message, stacklevel=2)


def _check_width(path: Path, header: Record, row: Record, places: dict[int, str]) -> None:
    """Too few or too many cells may mean that values have slipped into the wrong columns."""
    if len(row.cells) <= max(places):
        raise ValueError(
            f"{path}, line {row.line}: it has {len(row.cells)} cells for {max(places) + 1} keys; "
            "keep the separators around empty cells"
        )
    last = max(place for place, cell in enumerate(header.cells) if cell)
    if not any(row.cells[last + 1 :]):
        return
    for cell in filter(values.is_number, row.cells[max(places) + 1 :]):
        raise ValueError(
            f"{path}, line {row.line}: it has more cells than the header on line {header.line}, "
            f"and {cell!r} belongs to no known column. With decimal commas, separate cells by "
            "semicolons"
        )


def _other_columns(header: Record, rows: list[Record], places: dict[int, str]) -> Columns:
    others = {}
    for place in range(max(len(record.cells) for record in (header, *rows))):
        heading, *cells = _column([header, *rows], place)
        # pandas and R write the rows' numbers in a first column without a heading.
        index = place == 0 and not heading and all(map(str.isdigit, cells))
        if place not in places and not index and (heading or any(cells)):
            others[heading or f"column {place + 1}"] = cells
    return others


def _decimal_mark(path: Path, separator: str, used: list[tuple[int, str]]) -> str:
    """The decimal mark of the numbers. If none shows it, semicolons imply a decimal comma."""
    mark = values.decimal_mark(cell for _, cell in used) or {";": ",", ",": "."}.get(separator)
    for line, cell in () if mark else used:
        if values.is_ambiguous(cell) and "." in cell:
            message = (
                f"{path}, line {line}: {cell!r} is read with a decimal point; if that separates "
                "thousands, save the file without it"
            )
            warnings.warn(message, stacklevel=2)
            break
    return mark or "."
