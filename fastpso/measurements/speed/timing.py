"""Times contenders in turn, so that a slow spell of the machine falls on all of them."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from fastpso.common import platforms

Row = dict[str, Any]
#: The best value of each run that was made, and the evaluations of all of them.
Done = tuple[Sequence[float], int]
# A turn of fewer ticks of the CPU clock, which is coarse on Windows, is timed by the wall clock.
_LEAST_TICKS = 20


@dataclass(eq=False)
class Contender:
    """A library or setup to be timed. `solve` does the work, seeded by the round's number."""

    name: str
    solve: Callable[[int], Done]
    #: "cpu" counts all threads of the process; "wall" is for several threads or a GPU.
    clock: str = "cpu"
    compile_seconds: float | None = None
    setup: str = ""
    values: list[float] = field(default_factory=list)
    _seconds: list[dict[str, float]] = field(default_factory=list)

    def take_turn(self) -> None:
        wall, cpu = time.perf_counter(), time.process_time()
        values, evaluations = self.solve(len(self._seconds))
        spent = {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}
        if spent["cpu"] < _LEAST_TICKS * platforms.CPU_CLOCK_TICK:
            spent["cpu"] = spent["wall"]
        self._seconds.append({clock: spent[clock] / evaluations for clock in spent})
        self.values.extend(map(float, values))

    def seconds_per_evaluation(self, clock: str | None = None) -> float:
        return statistics.median(turn[clock or self.clock] for turn in self._seconds)

    def times_slower_than(self, other: "Contender") -> float:
        return self.seconds_per_evaluation() / other.seconds_per_evaluation()

    def speed(self, dims: int) -> Row:
        seconds = self.seconds_per_evaluation()
        return {"evaluations_per_second": 1 / seconds, "ns_per_coordinate": 1e9 * seconds / dims}

    def quality(self) -> Row:
        return {"runs_timed": len(self.values), "median_value": statistics.median(self.values)}


def in_turn(contenders: Iterable[Contender], rounds: int) -> None:
    for contender in list(contenders) * rounds:
        contender.take_turn()


def seconds_of(action: Callable[[], Any]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def run_by_run(run: Callable[[int], tuple[float, int]], runs: int, seconds: float) -> Any:
    """For a library that makes one run at a time: a turn ends early once it has had `seconds`."""

    def solve(turn: int) -> Done:
        deadline, results = time.process_time() + seconds, [run(turn * runs)]
        while len(results) < runs and time.process_time() < deadline:
            results.append(run(turn * runs + len(results)))
        return [value for value, _ in results], sum(count for _, count in results)

    return solve
