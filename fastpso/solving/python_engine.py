"""Runs a request whose functions are called as Python."""

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any, Protocol

from fastpso.backends.launch import Launch, RawResults
from fastpso.backends.watch import Watch
from fastpso.evaluating.log import Log
from fastpso.evaluating.service import Service
from fastpso.objectives.functions import UNCOUNTED, Reshaped
from fastpso.solving import asynchronous
from fastpso.solving.alarms import SlowJobAlarm
from fastpso.solving.known import Known, Scored
from fastpso.solving.options import Costly, Execution
from fastpso.solving.request import Request
from fastpso.solving.resuming import Resumption


class Job(Protocol):
    """The part of a `Solver` that this engine uses."""

    request: Request
    execution: Execution
    costly: Costly
    watch: Watch
    reasons: list[str]
    max_time: float | None
    engine: str
    launch: Launch
    raw: RawResults | None

    def run(self, launch: Launch) -> RawResults: ...


class PythonEngine:
    """With `advises`, the caller named no method, and is warned if the default will take long."""

    def __init__(self, advises: bool = False) -> None:
        self._advises = advises
        self._kept_open: contextlib.ExitStack | None = None
        #: None until the engine is used.
        self.service: Service | None = None
        self._known: Known | None = None

    @contextlib.contextmanager
    def open_for_polishing(self, polishes: bool) -> Iterator[None]:
        """Within this, the workers and the log stay open after `solve`."""
        with contextlib.ExitStack() as stack:
            self._kept_open = stack if polishes else None
            yield

    def solve(self, job: Job) -> RawResults:
        planned = Request.asynchronous if job.costly.asynchronous else Request.in_python
        planned(job.request)  # a method that cannot be is refused before the log is opened
        if job.costly.known is not None:
            self._read_known(job)
        with contextlib.ExitStack() as stack:
            service = self.service = self._open(job, self._kept_open or stack)
            request, functions = job.request, service.ledger.functions
            job.request = planned(request)
            stack.enter_context(self._watched(job, service))
            while True:
                request = request.reshaped(functions)
                job.request = planned(request)
                try:
                    return self._search(job, service)
                except Reshaped as found:
                    functions, job.raw = found.functions, None

    def _read_known(self, job: Job) -> None:
        self._known, functions = Known(job.costly.known, job.request), job.request.functions
        if functions.objectives == UNCOUNTED and self._known.objectives:
            counted = dataclasses.replace(functions, objectives=self._known.objectives)
            job.request = job.request.changed(functions=counted)

    def _open(self, job: Job, stack: contextlib.ExitStack) -> Service:
        request, costly, log = job.request, job.costly, None
        if costly.log is not None:
            maximize = [sign < 0 for sign in (request.sign, *request.further_signs)]
            log = Log(costly.log, request.space, request.functions, request.seed, maximize)
            stack.callback(log.close)
        options = job.execution.workers, costly.on_error == "skip", costly.timeout, log
        remembers = self._kept_open is not None
        return stack.enter_context(Service(request.functions, *options, remembers))

    def _search(self, job: Job, service: Service) -> RawResults:
        known = self._known.scored(service.functions, service.tolerances) if self._known else None
        if job.costly.asynchronous or job.request.plans[0].on_host:
            return asynchronous.drive(job, service, known, job.costly.asynchronous)
        return self._in_steps(job, service, known)

    def _in_steps(self, job: Job, service: Service, known: Scored | None) -> RawResults:
        resumption, will_polish = Resumption(job.request, service, known), False
        try:
            raw = job.run(resumption.launch(service))
            will_polish = self._kept_open is not None and raw.stopped_by in (None, "time")
            return raw
        finally:
            if job.raw is not None and not service.is_reshaped:
                resumption.complete(job.raw, will_polish)

    @contextlib.contextmanager
    def _watched(self, job: Job, service: Service) -> Iterator[None]:
        """Sounds the alarm, and keeps the count of failures in the results."""
        watch, execution = job.watch, job.execution
        ticker, callback = watch.on_tick, watch.on_iteration
        is_wanted = execution.compile is False or execution.workers != 1 or job.costly.needs_python
        is_wanted = is_wanted or job.request.plans[0].on_host
        reason = "" if is_wanted or job.request.functions.vectorized else "; ".join(job.reasons)
        alarm = watch.on_tick = SlowJobAlarm(
            job.request, service, reason, self._advises, job.max_time
        )
        alarm.ticker = ticker

        def report(raw: RawResults) -> Any:
            service.ledger.count_failures(raw)
            return callback and callback(raw)

        watch.on_iteration = callback and report
        try:
            yield
        finally:
            watch.on_tick, watch.on_iteration = ticker, callback
            if job.raw is not None:
                service.ledger.count_failures(job.raw)
