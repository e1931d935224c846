"""Tables that set fastpso beside other libraries, each on one core."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from fastpso import Binary
from fastpso.common.platforms import keep_to_one_core
from fastpso.measurements.speed import functions, peak
from fastpso.measurements.speed.ours import STAR, ours
from fastpso.measurements.speed.peers import all_peers, pygmo_counterpart
from fastpso.measurements.speed.timing import Contender, Row, in_turn
from fastpso.measurements.speed.work import Settings, Work
from fastpso.methods.base import as_method, make_plan, names
from fastpso.space.box import parse_bounds

GRID_GOAL = 8
#: The vector operations that move one coordinate, random numbers included.
MOVE_OPERATIONS = 18
# A peer that trails the fastest by more than this after one round is not timed again.
_OUT_OF_THE_RACE = 1.7


def peers(settings: Settings) -> Iterator[Row]:
    """Against other libraries: the star swarm in float64, on one core by CPU time

    w = 0.7298, c1 = c2 = 1.49618, clamped to the box. Compilation is apart. A library that makes
    its runs one by one is timed on those that fit in a turn, and scaled to the job.
    """
    keep_to_one_core()
    for work in settings.jobs():
        own = [
            ours(work, "fastpso" if backend == "cpu" else "fastpso, cuda (wall)", backend=backend)
            for backend in settings.backends
        ]
        contenders = [*own, *all_peers(work, seconds=settings.effort)]
        in_turn(contenders, settings.rounds)
        for each in contenders:
            yield {
                "library": each.name,
                **dataclasses.asdict(work),
                "seconds": each.seconds_per_evaluation() * work.runs * work.evaluations_per_run,
                "ns_per_coordinate": each.speed(work.dims)["ns_per_coordinate"],
                "times_slower": each.times_slower_than(own[0]),
                **each.quality(),
                "compile_seconds": each.compile_seconds,
                "setup": each.setup,
            }


def grid(settings: Settings) -> Iterator[Row]:
    """Against the fastest peer, by function and size, on one core by CPU time

    "default" is PSO() with its adaptive random topology. Peers always run the star, which is the
    least work and the only topology that all have. The like peer is the fastest of those that draw
    random numbers for each coordinate, as evosax does not. The share of the peak sets the move's
    and the function's operations against the most that this core does. Where the goal would take
    more than that, it does not apply.
    """
    keep_to_one_core()
    most = peak.operations_per_second()
    for work in settings.jobs(functions.GRID, (2, 30, 1000), (12, 40, 2000), share=0.25):
        yield from _grid_cell(
            work, settings, 1e9 * (MOVE_OPERATIONS + work.objective.operations) / most
        )


def _fastest(contenders: list[Contender]) -> Contender:
    return min(contenders, key=Contender.seconds_per_evaluation)


def _grid_cell(work: Work, settings: Settings, least_ns: float) -> Iterator[Row]:
    own = [
        ours(work, topology, method=method, backend=settings.backends[0])
        for topology, method in (("star", STAR), ("default", "pso"))
    ]
    others = all_peers(work, seconds=0.1 * settings.effort)
    in_turn([*own, *others], 1)
    alike = [each for each in others if each.name != "evosax"]
    behind = [each for each in alike if each.times_slower_than(_fastest(alike)) > _OUT_OF_THE_RACE]
    in_turn([each for each in (*own, *others) if each not in behind], settings.rounds - 1)
    fastest = _fastest([each for each in others if each not in behind])
    fastest_alike = _fastest([each for each in alike if each not in behind]) if alike else None
    for each in own:
        yield {
            **dataclasses.asdict(work),
            "topology": each.name,
            "ns_per_coordinate": each.speed(work.dims)["ns_per_coordinate"],
            "peer": fastest.name,
            "peer_ns": fastest.speed(work.dims)["ns_per_coordinate"],
            "speedup": fastest.times_slower_than(each),
            "share_of_peak": least_ns / each.speed(work.dims)["ns_per_coordinate"],
            "goal_applies": fastest.speed(work.dims)["ns_per_coordinate"] >= GRID_GOAL * least_ns,
            "median_value": each.quality()["median_value"],
            "peer_value": fastest.quality()["median_value"],
            "like_peer": fastest_alike and fastest_alike.name,
            "like_speedup": fastest_alike and fastest_alike.times_slower_than(each),
        }


def methods(settings: Settings) -> Iterator[Row]:
    """Every method with its defaults, on one core by CPU time for each evaluation

    All get the same evaluations. `binary` searches bits, so its value is not comparable.
    """
    keep_to_one_core()
    for work in settings.jobs(share=0.2):
        chosen = dict.fromkeys(["pso", *(settings.methods or names())])
        pairs = [_with_counterpart(name, work, settings) for name in chosen]
        in_turn([each for pair in pairs for each in pair if each], settings.rounds)
        for own, peer in pairs:
            yield {
                "method": own.name,
                "function": work.function,
                "dims": work.dims,
                "runs": work.runs,
                "evaluations": work.evaluations_per_run,
                **own.speed(work.dims),
                "times_pso": own.times_slower_than(pairs[0][0]),
                "median_value": own.quality()["median_value"],
                "compile_seconds": own.compile_seconds,
                "speedup_over_pygmo": peer and peer.times_slower_than(own),
                "pygmo_value": peer and peer.quality()["median_value"],
                "setup": peer and f"pygmo's {peer.setup}",
            }


def _with_counterpart(
    name: str, work: Work, settings: Settings
) -> tuple[Contender, Contender | None]:
    method = as_method(name)
    bounds = [Binary()] * work.dims if name == "binary" else work.bounds
    own = ours(
        work,
        name,
        bounds=bounds,
        method=method,
        particles=None,
        max_iter=None,
        max_evals=work.evaluations_per_run,
        backend=settings.backends[0],
    )
    size = make_plan(method, None, parse_bounds(bounds, np.dtype(float))).starting_size
    return own, pygmo_counterpart(method, size, work, seconds=0.3 * settings.effort)
