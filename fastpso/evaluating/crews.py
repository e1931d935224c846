"""What `workers=` may be: this thread, our processes, an executor, or a function like `map`."""

import functools
import math
import pickle
import sys
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent import futures
from typing import Any

from fastpso.common import platforms
from fastpso.evaluating.tasks import Backlog, Crew, Failure, Order, Report, Task, carry_out
from fastpso.objectives.functions import Functions

_RECOUNT_SECONDS = 2.0


def hire(functions: Functions, workers: Any, timeout: float | None) -> Crew:
    if isinstance(workers, int):
        if workers == 1 and timeout is None:
            return ThisThread(functions)
        from fastpso.evaluating.processes import Processes

        return Processes(functions, workers, timeout)
    if getattr(workers, "__name__", "") == "map":  # a pool tells more than its `map` does
        owner = getattr(workers, "__self__", None)
        workers = owner if _is_executor(owner) or hasattr(owner, "imap") else workers
    return (OnExecutor if _is_executor(workers) else OnMap)(functions, workers, timeout)


def _is_executor(workers: Any) -> bool:
    """Others have a `submit` too, whose results are no futures."""
    if isinstance(workers, futures.Executor):
        return type(workers).submit is not futures.Executor.submit
    return hasattr(workers, "get_executor")


class ThisThread:
    size = 1

    def __init__(self, functions: Functions) -> None:
        self._functions = functions
        self._task: Task | None = None

    def feed(self, backlog: Backlog) -> None:
        if backlog and self._task is None:
            self._task = backlog.take(None)

    def collect(self, seconds: float) -> list[tuple[Task, Report]]:
        if not seconds or self._task is None:
            return []
        task, self._task = self._task, None
        # Not BaseException: here that may be Ctrl-C or a signal's SystemExit.
        return [(task, carry_out(self._functions, task.order, Exception))]

    def close(self) -> None:
        self._task = None


_unpack = functools.lru_cache(maxsize=2)(pickle.loads)


def _carry_out_elsewhere(parcel: Functions | bytes, timeout: float | None, order: Order) -> Report:
    functions = parcel if isinstance(parcel, Functions) else _unpack(bytes(parcel))
    if timeout is None:
        return carry_out(functions, order, (Exception, SystemExit))
    # An executor cannot end a task, so the task runs in a process of its own.
    import multiprocessing

    from fastpso.evaluating.processes import Processes

    # A daemon may not have children, lest it leave orphans; but ours end with their parent.
    multiprocessing.current_process()._config.pop("daemon", None)  # type: ignore[attr-defined]
    backlog = Backlog(True, functions.vectorized, deque([Task(order, (), ())]))
    backlog.step_size = len(order.points)
    crew = Processes(functions, 1, timeout)
    try:
        while True:
            crew.feed(backlog)
            for _, report in crew.collect(0.1):
                return report
    finally:
        crew.close()


class OnExecutor:
    """Gives an executor no more than it can start, so that all else can still be called off."""

    def __init__(self, functions: Functions, executor: Any, timeout: float | None) -> None:
        is_client = hasattr(executor, "get_executor")  # Dask's
        self._executor = executor.get_executor(pure=False) if is_client else executor
        self._client = getattr(self._executor, "_client", None)
        self._client = self._client if hasattr(self._client, "nthreads") else None
        self._parcel, self._timeout = self._packed(functions), timeout
        #: Each with its start, and the address of the Dask worker that it was meant for.
        self._under_way: dict[futures.Future[Report], tuple[Task, float, str | None]] = {}
        self._threads: Counter[str | None] = Counter()
        self._counted: int | None = getattr(executor, "_max_workers", None)
        self._recount_at = 0.0

    def _packed(self, functions: Functions) -> Any:
        import cloudpickle

        if self._client:
            # As a task's result, it is sent once to each worker and survives the worker's loss.
            return self._client.submit(bytes, cloudpickle.dumps(functions), pure=False)
        if isinstance(self._executor, futures.ProcessPoolExecutor):
            try:
                return pickle.dumps(functions) and functions
            except (pickle.PicklingError, AttributeError):
                return cloudpickle.dumps(functions)
        return functions

    @property
    def size(self) -> int:
        if self._client and time.monotonic() > self._recount_at:
            self._threads = Counter(self._client.nthreads())
            self._counted = max(1, self._threads.total())
            self._recount_at = time.monotonic() + _RECOUNT_SECONDS
        return self._counted or platforms.usable_cores()

    def feed(self, backlog: Backlog) -> None:
        size = self.size
        # An adaptive cluster grows only if tasks are waiting.
        is_adaptive = getattr(getattr(self._client, "cluster", None), "_adaptive", None)
        room = size if self._counted and not is_adaptive else math.inf
        while backlog and len(self._under_way) < room:
            task = backlog.take(size if self._counted and not backlog.vectorized else None)
            given, address = (self._parcel, self._timeout, task.order), self._free_worker()
            place = {"workers": [address], "allow_other_workers": True} if address else {}
            future = self._executor.submit(_carry_out_elsewhere, *given, **place)
            self._under_way[future] = task, time.monotonic(), address

    def _free_worker(self) -> str | None:
        """Left to itself, Dask queues tasks on the few workers that hold the parcel."""
        if {"workers", "resources"} & set(getattr(self._executor, "_kwargs", ())):
            return None
        free = self._threads - Counter(address for *_, address in self._under_way.values())
        return max(free, key=free.__getitem__, default=None)

    def collect(self, seconds: float) -> list[tuple[Task, Report]]:
        finished = futures.wait(self._under_way, seconds, futures.FIRST_COMPLETED).done
        done = []
        for future in [each for each in self._under_way if each in finished or each.cancelled()]:
            task, began, _ = self._under_way.pop(future)
            if error := futures.CancelledError() if future.cancelled() else future.exception():
                ending = (futures.BrokenExecutor, futures.CancelledError, KeyboardInterrupt)
                failure = Failure(error, is_fatal=isinstance(error, ending))
                done.append((task, Report([], time.monotonic() - began, failure)))
            else:
                done.append((task, future.result()))
        return done

    def close(self) -> None:
        while self._under_way:
            self._under_way.popitem()[0].cancel()


class OnMap:
    """Gives a function like `map` all the points that wait, and takes its results in order."""

    def __init__(self, functions: Functions, pool: Any, timeout: float | None) -> None:
        self.size: int = getattr(pool, "_processes", None) or platforms.usable_cores()
        self._map: Callable[..., Any] = getattr(pool, "imap", None) or getattr(pool, "map", pool)
        self._work = functools.partial(_carry_out_elsewhere, functions, timeout)
        self._tasks: deque[Task] = deque()
        self._reports: Iterator[Report] | None = None

    def feed(self, backlog: Backlog) -> None:
        while backlog and self._reports is None:
            self._tasks.append(backlog.take(None if backlog.vectorized else 2 * self.size))

    def collect(self, seconds: float) -> list[tuple[Task, Report]]:
        if seconds and self._tasks and self._reports is None:
            self._reports = iter(self._map(self._work, [task.order for task in self._tasks]))
        done: list[tuple[Task, Report]] = []
        while self._tasks and (report := self._next(seconds if not done else 0)):
            done.append((self._tasks.popleft(), report))
        if not self._tasks:
            self._reports = None
        return done

    def _next(self, seconds: float) -> Report | None:
        """None if it is not there yet. To ask a lazy `map` would start an evaluation."""
        reports: Any = self._reports
        pools = sys.modules.get("multiprocessing.pool")
        try:
            if pools and isinstance(reports, pools.IMapIterator):
                try:
                    return reports.next(seconds)
                except pools.TimeoutError:
                    return None
            return next(reports) if seconds or isinstance(reports, type(iter([]))) else None
        except StopIteration:
            self.close()
            raise ValueError("workers must give a result for each item, as map does") from None

    def close(self) -> None:
        self._tasks.clear()
        self._reports = None
