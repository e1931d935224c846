"""Splits a sweep's missing runs into shards: the runs that a worker gets at once, about a second's.

Results do not depend on the split, so shard sizes can follow the measured speed.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_SECONDS = 1.0
_SHORTEST_SECONDS = 0.1
# Each shard costs the caller and the scheduler milliseconds, so with many workers shards grow until
# only this many arrive in a second: usually, and at most, when shards shrink near the end.
_USUAL_RATE, _HIGHEST_RATE = 50, 200
_GROWTH = 64
_MOST_BYTES = 2**24
_MOST_SETTINGS = 2048  # each holds a plan of a kilobyte or two


@dataclass(frozen=True)
class Shard:
    group: int
    #: The number of runs in the whole group, which decides whether a GPU is worth starting.
    group_rows: int
    settings: list[int]
    first_run: int
    runs: int

    @property
    def rows(self) -> int:
        return len(self.settings) * self.runs


@dataclass(frozen=True)
class Cost:
    """The measured time and memory of a shard."""

    seconds: float
    bytes_per_row: int
    #: How many runs the GPU does in parallel, or 0 on the CPU.
    runs_at_once: int


class Shards:
    """Yields shards. `done` marks finished runs as [setting, run]; `slots` shards run at once."""

    def __init__(
        self, groups: list[np.ndarray], runs: int, done: np.ndarray | None, threads: int
    ) -> None:
        self._groups, self._runs, self._done, self._threads = groups, runs, done, threads
        self._costs: dict[int, tuple[int, Cost]] = {}
        self.slots = 1
        self.total = runs * sum(map(len, groups)) - (0 if done is None else int(done.sum()))
        self._left = self.total

    @property
    def _seconds(self) -> float:
        return max(_SECONDS, self.slots / _USUAL_RATE)

    def learn(self, shard: Shard, cost: Cost) -> None:
        rows, _ = self._costs.get(shard.group, (0, None))
        if shard.rows >= rows or cost.seconds > self._seconds:
            self._costs[shard.group] = shard.rows, cost

    def __iter__(self) -> Iterator[Shard]:
        for group, settings in enumerate(self._groups):
            for shard in self._cut(group, settings):
                self._left -= shard.rows
                yield shard

    def _size(self, group: int) -> int:
        if group not in self._costs:
            return self._threads
        rows, cost = self._costs[group]
        rate = rows / max(cost.seconds, 1e-6)
        size = min(rate * self._seconds, _GROWTH * rows)
        if self.slots > 1:  # smaller towards the end, so that all workers finish together
            shortest = max(_SHORTEST_SECONDS, self.slots / _HIGHEST_RATE)
            least = min(rate * shortest, self.total / self.slots)
            size = min(size, max(self._left / (2 * self.slots), least))
        size = max(size, cost.runs_at_once)
        size = min(size, _MOST_BYTES / cost.bytes_per_row)
        return max(1, int(size) // self._threads) * self._threads

    def _cut(self, group: int, settings: np.ndarray) -> Iterator[Shard]:
        shard = functools.partial(Shard, group, len(settings) * self._runs)
        # Settings that lack the same runs gather here, by (first run, count), to share a shard.
        waiting: dict[tuple[int, int], list[int]] = {}
        size = self._size(group)
        for setting in map(int, settings):
            for first, stop in self._gaps(setting):
                if (runs := stop - first) <= size:
                    alike = waiting.setdefault((first, runs), [])
                    alike.append(setting)
                    if len(alike) * runs >= size or len(alike) == _MOST_SETTINGS:
                        yield shard(waiting.pop((first, runs)), first, runs)
                        size = self._size(group)
                    continue
                while first < stop:
                    runs = min(size, stop - first)
                    yield shard([setting], first, runs)
                    first, size = first + runs, self._size(group)
        for (first, runs), alike in waiting.items():
            yield shard(alike, first, runs)

    def _gaps(self, setting: int) -> list[list[int]]:
        """The [start, stop) of each range of missing runs."""
        if self._done is None or not self._done[setting].any():
            return [[0, self._runs]]
        edges = np.flatnonzero(np.diff(self._done[setting], prepend=True, append=True))
        return edges.reshape(-1, 2).tolist()
