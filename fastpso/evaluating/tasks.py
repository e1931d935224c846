"""What a worker is given, what it does with it, and what comes back."""

import contextlib
import pickle
import time
import traceback
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from fastpso.objectives.functions import UNCOUNTED, Functions
from fastpso.objectives.python import Context, read_point, read_together
from fastpso.objectives.readings import Reading, Readings

# After a streak of quick evaluations, they go out together, since sending each costs too much. If
# they prove slow, the worker reports early and hands back the rest.
_QUICK_SECONDS, _STREAK = 0.003, 100
_TASK_SECONDS, _MOST_TASK_SECONDS = 0.02, 0.1


class Order(NamedTuple):
    """The part of a task that goes to the worker."""

    points: np.ndarray
    context: Context
    objectives: int
    keeps_extras: bool


@dataclass(eq=False, slots=True)
class Task:
    """`tags` and `runs` have an entry for each point."""

    order: Order
    tags: Any
    runs: Any

    def __len__(self) -> int:
        return len(self.order.points)

    def __getitem__(self, part: slice) -> "Task":
        points, *rest = self.order
        return Task(Order(points[part], *rest), self.tags[part], self.runs[part])  # type: ignore[arg-type]


class WorkerError(Exception):
    """The traceback of an exception in another process, and the exception if it cannot be sent."""


@dataclass(eq=False)
class Failure:
    error: BaseException
    status: str = "error"
    #: Whether no further evaluation could succeed either.
    is_fatal: bool = False
    #: The traceback as text, if the exception was raised in another process.
    remote: str = ""

    @property
    def reason(self) -> str:
        reason = type(self.error).__name__
        with contextlib.suppress(Exception):
            reason = f"{reason}: {self.error}".removesuffix(": ")
        return reason

    @property
    def trace(self) -> str:
        return self.remote or "".join(traceback.format_exception(self.error))

    def __reduce__(self) -> tuple[Any, ...]:
        """By value, since the exception's class may be known only to the user's script."""
        import cloudpickle

        try:
            pickled = cloudpickle.dumps(self.error)
        except Exception:
            pickled = b""
        return _received, (pickled, self.reason, self.trace, self.status, self.is_fatal)


def _received(pickled: bytes, reason: str, trace: str, status: str, is_fatal: bool) -> Failure:
    try:
        error = pickle.loads(pickled)
    except Exception:
        error = WorkerError(reason)
    error.__cause__ = WorkerError(f'\n"""\n{trace}"""')
    return Failure(error, status, is_fatal, trace)


class Report(NamedTuple):
    """The readings of a task's first points, and the failure of the next one, if any.

    A vectorized function gives one `Readings` for all the points, or fails at all of them.
    """

    readings: Sequence[Reading | Readings]
    seconds: float
    failure: Failure | None = None


def carry_out(functions: Functions, order: Order, caught: Any = BaseException) -> Report:
    if functions.objectives == UNCOUNTED != order.objectives:
        functions = replace(functions, objectives=order.objectives)
    extras, began = functions.extras_for(*order.context), time.perf_counter()
    readings: list[Reading | Readings] = []
    try:
        if functions.vectorized:
            table = read_together(functions, order.points, extras)
            rows = table.extras.items() if order.keeps_extras else ()
            readings.append(table._replace(extras={k: plain(kept) for k, kept in rows}))
        else:
            for x in order.points:
                reading = read_point(functions, x, extras)
                if reading.extras:
                    kept = plain(reading.extras) if order.keeps_extras else {}
                    reading = reading._replace(extras=kept)
                readings.append(reading)
                if time.perf_counter() > began + _MOST_TASK_SECONDS:
                    break
    except caught as error:
        return Report(readings, time.perf_counter() - began, Failure(error))
    return Report(readings, time.perf_counter() - began)


def plain(value: Any, depth: int = 16) -> Any:
    """As numbers, text, lists and dicts, which can be sent and logged. All else becomes its str."""
    if value is None or type(value) in (bool, int, float, str):
        return value
    if depth and isinstance(value, Mapping):
        return {str(name): plain(entry, depth - 1) for name, entry in value.items()}
    if depth and isinstance(value, list | tuple | set | frozenset):
        return [plain(entry, depth - 1) for entry in value]
    if depth and hasattr(value, "tolist") and not isinstance(value, type):
        return plain(value.tolist(), depth - 1)
    return str(value)


@dataclass(eq=False)
class Backlog:
    """The points that no worker has yet, cut into tasks as they are taken."""

    #: Whether a task is one call of the functions, so that a failure costs only its own.
    singly: bool
    vectorized: bool
    tasks: deque[Task] = field(default_factory=deque)
    step_size: int = 1
    _seconds_each: float = np.inf
    _streak: int = 0

    def __bool__(self) -> bool:
        return bool(self.tasks)

    def note_speed(self, count: int, seconds_each: float) -> None:
        self._seconds_each = seconds_each
        is_quick = seconds_each < _QUICK_SECONDS
        self._streak = min(self._streak + count, 4 * _STREAK) if is_quick else self._streak // 2

    def take(self, sharers: int | None) -> Task:
        """For one of so many workers; with None, as little as can be evaluated in one call."""
        if self.vectorized:
            size = -(-self.step_size // (sharers or 1))
        elif sharers and self._streak >= _STREAK and not self.singly:
            fitting = int(_TASK_SECONDS / max(self._seconds_each, 1e-7)) or 1
            size = min(fitting, -(-self.step_size // sharers))
        else:
            size = 1
        task = self.tasks.popleft()
        if len(task) <= size:
            return task
        self.tasks.appendleft(task[size:])
        return task[:size]


class Crew(Protocol):
    """Whatever carries out tasks."""

    @property
    def size(self) -> int:
        """How many tasks run at once."""

    def feed(self, backlog: Backlog) -> None:
        """Start as many tasks as there is room for."""

    def collect(self, seconds: float) -> list[tuple[Task, Report]]:
        """What has finished, waiting no longer than this for the first. 0 starts nothing."""

    def close(self) -> None:
        """Give up the tasks under way, and end any processes. `feed` may start new ones."""
