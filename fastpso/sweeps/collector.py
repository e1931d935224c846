"""Collects the results of finished shards, and tracks the time limit and the progress bar."""

import contextlib
import math
import time
import warnings
from collections.abc import Callable

from fastpso.backends.launch import RawResults
from fastpso.errors import SlowEngineWarning
from fastpso.solving.progress import ProgressBar, share_done
from fastpso.sweeps.results import Chunk
from fastpso.sweeps.runner import Delivery, Runner
from fastpso.sweeps.shards import Shards

_LONG_SWEEP_SECONDS = 5.0


class Collector:
    def __init__(
        self,
        shards: Shards,
        keep: Callable[[Chunk], None],
        bar: ProgressBar,
        max_time: float | None,
        python_accepted: bool,
    ) -> None:
        self.shards = shards
        self._keep, self._bar = keep, bar
        self._deadline = time.monotonic() + (max_time or math.inf)
        self._python_accepted = python_accepted
        self._python_seconds = 0.0
        self._rows = 0
        self._gpu_has_failed = False

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() >= self._deadline

    def keep(self, chunk: Chunk) -> None:
        if len(chunk):
            self._keep(chunk)
            self._rows += len(chunk)

    def accept(self, *deliveries: Delivery) -> None:
        """Stores deliveries of one group and engine as one chunk, since each write syncs."""
        alike: dict[tuple[int, str], list[Chunk]] = {}
        for each in deliveries:
            if len(each.chunk):
                alike.setdefault((each.shard.group, each.chunk.engine), []).append(each.chunk)
        with contextlib.ExitStack() as stack:  # a failed write must not stop the others
            for chunks in alike.values():
                stack.callback(self.keep, Chunk.joined(chunks))
        self.show()
        for each in deliveries:
            self._note(each)

    def _note(self, delivery: Delivery) -> None:
        self.shards.learn(delivery.shard, delivery.cost)
        if delivery.chunk.engine == "python" and not self._python_accepted:
            self._warn_if_slow(delivery)
        if delivery.gpu_failure and not self._gpu_has_failed:
            self._gpu_has_failed = True
            message = f"The sweep goes on with the CPU, because {delivery.gpu_failure}"
            warnings.warn(message, RuntimeWarning, stacklevel=5)

    def show(self, rows_under_way: float = 0.0) -> None:
        self._bar.show((self._rows + rows_under_way) / max(1, self.shards.total))

    def _warn_if_slow(self, delivery: Delivery) -> None:
        self._python_seconds += delivery.cost.seconds
        self._python_accepted = self._python_seconds > _LONG_SWEEP_SECONDS
        # The solver has already warned about a single shard that took this long.
        if self._python_accepted and delivery.cost.seconds <= _LONG_SWEEP_SECONDS:
            message = (
                f"The objective runs as Python, because {delivery.engine_reason}. Change that for "
                "a much faster sweep, or pass compile=False to accept it."
            )
            warnings.warn(message, SlowEngineWarning, stacklevel=6)


def run_here(runner: Runner, collector: Collector) -> None:
    def on_tick(raw: RawResults) -> None:
        collector.show(len(raw.status) * share_done(raw, runner.design.budget))
        if collector.out_of_time:
            raw.stopped_by = "time"

    for shard in collector.shards:
        collector.accept(runner.run(shard, on_tick, collector.keep))
        if collector.out_of_time:
            return
