"""What a caller gets while a call runs, or when it is cut short: a bar, callbacks, a result."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.common import checks
from fastpso.solving.audit import must_not_change
from fastpso.solving.progress import ProgressBar, share_done
from fastpso.solving.solver import Solver


def call_back(solver: Solver, callback: Any, present: Callable[[RawResults], Any]) -> None:
    """After each iteration, give `callback` what `present` makes of the outcome so far."""

    def should_stop(raw: RawResults) -> bool:
        compiled = solver.engine != "python"
        try:
            with must_not_change(solver.request, raw) if compiled else contextlib.nullcontext():
                answer = callback(present(raw))
        except StopIteration:
            return True
        return isinstance(answer, bool | np.bool_) and bool(answer)

    if callback is not None:
        checks.function("callback", callback)
        solver.watch.on_iteration = should_stop


@contextlib.contextmanager
def attended(solver: Solver, progress: Any, present: Callable[[RawResults], Any]) -> Iterator[None]:
    """Shows a bar. Whatever exception ends the block, the best so far goes with it."""
    bar = ProgressBar(None if progress is None else checks.flag("progress", progress))
    if bar.enabled:
        solver.watch.on_tick = lambda raw: bar.show(
            max(share_done(raw, solver.request.budget), solver.watch.time_spent)
        )
    try:
        with bar:
            yield
    except BaseException as error:
        if not hasattr(error, "result"):
            _attach_result(error, solver.raw, present)
        raise


def _attach_result(
    error: Any, raw: RawResults | None, present: Callable[[RawResults], Any]
) -> None:
    if raw is not None:
        raw.stopped_by = "interrupt"
        raw.evaluations[raw.faults()] = 0  # their x is the point of the fault
        raw.violation[raw.faults()] = np.nan
    with contextlib.suppress(AttributeError, MemoryError):
        error.result = raw and present(raw)
