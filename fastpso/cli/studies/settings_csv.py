"""A table file with a header of grid keys, and one setting in each row."""

import math
import re
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

from fastpso import problems
from fastpso.cli.parsing import parse_value
from fastpso.methods.base import REGISTRY
from fastpso.reading import headings, values
from fastpso.reading.sheets import Sheet, read_sheet
from fastpso.sweeps.design import grid_keys

_WORDS = re.compile(r"[A-Za-z][\w -]*")
_KEYS_ARE_LISTED = "`fastpso list METHOD` names the parameters"


def read_settings(path: Path, fixed: Collection[str] = ()) -> list[dict[str, Any]]:
    """An empty cell leaves its key at the default. `fixed` has the options that cannot vary."""
    keys = grid_keys()
    sheet = read_sheet(path, keys, "w,c1")
    if not sheet.lines:
        raise ValueError(f"{path} needs a header of keys, such as w,c1, and a row for each setting")
    for heading, cells in sheet.others.items():
        _check_is_no_key(path, heading, cells, keys, fixed)
    headings.pass_over(str(path), list(sheet.others), _KEYS_ARE_LISTED)
    settings = [
        {key: _value(sheet, key, row) for key, cells in sheet.columns.items() if cells[row]}
        for row in range(len(sheet.lines))
    ]
    if {} in settings:
        line = sheet.lines[settings.index({})]
        warnings.warn(
            f"{path}, line {line}: it sets nothing, so it runs the defaults", stacklevel=2
        )
    return settings


def _check_is_no_key(
    path: Path, heading: str, cells: list[str], keys: list[str], fixed: Collection[str]
) -> None:
    """Refuses an unknown column that looks like a parameter, so that it is not ignored."""
    if headings.is_for_people(heading):
        return
    if headings.folded(heading) in map(headings.folded, fixed):
        raise ValueError(f"{path}: {heading} cannot vary in a sweep: set it in the study's file")
    filled = [cell for cell in cells if not values.is_missing(cell)]
    counts_rows = len(cells) > 2 and cells == [str(k + 1) for k in range(len(cells))]
    numeric = filled and all(map(values.is_number, filled)) and not counts_rows
    if numeric or headings.nearest(heading, keys):
        meant = headings.nearest(heading, keys, cutoff=0.6)
        hint = f" Did you mean {meant!r}?" if meant else ""
        raise ValueError(
            f"{path}: unknown key {heading!r}.{hint} {_KEYS_ARE_LISTED}; to keep a column as a "
            "note, begin its heading with #"
        )


def _value(sheet: Sheet, key: str, row: int) -> Any:
    if (number := sheet.number(key, row)) is not None:
        return number
    cell, place = sheet.columns[key][row], sheet.place(key, row)
    if _WORDS.fullmatch(cell):
        return _word(key, cell)
    if key == "problem":
        return cell
    if sheet.mark == "," and re.search(r"\d,\d", cell):
        raise ValueError(f"{place} is {cell!r}: write a pair with points, as in (0.9, 0.4)")
    value = parse_value(values.with_plain_minus(cell))
    if type(value) in (int, float) and math.isfinite(value):  # such as an accountant's (0.25)
        raise ValueError(f"{place} is {cell!r}: write a plain number, with a minus if negative")
    return value


def _word(key: str, cell: str) -> Any:
    """Turns spellings such as L-SHADE and Von Neumann into fastpso's lower-case names."""
    word = re.sub(r"[ -]+", "_", cell.lower())
    names = REGISTRY if key == "method" else problems.names() if key == "problem" else ()
    for name in names:
        if name.replace("_", "") == word.replace("_", ""):
            return name
    return values.FLAGS[word] if word in values.FLAGS else parse_value(word)
