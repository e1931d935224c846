"""The one warning that a call on the Python engine will be slow, and what would be better."""

import math
import time
import warnings
from typing import Any

from fastpso.backends.launch import RawResults
from fastpso.errors import SlowEngineWarning
from fastpso.evaluating.service import Service
from fastpso.solving.request import Request

_LONG_JOB_SECONDS, _COSTLY_JOB_SECONDS = 5.0, 600.0
# Above this time for each evaluation, the function is the cost, and compiling would gain little.
_CHEAP_EVALUATION_SECONDS = 1e-3
_MEASURING_SECONDS = 1.0


class SlowJobAlarm:
    """A ticker for `Watch`. `reason` says why the function is not compiled, unless that was wanted.

    With `advises`, it tells of a long run of the default method as soon as it has an estimate.
    """

    def __init__(
        self, request: Request, service: Service, reason: str, advises: bool, max_time: float | None
    ) -> None:
        self._request, self._service, self._reason = request, service, reason
        self._max_time = max_time or math.inf
        self._advises = advises and self._max_time > _COSTLY_JOB_SECONDS
        #: The time and count once each worker had finished its first, which may load libraries.
        self._mark: tuple[float, int] | None = None
        self._began: float | None = None  # at the first tick, since compiling comes before it
        self.ticker: Any = None

    def __call__(self, raw: RawResults) -> None:
        if (self._advises or self._reason) and (message := self._message(raw)):
            self._advises, self._reason = False, ""
            warnings.warn(message, SlowEngineWarning, stacklevel=2)
        if self.ticker:
            self.ticker(raw)

    def _message(self, raw: RawResults) -> str:
        now, done, workers = time.monotonic(), self._service.finished, self._service.workers
        self._began = self._began or now
        if self._mark is None and done >= workers:
            self._mark = now, done
        seconds, count = (now - self._mark[0], done - self._mark[1]) if self._mark else (0, 0)
        if seconds < _MEASURING_SECONDS or count < workers:
            return ""
        each, planned = seconds / count, self._planned()
        left = min(each * (planned - max(raw.evaluations.sum(), done)), self._max_time)
        is_cheap = each < _CHEAP_EVALUATION_SECONDS
        if self._advises and left > _COSTLY_JOB_SECONDS and not (is_cheap and self._reason):
            return self._advice(each, left)
        is_long = now - self._began > _LONG_JOB_SECONDS or left > _COSTLY_JOB_SECONDS
        if not self._reason or not is_long:
            return ""
        estimate = f" It will take about {_duration(left)}." * (_COSTLY_JOB_SECONDS < left < 1e9)
        advice = "Change that for a much faster run" if is_cheap else "Try workers=-1"
        return (
            f"The objective runs as Python, because {self._reason}.{estimate} {advice}, or pass "
            "compile=False to accept it."
        )

    def _planned(self) -> float:
        budget, plan = self._request.budget, self._request.plans[0]
        iterations = math.inf if budget.max_iter is None else budget.max_iter + 1
        return self._request.rows * min(budget.max_evals or math.inf, iterations * plan.slots)

    def _advice(self, each: float, left: float) -> str:
        service, budget = self._service, self._request.budget
        fitting = _COSTLY_JOB_SECONDS / each / self._request.rows
        evals = max(int(float(f"{fitting:.1g}")), min(30 * self._request.space.x_size, 1000))
        better = ['method="auto"', f"max_evals={min(evals, budget.max_evals or evals)}"]
        better += ["workers=-1"] * (service.workers == 1)
        better += ['log="run.jsonl"'] * (service.ledger.log is None)
        may_stop = budget.target is not None or budget.patience
        return (
            f"The default method will take {'up to' if may_stop else 'about'} {_duration(left)} "
            f"more, at {each * service.workers:.2g} s for each evaluation. It is meant for cheap "
            f"functions; for this one try {', '.join(better)}. To keep it without this warning, "
            f'pass method="{self._request.plans[0].name}".'
        )


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds / 60:.0f} minutes"
