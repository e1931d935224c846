"""What a caller gets while a call runs, or when it is cut short: a bar, callbacks, a result."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.solving.audit import must_not_change
from fastpso.solving.options import Monitoring
from fastpso.solving.progress import ProgressBar, share_done
from fastpso.solving.solver import Solver

Presenter = Callable[[RawResults], Any]


@contextlib.contextmanager
def monitored(
    solver: Solver, monitoring: Monitoring, present: Presenter, preview: Presenter | None = None
) -> Iterator[None]:
    """Serve the progress bar and the callback, and attach the best so far to any exception.

    `present` turns raw results into the caller's. The callback gets the cheaper `preview`, if any.
    """
    if monitoring.callback is not None:
        solver.watch.on_iteration = _asking(monitoring.callback, solver, preview or present)
    bar = ProgressBar(monitoring.progress)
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


def _asking(
    callback: Callable[[Any], Any], solver: Solver, present: Presenter
) -> Callable[[RawResults], bool]:
    def should_stop(raw: RawResults) -> bool:
        guard = must_not_change(solver.request, raw, solver.counts)
        try:
            with guard if solver.engine != "python" else contextlib.nullcontext():
                answer = callback(present(raw))
        except StopIteration:
            return True
        return isinstance(answer, bool | np.bool_) and bool(answer)

    return should_stop


def _attach_result(error: Any, raw: RawResults | None, present: Presenter) -> None:
    if raw is not None:
        raw.stopped_by = "interrupt"
        raw.evaluations[raw.faults()] = 0  # their x is the point of the fault
        raw.violation[raw.faults()] = np.nan
    with contextlib.suppress(AttributeError, MemoryError):
        error.result = raw and present(raw)
