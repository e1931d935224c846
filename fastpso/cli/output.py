"""The commands' output: JSON for scripts, plain aligned tables for people, and files."""

import contextlib
import dataclasses
import io
import json
import math
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastpso.common import files, platforms
from fastpso.space.points import shown_params

_NAME_WIDTH = 11


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {
            field.name: getattr(value, field.name)
            for field in dataclasses.fields(value)
            if field.name != "form"
        }
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(data: Any) -> None:
    """NaN and the infinities, which JSON lacks, become null."""
    print(json.dumps(_plain(data), indent=2, default=str))


@contextlib.contextmanager
def stdout_kept_for_json(as_json: bool) -> Iterator[None]:
    """What the user's code prints goes to standard error, from C and child processes too."""
    with contextlib.ExitStack() as stack:
        if as_json:
            sys.stdout.flush()
            stack.enter_context(contextlib.redirect_stdout(sys.stderr))
            stack.callback(os.close, saved := os.dup(1))
            stack.callback(os.dup2, saved, 1)
            stack.callback(platforms.flush_c_streams)
            os.dup2(2, 1)
        yield


def escape_what_cannot_be_encoded() -> None:
    """On Windows, redirected output uses a code page, which may lack letters in users' names."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def check_output(path: Path) -> None:
    files.check_name("--output", path)
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"--output must be a file in a folder that exists, not {path}")


def shown_point(x: Any, params: Any = None) -> str:
    if isinstance(params, dict):
        return shown_params(params)
    if isinstance(params, list):
        return str(_plain(params))
    return np.array2string(np.asarray(x), 100, separator=", ", prefix=" " * _NAME_WIDTH)


def print_fields(lines: Mapping[str, str], width: int = _NAME_WIDTH) -> None:
    print(*(f"{name:<{width}}{text}" for name, text in lines.items() if text), sep="\n")


def _cell(value: Any, digits: int) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"
    return str(value)


def print_table(rows: Sequence[Mapping[str, Any]], title: str = "", digits: int = 6) -> None:
    """A row stays on one line however narrow the terminal, so that grep and diff work."""
    columns = []
    for key in dict.fromkeys(key for row in rows for key in row):
        values = [row.get(key) for row in rows]
        if all(value is None for value in values):
            continue
        cells = [key.replace("_", " "), *(_cell(value, digits) for value in values)]
        numeric = any(type(value) is int or isinstance(value, float) for value in values)
        align, width = str.rjust if numeric else str.ljust, max(map(len, cells))
        columns.append([align(cell, width) for cell in (cells[0], "-" * width, *cells[1:])])
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    print(*([title] if title else []), *lines, sep="\n", flush=True)
