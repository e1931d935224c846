"""Writes tables as CSV, Markdown, LaTeX or HTML, with all text escaped so that it stays text."""

import csv
import html
import io
import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastpso import checks, files

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMULA_STARTS = ("=", "+", "-", "@")
_MARKDOWN_SPECIALS = re.compile(r"[\\`*\[\]|~$#!:@]|(?<![^\W_])_|_(?![^\W_])")
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, these two would be read as part of the line break before it.
    "[": "{[}",
    "*": "{*}",
}


def export(table: "DataFrame", path: str | os.PathLike[str]) -> None:
    """Write a table of a study to a .csv, .md or .tex file.

    CSV keeps every digit, and puts `'` before text that a spreadsheet would run as a formula. The
    other two keep six digits.
    """
    if not hasattr(table, "columns"):
        raise TypeError(f"table must be a frame, such as study.summary(), not {checks.show(table)}")
    writers = {".csv": to_csv, ".md": to_markdown, ".tex": to_latex}
    suffix = checks.one_of("kind of table file", Path(path).suffix.lower(), writers)
    files.check_name("path", path)
    Path(path).write_text(writers[suffix](table), encoding="utf-8", newline="")


def _cells(
    table: "DataFrame", escape: Callable[[str], str], number: Callable[[float], str]
) -> tuple[list[list[str]], list[bool]]:
    """The header and the rows, and which columns hold numbers."""

    def cell(value: Any) -> str:
        if isinstance(value, np.ndarray):
            return escape(f"[{', '.join(map(number, value.tolist()))}]")
        if isinstance(value, float):
            return number(value)
        return str(value) if isinstance(value, int) else escape(str(value))

    table = table.reset_index() if any(table.index.names) else table
    columns = [[escape(str(name)), *map(cell, column.tolist())] for name, column in table.items()]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return rows, [kind.kind in "iuf" for kind in table.dtypes]


def _rounded(value: float) -> str:
    return "NaN" if math.isnan(value) else f"{value:.6g}"


def to_csv(table: "DataFrame") -> str:
    def escape(text: str) -> str:
        return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text

    output = io.StringIO()
    csv.writer(output).writerows(_cells(table, escape, lambda x: "" if x != x else str(x))[0])
    return output.getvalue()


def to_markdown(table: "DataFrame") -> str:
    def escape(text: str) -> str:
        return html.escape(_MARKDOWN_SPECIALS.sub(r"\\\g<0>", " ".join(text.split())), quote=False)

    (header, *rows), numeric = _cells(table, escape, _rounded)
    rule = ["---:" if right else "---" for right in numeric]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def to_latex(table: "DataFrame") -> str:
    def escape(text: str) -> str:
        return " ".join(text.split()).translate(str.maketrans(_LATEX))

    rows, numeric = _cells(table, escape, _rounded)
    header, *body = (" & ".join(row) + r" \\" for row in rows)
    begin = r"\begin{tabular}{" + "".join("r" if right else "l" for right in numeric) + "}"
    lines = [begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def to_html(table: "DataFrame") -> str:
    (header, *rows), numeric = _cells(table, html.escape, _rounded)

    def line(tag: str, row: list[str]) -> str:
        starts = (f'<{tag} class="number">' if right else f"<{tag}>" for right in numeric)
        cells = (f"{start}{text}</{tag}>" for start, text in zip(starts, row, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    return "\n".join(["<table>", line("th", header), *(line("td", r) for r in rows), "</table>"])
