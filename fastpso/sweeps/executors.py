"""Hands a sweep's shards to a Dask client or to any `concurrent.futures` executor."""

import contextlib
import functools
import io
import itertools
import os
import pickle
import time
import uuid
from concurrent import futures
from types import FunctionType
from typing import Any

import cloudpickle

from fastpso.common import checks
from fastpso.frontend.code import source
from fastpso.sweeps.collector import Collector
from fastpso.sweeps.runner import Delivery, Runner
from fastpso.sweeps.shards import Shard

_POLL_SECONDS = 0.1
# The first shards are tiny, and measure the speed. Submitting a few at a time lets their timings
# size the later shards, so that a large cluster is not flooded with tiny tasks.
_MOST_ADDED = 16
_RECOUNT_SECONDS = 5.0
# After a shard fails, how long the running shards get to deliver their results.
_GRACE_SECONDS = 10.0


def check_executor(executor: Any) -> None:
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise TypeError(
            "executor must be a Dask Client or a concurrent.futures executor, not "
            f"{checks.show(executor)}"
        )


class Pool:
    """An executor, with the runner pickled for its workers unless they are threads."""

    def __init__(self, executor: Any, runner: Runner) -> None:
        self._client = executor if hasattr(executor, "get_executor") else None
        self._executor = executor
        self._parcel: Any = runner
        if not isinstance(executor, futures.ThreadPoolExecutor):
            self._parcel = _pack(runner)
        if self._client:
            self._executor = executor.get_executor(pure=False)
            # As a Dask task's result, the runner is sent once to each worker and survives its loss.
            self._parcel = executor.submit(bytes, self._parcel, key=f"fastpso-{uuid.uuid4().hex}")

    def _slots(self) -> int:
        if self._client:
            return max(1, sum(self._client.nthreads().values()))
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def run(self, collector: Collector) -> None:
        shards, waiting = collector.shards, iter(collector.shards)
        under_way: set[futures.Future[Delivery]] = set()
        recount_at, ended = 0.0, 0
        try:
            while not collector.out_of_time:
                if time.monotonic() > recount_at:
                    shards.slots, recount_at = self._slots(), time.monotonic() + _RECOUNT_SECONDS
                room = min(2 * shards.slots, len(under_way) + ended + _MOST_ADDED) - len(under_way)
                for shard in itertools.islice(waiting, max(room, 0)):
                    under_way.add(self._executor.submit(run_shard, self._parcel, shard))
                if not under_way:
                    return
                done = futures.wait(under_way, _POLL_SECONDS, futures.FIRST_COMPLETED).done
                failed = {future for future in done if future.cancelled() or future.exception()}
                under_way, ended = under_way - done, len(done)
                collector.accept(*(future.result() for future in done - failed))
                for future in failed:
                    future.result()  # raises the shard's error
        except BaseException as error:
            with contextlib.suppress(OSError):  # the store may be what failed
                self._wind_up(under_way, collector, _GRACE_SECONDS * isinstance(error, Exception))
            raise
        self._wind_up(under_way, collector, _GRACE_SECONDS)

    def _wind_up(
        self, under_way: set[futures.Future[Delivery]], collector: Collector, seconds: float
    ) -> None:
        try:
            # Dask's `cancel` also discards a running shard, so with Dask wait for all of them.
            started = {future for future in under_way if self._client or not future.cancel()}
            for future in futures.wait(started, seconds).done:
                if not future.cancelled() and future.exception() is None:
                    collector.keep(future.result().chunk)
        finally:
            for future in under_way:
                future.cancel()


class _Packer(cloudpickle.Pickler):
    """Also collects the source of the user's functions, which a worker needs to compile them."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.texts: dict[str, None] = {}

    def reducer_override(self, obj: Any) -> Any:
        if type(obj) is FunctionType and source.is_users(obj.__code__.co_filename):
            self.texts[source.text_of(obj)] = None
        return super().reducer_override(obj)


def _pack(runner: Runner) -> bytes:
    """Pickles the runner, with a random token so that `_unpack` never reuses an earlier sweep's."""
    try:
        packer = _Packer(file := io.BytesIO())
        packer.dump(runner)
        return pickle.dumps((uuid.uuid4().bytes, list(packer.texts), file.getvalue()))
    except Exception as error:
        raise TypeError(
            f"the executor must copy fun and args to other processes, and cannot ({error}); "
            "leave executor out, or pass a ThreadPoolExecutor"
        ) from error


@functools.lru_cache(maxsize=2)
def _unpack(parcel: bytes) -> Runner:
    _, texts, runner = pickle.loads(parcel)
    source.offer(texts)
    return pickle.loads(runner)


def run_shard(parcel: Runner | bytes, shard: Shard) -> Delivery:
    if isinstance(parcel, Runner):
        return parcel.run(shard)
    try:
        return _unpack(bytes(parcel)).run(shard)
    except Exception as error:
        # A worker that was not forked cannot pickle a class from the user's script or notebook.
        try:
            pickle.dumps(type(error))
        except (pickle.PicklingError, AttributeError):
            import cloudpickle

            raise _CarriedError(cloudpickle.dumps(error)) from error
        raise


class _CarriedError(Exception):
    """Turns into the pickled exception when it reaches the parent."""

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, self.args
