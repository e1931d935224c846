"""The evaluation log's format, which docs/costly.md describes, and how to read it."""

import codecs
import contextlib
import json
import math
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastpso.common import checks, files
from fastpso.errors import LogWarning
from fastpso.evaluating.evaluation import Evaluation
from fastpso.objectives.functions import Shape
from fastpso.objectives.readings import Reading

if TYPE_CHECKING:
    import pandas

VERSION = 1
MARK = "fastpso_log"
Row = dict[str, Any]
_START = f'{{"{MARK}":'.encode()
# JSON has no words for these, and NaN is written as null.
_INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}
OWN_COLUMNS = ("fun", "violation", "status", "error", "seconds", "run")


def as_line(record: Row) -> bytes:
    try:
        text = json.dumps(record, allow_nan=False)
    except ValueError:
        text = json.dumps(_finite(record))
    return f"{text}\n".encode()


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _finite(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_finite, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value


def _number(entry: Any) -> float:
    return math.nan if entry is None else float(entry)


def _extra(entry: Any) -> Any:
    return _INFINITIES.get(entry, entry) if isinstance(entry, str) else entry


def as_row(evaluation: Evaluation, x: np.ndarray, violation: float, trace: str = "") -> Row:
    """What is zero or empty is left out, but for the first few fields."""
    row: Row = {"x": x.tolist(), "status": evaluation.status}
    more: Row = {"error": evaluation.error, "traceback": trace}
    if reading := evaluation.reading:
        values = reading.values
        if values:
            row["fun"] = values[0] if len(values) == 1 else list(values)
        row["violation"] = violation
        more = {name: getattr(reading, name) for name in ("inequalities", "equalities", "excess")}
        more |= {"constraints": reading.shape.equalities, "extras": reading.extras}
        more["outcome"] = any(reading.shape.outcome) and reading.shape.outcome
    row |= {"seconds": round(evaluation.seconds, 6), "run": evaluation.run}
    more |= {"time": evaluation.context[0], "number": evaluation.number}
    more |= {name: getattr(evaluation, name) for name in ("iteration", "restart", "polishing")}
    return row | {name: entry for name, entry in more.items() if entry}


def as_evaluation(row: Row, point: np.ndarray) -> Evaluation:
    reading = None
    if row["status"] == "ok":
        counts, (below, equal) = tuple(row.get("constraints", ())), row.get("outcome", (0, 0))
        shape = Shape(len(row["fun"]), counts, (below, equal))
        limits = row["excess"], row["inequalities"], row["equalities"]
        reading = Reading(row["fun"], shape, *limits, row["extras"])
    return Evaluation(
        point,
        row["run"],
        (row.get("time", 0), 0),
        reading,
        row["status"],
        row.get("error", ""),
        row["seconds"],
        restart=row.get("restart", 0),
        number=row.get("number", 0),
        iteration=row.get("iteration", 0),
        polishing=row.get("polishing", False),
    )


@dataclass(eq=False)
class Contents:
    """In a row, `fun` is a list: of each objective, or empty if there is no value."""

    #: None if the file is empty, or its first line was never finished.
    header: Row | None = None
    #: Every evaluation, in order. A failure that ended a call has "retried": it does not count.
    rows: list[Row] = field(default_factory=list)
    #: The fingerprints of the functions, as the last call that evaluated any began and ended.
    fingerprints: list[dict[str, str]] = field(default_factory=list)
    #: How many bytes precede a torn last line, and whether those lack their final newline.
    size: int = 0
    is_open_ended: bool = False

    def add(self, record: Row) -> None:
        if "x" in record:
            self.rows.append(self._row(record))
        elif "function" in record:
            self.fingerprints = [record["function"]]
        elif "function_after" in record:
            self.fingerprints.append(record["function_after"])
        elif "retry" in record:
            for row in self.rows[len(self.rows) - record["retry"] :]:
                row["retried"] = row["status"] != "ok"

    def _row(self, record: Row) -> Row:
        assert self.header
        if len(record["x"]) != sum(each.get("size", 1) for each in self.header["variables"]):
            raise ValueError
        given = record.get("fun", [])
        return record | {
            **{
                name: list(map(_number, record.get(name, ())))
                for name in ("x", "inequalities", "equalities")
            },
            "fun": list(map(_number, given if isinstance(given, list) else [given])),
            "violation": _number(record.get("violation")),
            "excess": _number(record.get("excess", 0.0)),
            "extras": {name: _extra(each) for name, each in record.get("extras", {}).items()},
            "status": str(record["status"]),
            "seconds": float(record["seconds"]),
            "run": int(record["run"]),
        }

    def columns(self) -> dict[str, list[Any]]:
        """A name that is taken gets an underscore: the log's own first, then the variables'."""
        rows = self.rows
        count = max((len(row["fun"]) for row in rows), default=1)
        own = {
            f"fun{k}" if count > 1 else "fun": [
                row["fun"][k] if k < len(row["fun"]) else math.nan for row in rows
            ]
            for k in range(max(count, 1))
        }
        own |= {name: [row.get(name) for row in rows] for name in OWN_COLUMNS[1:]}
        table: dict[str, list[Any]] = {}

        def put(name: str, column: list[Any]) -> None:
            while name in own or name in table:
                name += "_"
            table[name] = column

        start = 0
        for variable in self.header["variables"] if self.header else ():
            size = variable.get("size", 1)
            put(
                variable["name"], [_value(variable, row["x"][start : start + size]) for row in rows]
            )
            start += size
        table |= own
        for name in dict.fromkeys(name for row in rows for name in row["extras"]):
            put(name, [row["extras"].get(name) for row in rows])
        return table


def _value(variable: Row, numbers: list[float]) -> Any:
    if variable["kind"] == "permutation":
        return list(map(int, numbers))
    if variable["kind"] == "choice":
        place = variable["numbers"].index(numbers[0]) if "numbers" in variable else int(numbers[0])
        return _extra(variable["options"][place])
    return int(numbers[0]) if variable["kind"] == "integer" else numbers[0]


def _is_variable(entry: Any) -> bool:
    is_named = isinstance(entry, dict) and {"name", "kind"} <= entry.keys()
    return is_named and isinstance(entry.get("size", 1), int)


def parse_log(data: bytes, path: str | os.PathLike[str]) -> Contents:
    data = data.replace(b"\r\n", b" \n").replace(b"\r", b"\n")  # every byte keeps its place
    first, *lines = data.split(b"\n")
    first, name = first.removeprefix(codecs.BOM_UTF8), repr(os.fspath(path))
    try:
        header = json.loads(first)
        version = header[MARK]
    except (ValueError, KeyError, TypeError):
        begun = first.strip(b"\0")[: len(_START)]
        if not data.strip() or (not lines and _START.startswith(begun)):
            return Contents()
        raise ValueError(
            f"{name} is not a log of evaluations: its first line is not fastpso's. Give another "
            "name, or pass a table of earlier evaluations as known="
        ) from None
    if version not in range(1, VERSION + 1):
        raise ValueError(
            f"the log {name} has format {checks.show(version)}, and this fastpso reads up to "
            f"{VERSION}: upgrade fastpso"
        )
    variables = header.get("variables")
    if not (isinstance(variables, list) and all(map(_is_variable, variables)) and "seed" in header):
        raise ValueError(f"the first line of the log {name} lacks its variables or its seed")
    contents, damaged = Contents(header, size=len(data)), []
    for number, line in enumerate(lines, 2):
        try:
            if line := line.strip(b"\0 \t"):  # a power cut can leave zeros
                contents.add(json.loads(line))
        except (ValueError, KeyError, TypeError, AttributeError):
            if number <= len(lines):
                damaged.append(number)
            else:
                contents.size -= len(lines[-1])
    contents.is_open_ended = data[contents.size - 1] != ord("\n")
    if damaged:
        message = f"The log {name} has damaged lines, which are passed over: {checks.show(damaged)}"
        warnings.warn(message, LogWarning, stacklevel=2)
    return contents


def read_log(path: str | os.PathLike[str]) -> Contents:
    return parse_log(files.read_shared(Path(path).expanduser()), path)


def logged_seed(path: Path) -> int | None:
    """None if there is no log yet, or none that can be read."""
    seed = next(_peek(path), {}).get("seed")
    return seed if isinstance(seed, int) else None


def has_several_objectives(path: Path) -> bool:
    return isinstance(next((row["fun"] for row in _peek(path) if "fun" in row), None), list)


def _peek(path: Path) -> Iterator[Row]:
    """The lines of a log, up to the first trouble: that is for `parse_log` to report."""
    with contextlib.suppress(OSError, ValueError, TypeError):
        if path.is_file() and is_log(path):
            with path.open(encoding="utf-8-sig", errors="replace") as file:
                yield from (dict(json.loads(line)) for line in file if line.strip())


def is_log(path: str | os.PathLike[str]) -> bool:
    with Path(path).expanduser().open("rb") as file:
        start = file.read(4096).removeprefix(codecs.BOM_UTF8)
    return start.startswith(b"{") and f'"{MARK}"'.encode() in start


def load_log(path: str | os.PathLike[str]) -> "pandas.DataFrame":
    """A log as a table, with a row for each evaluation in the order in which they finished.

    The columns are the variables (by name, or x0, x1, ...), `fun` (for several objectives fun0,
    fun1, ...), `violation`, `status` ("ok", "error" or "timeout"), `error`, `seconds`, `run`, and
    the extras of an `Outcome`. It may be called while the log is being written.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a log, not {checks.show(path)}")
    return checks.require("pandas", "sweep").DataFrame(read_log(path).columns())
