"""Our own worker processes. Each has its own pipe, so one can die or be ended and be replaced."""

import contextlib
import math
import multiprocessing
import pickle
import random
import signal
import sys
import time
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any

import numpy as np

from fastpso.common import platforms
from fastpso.evaluating.custody import Custody, leave_the_parent
from fastpso.evaluating.tasks import Backlog, Failure, Report, Task, carry_out
from fastpso.objectives.functions import Functions

# How long idle workers have to end by themselves, as they must to flush their files.
_FAREWELL_SECONDS = 2.0


def _serve(payload: Any, pipe: Any) -> None:
    leave_the_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    functions = payload if isinstance(payload, Functions) else pickle.loads(payload)
    # Forked workers would otherwise all draw the same noise.
    np.random.seed()
    random.seed()
    with contextlib.suppress(EOFError, ConnectionError):
        pipe.send(None)
        while order := pipe.recv():
            report = carry_out(functions, order)
            for stream in (sys.stdout, sys.stderr):  # a worker may be ended at any time
                with contextlib.suppress(AttributeError, OSError, ValueError):
                    stream.flush()
            pipe.send(report)


@dataclass(eq=False)
class _Worker:
    process: Any
    pipe: Any
    is_ready: bool = False
    task: Task | None = None
    began: float = math.inf


class Processes:
    """Workers start when there is work for them. `timeout` counts from the start of a task."""

    def __init__(self, functions: Functions, size: int, timeout: float | None) -> None:
        self.size = min(size, platforms.MOST_WORKERS)
        self._timeout = timeout or math.inf
        self._workers: list[_Worker] = []
        self._custody = Custody()
        self._next_roll_call = 0.0
        # Asking for the default context would fix the start method for the whole process.
        self._chosen = multiprocessing.get_start_method(allow_none=True)
        self._method = self._chosen or multiprocessing.get_all_start_methods()[0]
        self._context: Any = multiprocessing.get_context(self._method)
        self._payload = functions if self._method == "fork" else self._pickled(functions)

    def _pickled(self, functions: Functions) -> Any:
        import cloudpickle

        try:
            pickled = cloudpickle.dumps(functions)
        except Exception as error:
            asked, advice = f"workers={self.size}", "use workers=1, or pass a ThreadPoolExecutor"
            if self._timeout < math.inf:
                asked, advice = "timeout", "let fun itself create what cannot be copied"
            raise TypeError(
                f"{asked} must copy fun and args to other processes, and cannot ({error}); {advice}"
            ) from error
        # Use shared memory: a large write to a new process's pipe hangs if that process dies.
        shared = self._context.RawArray("B", len(pickled))
        memoryview(shared).cast("B")[:] = pickled
        return shared

    def feed(self, backlog: Backlog) -> None:
        for worker in self._workers:
            if backlog and worker.is_ready and worker.task is None:
                task = backlog.take(self.size)
                try:
                    worker.pipe.send(task.order)
                except OSError:  # it died while idle, as `collect` will find
                    backlog.tasks.appendleft(task)
                else:
                    worker.task, worker.began = task, time.monotonic()
        if backlog and len(self._workers) < self.size:
            starting = sum(not worker.is_ready for worker in self._workers)
            wanted = sum(map(len, backlog.tasks)) - starting
            for _ in range(min(wanted, self.size - len(self._workers))):
                self._start_worker()

    def _start_worker(self) -> None:
        ours, theirs = self._context.Pipe()
        process = self._context.Process(target=_serve, args=(self._payload, theirs))
        try:
            process.start()
        finally:
            theirs.close()
            # Spawning sets the global start method. Unset it, so that the user can still choose.
            if self._chosen is None:
                multiprocessing.set_start_method(None, force=True)
        self._workers.append(_Worker(process, ours))
        self._custody.take(process)

    def collect(self, seconds: float) -> list[tuple[Task, Report]]:
        first_due = min((worker.began for worker in self._workers), default=math.inf)
        seconds = max(min(seconds, first_due + self._timeout - time.monotonic()), 0)
        speaking = wait([worker.pipe for worker in self._workers], seconds)
        now, done = time.monotonic(), []
        # A dead worker's pipe stays open if a child has inherited it.
        if roll_call := now > self._next_roll_call:
            self._next_roll_call = now + 0.1
        for worker in list(self._workers):
            task, report = worker.task, None
            if worker.pipe in speaking:
                report = self._hear(worker)
            elif worker.pipe.poll() if (late := now > worker.began + self._timeout) else False:
                continue
            elif late:
                error = TimeoutError(f"the evaluation took more than timeout={self._timeout:g} s")
                report = Report([], now - worker.began, Failure(error, "timeout"))
                self._dismiss([worker])
            elif roll_call and not worker.process.is_alive() and not worker.pipe.poll():
                report = self._mourn(worker)
            if task and report:
                done.append((task, report))
        return done

    def _hear(self, worker: _Worker) -> Report | None:
        try:
            report: Report | None = worker.pipe.recv()
        except (EOFError, OSError):
            return self._mourn(worker)
        except BaseException:  # Ctrl-C, which may have left half a message in the pipe
            self._dismiss([worker])
            raise
        worker.is_ready, worker.task, worker.began = True, None, math.inf
        return report

    def _mourn(self, worker: _Worker) -> Report:
        seconds = time.monotonic() - worker.began
        worker.process.join(0.2)  # its pipe closes a moment before it has an exit code
        self._dismiss([worker])
        code = worker.process.exitcode
        ending = f"with exit code {code}"
        with contextlib.suppress(ValueError):
            ending = f"of {signal.Signals(-code).name}"
        if worker.is_ready:
            error = BrokenProcessPool(f"the worker died {ending} during the evaluation")
            return Report([], seconds, Failure(error))
        error = BrokenProcessPool(f"a worker died {ending} as it started")
        if self._method != "fork":
            error.add_note(
                'A script that uses workers needs an `if __name__ == "__main__":` guard, and so '
                "does one that uses timeout."
            )
        raise error

    def _dismiss(self, workers: list[_Worker]) -> None:
        self._custody.end([worker.process for worker in workers])
        for worker in workers:
            self._workers.remove(worker)
            worker.pipe.close()

    def close(self) -> None:
        idle = [worker for worker in self._workers if worker.is_ready and worker.task is None]
        try:
            self._dismiss([worker for worker in self._workers if worker not in idle])
            self._custody.note_children([worker.process for worker in idle])
            for worker in idle:
                with contextlib.suppress(OSError):
                    worker.pipe.send(None)
            deadline = time.monotonic() + _FAREWELL_SECONDS
            for worker in idle:
                worker.process.join(max(deadline - time.monotonic(), 0))
        finally:
            self._dismiss(list(self._workers))
            self._custody.close()
