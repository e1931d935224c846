"""Tables of fastpso alone: across sizes, and as one thing at a time changes."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

from fastpso.backends.cpu import default_threads
from fastpso.measurements.speed.ours import ours
from fastpso.measurements.speed.timing import Row, in_turn
from fastpso.measurements.speed.work import Settings


def _thread_counts(settings: Settings, backend: str) -> Sequence[int]:
    return settings.threads or sorted({1, default_threads()}) if backend == "cpu" else [1]


def sizes(settings: Settings) -> Iterator[Row]:
    """Speed by size, with the star swarm

    Whole minimize calls by the wall clock, after compilation. A method is compiled only once.
    """
    ways = [
        {"backend": backend, "dtype": dtype, "threads": threads}
        for backend in settings.backends
        for dtype in settings.dtypes or ("float64", "float32")
        for threads in _thread_counts(settings, backend)
    ]
    for work in settings.jobs(dims=(2, 30, 1000), particles=(40, 2000)):
        contenders = [dataclasses.replace(ours(work, "", **way), clock="wall") for way in ways]
        in_turn(contenders, settings.rounds)
        for way, each in zip(ways, contenders, strict=True):
            compiling = {"compile_seconds": round(each.compile_seconds or 0.0, 2)}
            yield {**dataclasses.asdict(work), **way, **each.speed(work.dims), **compiling}


def scaling(settings: Settings) -> Iterator[Row]:
    """Scaling, one change at a time

    Time for a coordinate against the base job's on one thread in float64, both by the same clock.
    """
    for base, backend in itertools.product(settings.jobs(), settings.backends):
        jobs = {"base": base}
        for size in ("runs", "particles", "dims", "iterations"):
            jobs[f"10x {size}"] = dataclasses.replace(base, **{size: 10 * getattr(base, size)})
        jobs["runs=1"] = dataclasses.replace(base, runs=1)
        contenders = [ours(work, name, backend=backend) for name, work in jobs.items()]
        contenders.append(ours(base, "float32", backend=backend, dtype="float32"))
        for threads in sorted({2, *_thread_counts(settings, "cpu")} - {1}):
            if backend == "cpu":
                contenders.append(ours(base, f"{threads} threads", threads=threads))
        in_turn(contenders, settings.rounds)
        for each in contenders:
            work = jobs.get(each.name, base)
            usual = contenders[0].seconds_per_evaluation(each.clock) / base.dims
            ratio = each.seconds_per_evaluation() / work.dims / usual
            yield {
                "change": each.name,
                **dataclasses.asdict(work),
                "backend": backend,
                "clock": each.clock,
                "ns_per_coordinate": each.speed(work.dims)["ns_per_coordinate"],
                "time_ratio": ratio,
                "speedup": 1 / ratio,
            }
