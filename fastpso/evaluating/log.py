"""Opens a log for one call: checks that it is of the same problem, and appends to it."""

import contextlib
import errno
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from fastpso.common import checks, files, platforms
from fastpso.errors import LogWarning
from fastpso.evaluating import log_format
from fastpso.evaluating.evaluation import Evaluation
from fastpso.evaluating.log_format import Row, as_line
from fastpso.fingerprint.code_digest import short_hash
from fastpso.fingerprint.parts import ADDRESS, Fingerprint
from fastpso.kernels.problem import CATEGORY, CHOICE, INTEGER, LOG, PERMUTATION
from fastpso.objectives.functions import Functions
from fastpso.space.box import Space

# Each line reaches the system at once. It is forced to the disk, which can take longer than a quick
# evaluation, once this much work has gathered; so a power cut loses no more.
_UNSYNCED_SECONDS = 0.1
_ELSEWHERE = "Give another log, and pass this one as known= if its evaluations still hold"


class Log:
    def __init__(
        self,
        path: Path,
        space: Space,
        functions: Functions,
        seed: int,
        maximize: list[bool],
    ) -> None:
        self._path, self._space, self._functions = path, space, functions
        self._name = repr(str(path))
        self._unsynced = 0.0
        self._has_begun = False
        header = {
            log_format.MARK: log_format.VERSION,
            "variables": describe_variables(space),
            "seed": seed,
        }
        header |= {"dtype": space.dtype.name, "maximize": maximize}
        with contextlib.ExitStack() as stack:
            self._open(stack)
            self._contents = contents = log_format.parse_log(self._file.read(), path)
            self._size, self._rows = contents.size, len(contents.rows)
            if contents.header:
                self._check(contents.header, json.loads(as_line(header)))
            else:
                self._append(as_line(header), np.inf)
                platforms.sync_folder(path.parent)
            self._has_values = any(row["fun"] for row in contents.rows)
            self._fingerprint = _fingerprint(functions)
            self._warn_of_changes()
            self._closer = stack.pop_all()

    def _open(self, stack: contextlib.ExitStack) -> None:
        files.check_name("log", self._path)
        if self._path.exists() and not self._path.is_file():
            raise ValueError(f"log must name a file, and {self._name} is not one")
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._file = stack.enter_context(self._path.open("a+b", buffering=0))
        platforms.NOT_FOR_FORKS.add(descriptor := self._file.fileno())
        stack.callback(platforms.NOT_FOR_FORKS.discard, descriptor)
        try:
            stack.enter_context(platforms.locked(descriptor, readable=True))
        except OSError as error:  # any other error means that the file system has no locks
            if error.errno in (errno.EACCES, errno.EAGAIN):
                raise BlockingIOError(
                    f"another call is writing to the log {self._name}: wait for it to end, or read "
                    "what it has so far with load_log"
                ) from None
        self._file.seek(0)

    def _check(self, logged: Row, ours: Row) -> None:
        if logged["variables"] != ours["variables"]:
            old, new = logged["variables"], ours["variables"]
            pairs = [(a, b) for a, b in zip(old, new, strict=False) if a != b]
            found = f"it has {len(old)}, and bounds has {len(new)}"
            if len(old) == len(new):
                found = "it has {}, where bounds has {}".format(*map(_shown, pairs[0]))
            raise ValueError(f"the log {self._name} is of other variables: {found}. {_ELSEWHERE}")
        for name in ("dtype", "maximize", "seed"):
            old, new = (_single(header.get(name)) for header in (logged, ours))
            if old != new:
                raise ValueError(
                    f"the log {self._name} was written with {name}={old!r}, and this call has "
                    f"{name}={new!r}. {_ELSEWHERE}"
                )

    def _warn_of_changes(self) -> None:
        """A part may be as the last call left it: a function may count or cache its calls."""
        earlier = self._contents.fingerprints
        changed = [
            name
            for name, digest in self._fingerprint.items()
            if all(each.get(name) != digest for each in earlier)
        ]
        if earlier and changed and self._has_values:
            warnings.warn(
                f"Since the log {self._name} was last written, this has changed: "
                f"{', '.join(changed[:5])}{', and more' * (len(changed) > 5)}. Its evaluations are "
                "used all the same; if they no longer hold, give another log.",
                LogWarning,
                stacklevel=2,
            )

    def evaluations(self) -> list[Evaluation]:
        """Those that count, in order."""
        rows = [row for row in self._contents.rows if not row.get("retried")]
        points = np.zeros((len(rows), self._space.dims), self._space.dtype)
        if rows:
            points[:, self._space.x_of(np.arange(self._space.dims))] = [row["x"] for row in rows]
        return list(map(log_format.as_evaluation, rows, points))

    def add(self, evaluations: list[tuple[Evaluation, float]], trace: str, retry: bool) -> None:
        """Each with its violation. With `retry` they are failures that a later call tries again."""
        records: list[Row] = [] if self._has_begun else [{"function": self._fingerprint}]
        for each, violation in evaluations:
            records.append(log_format.as_row(each, self._space.x_of(each.point), violation, trace))
            trace = ""
        records += [{"retry": len(evaluations)}] * retry
        data = b"".join(map(as_line, records))
        if not self._has_begun and self._contents.is_open_ended:
            data = b"\n" + data
        self._append(data, sum(each.seconds for each, _ in evaluations))
        self._has_begun = True
        self._rows += len(evaluations)
        self._has_values = self._has_values or any("fun" in each for each in records)

    def _append(self, data: bytes, seconds: float) -> None:
        try:
            if not self._has_begun:
                self._file.truncate(self._size)  # a torn last line
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
            self._unsynced += seconds
            if self._unsynced > _UNSYNCED_SECONDS:
                platforms.sync_file(self._file.fileno())
                self._unsynced = 0.0
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(self._size)
            reason = f"{error.strerror}; once the log can be written, the same call goes on from it"
            raise OSError(error.errno, reason, str(self._path)) from None
        self._size += len(data)

    def close(self) -> None:
        with self._closer, contextlib.suppress(OSError):
            if self._has_begun:
                after = _fingerprint(self._functions).items() - self._fingerprint.items()
                # If nothing has ever worked, the function is at fault and not the points.
                records: list[Row] = [{"retry": self._rows}] * (not self._has_values)
                records += [{"function_after": dict(after)}] * bool(after)
                self._append(b"".join(map(as_line, records)), np.inf)


def _fingerprint(functions: Functions) -> dict[str, str]:
    """Only hashes, since a global may be a password."""
    fingerprint = Fingerprint()
    with contextlib.suppress(Exception):  # what cannot be examined must not end the call
        fingerprint.add("fun", functions.fun)
        fingerprint.add("args", functions.args)
        for c in functions.separate_constraints:
            fingerprint.add(c.name, (c.fun, c.args, c.lower, c.upper))
    return {name: short_hash(digest)[:12] for name, digest in fingerprint.parts.items()}


def describe_variables(space: Space) -> list[Row]:
    parts = {part.start: part for part in space.form.parts} if space.form else {}
    variables: list[Row] = []
    start = 0
    for d in np.unique(space.block_starts()).tolist():
        part, kind = parts.get(start), space.kinds[d]
        low, high = float(space.low[d]), float(space.high[d])
        found: Row = {"kind": "real", "low": low, "high": high}
        if kind == LOG:
            low, high = space.choices[d].tolist()
            found = {"kind": "log", "low": low, "high": high}
        elif kind == INTEGER:
            found = {"kind": "integer", "low": int(low + 0.5), "high": int(high - 0.5)}
        elif kind == PERMUTATION:
            found = {"kind": "permutation", "size": parts[start].size}
        elif kind in (CHOICE, CATEGORY):
            options = part.options if part and part.options else space.choices[d].tolist()
            found = {"kind": "choice", "options": list(map(_label, options))}
            found |= {"numbers": space.choices[d].tolist()} if kind == CHOICE else {}
        is_named = part and space.form and space.form.names
        variables.append({"name": str(parts[start].name) if is_named else f"x{start}", **found})
        start += found.get("size", 1)
    return variables


def _label(option: Any) -> Any:
    """The option as JSON can hold it, and alike in every process."""
    option = option.tolist() if isinstance(option, np.generic | np.ndarray) else option
    if option is None or type(option) in (bool, int, float, str):
        return option
    if isinstance(option, list | tuple):
        return list(map(_label, option))
    if isinstance(option, dict):
        return {str(name): _label(entry) for name, entry in option.items()}
    if isinstance(option, set | frozenset):
        return sorted(map(_label, option), key=str)
    return ADDRESS.sub("", str(getattr(option, "__name__", option)))


def _shown(variable: Row) -> str:
    limits = variable.get("options") or variable.get("size")
    limits = limits or (variable.get("low"), variable.get("high"))
    return f"{variable.get('name')}: {variable.get('kind')} {checks.show(limits)}"


def _single(entry: Any) -> Any:
    return entry[0] if isinstance(entry, list) and len(set(entry)) == 1 else entry
