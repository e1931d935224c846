"""Numbers, flags and missing values in the cells of a file."""

import re
from collections.abc import Iterable

#: Words for true and false, which spreadsheets write in the user's language.
FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "wahr", "vrai", "verdadero", "vero", "waar"), True),
    **dict.fromkeys(("false", "no", "n", "falsch", "faux", "falso", "onwaar"), False),
}
_MISSING = ("", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "null", "-", "\N{EM DASH}")
_DASHES = str.maketrans(dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}", "-"))
_INTEGER = re.compile(r"[+-]?\d+")
_DECIMAL = re.compile(r"[+-]?(?=[.,]?\d)\d*(?:(?P<mark>[.,])\d*)?(?:[eE][+-]?\d+)?")
# Is 1,496 a little under one and a half, or nearly fifteen hundred?
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<gap>[.,'\u2019 ])\d{3}(?:(?P=gap)\d{3})*"
    r"(?:(?!(?P=gap))(?P<mark>[.,])\d+)?"
)
_BADLY_GROUPED = re.compile(r"[+-]?\d+([.,' ]\d+){2,}")
_MARK_NAMES = {".": "point", ",": "comma"}


def with_plain_minus(cell: str) -> str:
    return cell.translate(_DASHES)


def is_missing(cell: str) -> bool:
    """Whether the cell is a missing value, as R, pandas, databases or spreadsheets write it."""
    return with_plain_minus(cell).lower() in _MISSING


def _match(cell: str) -> re.Match[str] | None:
    return _DECIMAL.fullmatch(text := with_plain_minus(cell)) or _GROUPED.fullmatch(text)


def is_number(cell: str) -> bool:
    return _match(cell) is not None


def is_ambiguous(cell: str) -> bool:
    return bool(_AMBIGUOUS.fullmatch(with_plain_minus(cell)))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first unambiguous number that has a mark."""
    numbers = (_match(cell) for cell in cells if not is_ambiguous(cell))
    return next((number["mark"] for number in numbers if number and number["mark"]), None)


def parse_number(name: str, cell: str, mark: str) -> int | float | None:
    """None if the cell does not look like a number."""
    text, number = with_plain_minus(cell), _match(cell)
    if not number and not _BADLY_GROUPED.fullmatch(text):
        return None
    gap = number.groupdict().get("gap") if number else None
    if not number or number["mark"] not in (None, mark) or gap == mark:
        raise ValueError(
            f"{name} is {cell!r}, but this file reads as having a decimal {_MARK_NAMES[mark]}: "
            "use one decimal mark throughout, and no thousands separators"
        )
    text = text.replace(gap, "") if gap else text
    return int(text) if _INTEGER.fullmatch(text) else float(text.replace(",", "."))
