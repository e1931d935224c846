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

from fastpso.common import checks, files
from fastpso.sweeps import latex
from fastpso.sweeps.cells import Cell

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMULA_STARTS = ("=", "+", "-", "@")
_MARKDOWN_SPECIALS = re.compile(r"[\\`*\[\]|~$#!:@]|(?<![^\W_])_|_(?![^\W_])")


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
    text = writers[suffix](table)
    # Without a byte order mark, Excel would garble the plus-minus signs of `Study.table`.
    encoding = "utf-8-sig" if suffix == ".csv" and "±" in text else "utf-8"
    files.write_output(Path(path), text.encode(encoding))


def _cells(
    table: "DataFrame",
    escape: Callable[[str], str],
    number: Callable[[float], str],
    typeset: Callable[[Cell], str] | None = None,
) -> tuple[list[list[str]], list[bool]]:
    """The header and the rows, and which columns hold numbers."""

    def cell(value: Any) -> str:
        if isinstance(value, Cell) and typeset:
            return typeset(value)
        if isinstance(value, np.ndarray):
            return escape(f"[{', '.join(map(number, value.tolist()))}]")
        if isinstance(value, float):
            return number(value)
        return str(value) if isinstance(value, int) else escape(str(value))

    table = table.reset_index() if any(table.index.names) else table
    columns = [[escape(str(name)), *map(cell, column.tolist())] for name, column in table.items()]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return rows, [kind.kind in "iuf" for kind in table.dtypes]


def _bold(escape: Callable[[str], str], form: str) -> Callable[[Cell], str]:
    """Sets the best cell's value in bold, in place of its mark."""

    def typeset(cell: Cell) -> str:
        value = escape(cell.value)
        return f"{form.format(value) if cell.best else value} {escape(cell.rest.strip())}".strip()

    return typeset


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

    (header, *rows), numeric = _cells(table, escape, _rounded, _bold(escape, "**{}**"))
    rule = ["---:" if right else "---" for right in numeric]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def to_latex(table: "DataFrame") -> str:
    rows, numeric = _cells(table, latex.escape, _rounded, latex.typeset)
    header, *body = (" & ".join(row) + r" \\" for row in rows)
    if len(body) > 1 and any(isinstance(cell, Cell) and cell.total for cell in table.iloc[-1]):
        body.insert(-1, r"\hline")
    begin = r"\begin{tabular}{" + "".join("r" if right else "l" for right in numeric) + "}"
    lines = [begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def html_tag(name: str, text: str) -> str:
    """`name` may be followed by attributes."""
    return f"<{name}>{html.escape(text)}</{name.split()[0]}>"


def to_html(table: "DataFrame") -> str:
    bold = _bold(html.escape, "<b>{}</b>")
    (header, *rows), numeric = _cells(table, html.escape, _rounded, bold)

    def line(tag: str, row: list[str]) -> str:
        starts = (f'<{tag} class="number">' if right else f"<{tag}>" for right in numeric)
        cells = (f"{start}{text}</{tag}>" for start, text in zip(starts, row, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    return "\n".join(["<table>", line("th", header), *(line("td", r) for r in rows), "</table>"])
