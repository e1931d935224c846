"""Parses TOML, and names the usual causes when that fails."""

import re
import tomllib
from pathlib import Path
from typing import Any

from fastpso.common import checks
from fastpso.reading.text import read_text, warn_of_guess

_USE_POINTS = "TOML needs decimal points, no thousands separators, and commas between values"
_MOST_LEVELS = 32
_CAUSES = (
    ("[\u2018\u2019\u201c\u201d\u201e]", 'use straight quotes (") in place of curly ones'),
    (r'"[^"]*\\', "write a path with forward slashes, or between single quotes"),
    (r"\d[,; ]\d|\d; ", _USE_POINTS),
    (r"\b(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"[=\[,]\s*-?\.\d", "write a digit before the decimal point"),
    (r"=\s*\[?\s*[A-Za-z]", "put text in quotes"),
)
# [0,4, 0,6] is valid TOML for four integers, but probably means 0.4 and 0.6.
_DECIMAL_COMMAS = re.compile(r"(?<![\d.,])\d+,\d+,\s+-?\d+|\d,\s+-?\d+,\d+\s*\]")


def read_toml(path: Path) -> dict[str, Any]:
    text, guessed = read_text(path)
    lines = text.split("\n")
    try:
        table = tomllib.loads(text)
        _check_depth(table, _MOST_LEVELS)
    except RecursionError:
        raise ValueError(
            f"{path}: its lists or tables are nested over {_MOST_LEVELS} deep"
        ) from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = lines[int(place[1]) - 1] if place else text.strip().rpartition("\n")[2]
        cause = next((f"; {advice}" for sign, advice in _CAUSES if re.search(sign, line)), "")
        raise ValueError(f"{path}: {error} in `{line.strip()}`{cause}") from None
    for number, line in enumerate(lines, 1):
        if guessed and not (code := line.partition("#")[0].strip()).isascii():
            warn_of_guess(path, number, code)
        if _DECIMAL_COMMAS.search(re.sub(r"\"[^\"]*\"|'[^']*'|#.*", "", line)):
            raise ValueError(
                f"{path}, line {number}: `{line.strip()}` seems to have decimal commas; "
                f"{_USE_POINTS}. If these are whole numbers, put a space after every comma"
            )
    return table


def _check_depth(value: Any, levels: int) -> None:
    if isinstance(value, list | dict):
        if not levels:
            raise RecursionError
        for item in value.values() if isinstance(value, dict) else value:
            _check_depth(item, levels - 1)


def as_text(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{key} must be text in quotes, not {checks.show(value)}")
    return value


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
