"""What a caller gets while a call runs, or when it is cut short: a bar, callbacks, a result."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastpso import checks
from fastpso.backends.job import Outcome
from fastpso.solving.audit import must_not_change
from fastpso.solving.engines import Solver
from fastpso.solving.progress import ProgressBar, share_done


def call_back(solver: Solver, callback: Any, present: Callable[[Outcome], Any]) -> None:
    """After each iteration, give `callback` what `present` makes of the outcome so far."""

    def should_stop(outcome: Outcome) -> bool:
        compiled = solver.engine != "python"
        try:
            with must_not_change(solver.task, outcome) if compiled else contextlib.nullcontext():
                answer = callback(present(outcome))
        except StopIteration:
            return True
        return isinstance(answer, bool | np.bool_) and bool(answer)

    if callback is not None:
        checks.function("callback", callback)
        solver.watch.on_iteration = should_stop


@contextlib.contextmanager
def attended(solver: Solver, progress: Any, present: Callable[[Outcome], Any]) -> Iterator[None]:
    """Shows a bar. Whatever exception ends the block, the best so far goes with it."""
    bar = ProgressBar(None if progress is None else checks.flag("progress", progress))
    if bar.enabled:
        solver.watch.on_tick = lambda outcome: bar.show(
            max(share_done(outcome, solver.task.budget), solver.watch.time_spent)
        )
    try:
        with bar:
            yield
    except BaseException as error:
        if not hasattr(error, "result"):
            _attach_result(error, solver.outcome, present)
        raise


def _attach_result(error: Any, outcome: Outcome | None, present: Callable[[Outcome], Any]) -> None:
    if outcome is not None:
        outcome.stopped_by = "interrupt"
        outcome.evaluations[outcome.faults()] = 0  # their x is the point of the fault
        outcome.violation[outcome.faults()] = np.nan
    with contextlib.suppress(AttributeError, MemoryError):
        error.result = outcome and present(outcome)
