"""Splits a table's text into rows of cells, from its header down."""

import csv
import re
import warnings
from collections.abc import Iterator, Set
from dataclasses import dataclass
from pathlib import Path

from fastpso.reading.headings import folded
from fastpso.reading.values import is_number

_SEPARATORS = "\t;,|"
_MOST_LINES_ABOVE = 200
_END = "\0"  # a sentinel line; `read_text` refuses text with a NUL
# A spreadsheet's #N/A, #DIV/0! or ##### is a value, and so is a switch called #3.
_COMMENT = re.compile(r"#(?!N/A|NV|[A-Z/0]+[!?]|###|\d)")
_RULE = re.compile(r"[\s|:+]*[-=]{3}[-=\s|:+]*|```\w*")  # as in Markdown
# ="text", 'text' and 'text, which stop a spreadsheet from converting a cell.
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(.*)'|'([^']*)""")


@dataclass(frozen=True)
class Record:
    line: int
    cells: list[str]


def read_records(path: Path, text: str, known: Set[str]) -> tuple[str, list[Record]]:
    """The separator, and the header with the rows below it. `known` has folded headings.

    If no line has a known heading, the first stands for the header.
    """
    lines = [*text.split("\n"), _END]
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)
    lines[0] = "" if declared else lines[0]
    # The tab is tried first, so that in a file of one column a comma stays part of its value.
    start, separator = _find_header(lines, declared[1] if declared else _SEPARATORS, known)
    if start < 0 and not declared:
        start, separator = _find_header(lines, " ", known)
    if start < 0:
        start = next(k for k, line in enumerate(lines) if line.strip()[:1] not in ("", "#"))
        separator = max(declared[1] if declared else _SEPARATORS, key=lines[start].count)
    for k in range(start + 1, len(lines)):
        if _is_comment(lines[k].strip(), separator) or _RULE.fullmatch(lines[k]):
            lines[k] = ""
    records: list[Record] = []
    try:
        records.extend(_split(lines, start, separator))
    except csv.Error as error:
        line = records[-1].line + 1 if records else start + 1
        raise ValueError(f"{path}, line {line}: {error}; is a quote left open?") from None
    _check_quotes(path, records, separator)
    _check_title(path, lines[:start], separator, records[0], known)
    return separator, [record for record in records[:-1] if any(record.cells)]


def _split(lines: list[str], start: int, separator: str) -> Iterator[Record]:
    """The records from line `start` on. After an unclosed quote, `_END` is part of a cell."""
    rest = (lines[k] for k in range(start, len(lines)))
    if separator == " ":
        rest = (line.expandtabs().strip().removeprefix("# ") for line in rest)
    ended = (f"{line}\n" for line in rest)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    read = 0
    for cells in reader:
        yield Record(start + read + 1, list(map(_bare, cells)))
        read = reader.line_num


def _bare(cell: str) -> str:
    cell = cell.replace("\N{ZERO WIDTH SPACE}", "").strip()
    quoted = _KEPT_AS_TEXT.fullmatch(cell)
    return quoted[quoted.lastindex or 0] if quoted else cell


def _find_header(lines: list[str], separators: str, known: Set[str]) -> tuple[int, str]:
    """The line with the most known headings, and its separator; or -1."""
    best, found = (False, 0, 0.0), (-1, separators[0])
    for start, line in enumerate(lines[:_MOST_LINES_ABOVE]):
        for separator in separators:
            try:
                cells = next(_split(lines, start, separator)).cells
            except csv.Error:
                continue
            if count := len(set(map(folded, cells)) & known):
                merit = (not re.match(r'\s*#(?![,;\t|"])', line), count, count / len(cells))
                # With spaces as separators most cells must be known, or a title might match.
                if merit > best and (separator != " " or merit[2] > 0.5):
                    best, found = merit, (start, separator)
    return found


def _is_comment(line: str, separator: str) -> bool:
    alone = separator != " " and separator not in line.rstrip(separator)
    return bool(_COMMENT.match(line)) and (alone or line[1:2] in " #")


def _check_quotes(path: Path, records: list[Record], separator: str) -> None:
    """Refuses a stray quote, which would merge the rows up to the next quote into one cell."""
    separators = max(1, len(records[0].cells) - 1)
    for record in records:
        swallowed = [line for cell in record.cells for line in cell.split("\n")[1:]]
        rows = (line.split(separator) for line in swallowed if line.count(separator) >= separators)
        unended = record is records[-1] and record.cells != [_END]
        if unended or any(is_number(cell.strip()) for row in rows for cell in row):
            raise ValueError(
                f'{path}, line {record.line}: a quote (") is not closed on its line, and would '
                "hide the rows below it"
            )


def _check_title(
    path: Path, above: list[str], separator: str, header: Record, known: Set[str]
) -> None:
    """Refuses rows of numbers above the header, and warns of column names there."""
    width = sum(map(bool, header.cells))
    for number, line in enumerate(above, 1):
        cells = [cell.strip(' "') for cell in line.split(separator) if cell.strip()]
        if len(cells) >= max(2, width) and all(map(is_number, cells)):
            raise ValueError(
                f"{path}, line {number}: these numbers stand above the header on line "
                f"{header.line}; the header must come first"
            )
        if not line.lstrip().startswith("#") and known & set(map(folded, cells)):
            message = f"{path}: passing over lines {number} to {header.line - 1}, above the header"
            warnings.warn(f"{message}, although {line!r} names a column", stacklevel=2)
