"""Other libraries as contenders, each set up in its fastest way for the star swarm.

Make them only in an isolated process: PySwarms writes report.log and takes over logging, and JAX
gets its precision from a global switch.
"""

import importlib.metadata
import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.measurements.speed.timing import Contender, Done, run_by_run, seconds_of
from fastpso.measurements.speed.work import ACCELERATION, INERTIA, Work


class _PygmoProblem:
    def __init__(self, work: Work) -> None:
        self.work = work

    def get_bounds(self) -> Any:
        return tuple(np.transpose(self.work.bounds))

    def fitness(self, x: np.ndarray) -> Any:
        return [self.work.objective.point(x)]

    def batch_fitness(self, flat: np.ndarray) -> Any:
        return self.work.objective.batch(flat.reshape(-1, self.work.dims), np)

    def __deepcopy__(self, memo: Any) -> "_PygmoProblem":
        return self  # pygmo copies a problem many times, and this one may hold a large matrix


def _pygmo_runs(
    work: Work, size: int, algorithm: Callable[[int], Any], seconds: float, setup: str
) -> Contender:
    import pygmo

    native = getattr(pygmo, work.function, None)
    problem = pygmo.problem(native(work.dims) if native else _PygmoProblem(work))
    in_batches = not native and hasattr(algorithm(0), "set_bfe")
    batches = pygmo.bfe(pygmo.member_bfe()) if in_batches else None

    def run(seed: int) -> tuple[float, int]:
        method = algorithm(seed)
        if batches:
            method.set_bfe(batches)
        # Another seed than the algorithm's, which would otherwise repeat the population's draws.
        population = pygmo.population(problem, size, b=batches, seed=2**31 + seed)
        population = pygmo.algorithm(method).evolve(population)
        return population.champion_f[0], population.problem.get_fevals()

    written = "a vectorised NumPy objective" if in_batches else "a NumPy objective"
    objective = "its C++ objective" if native else written
    return Contender("pygmo", run_by_run(run, work.runs, seconds), setup=f"{setup}; {objective}")


def _pygmo(work: Work, seconds: float) -> Contender:
    import pygmo

    def algorithm(seed: int) -> Any:
        # Variant 1 is the inertia weight with draws for each coordinate; type 1 is the global best.
        numbers = {"omega": INERTIA, "eta1": ACCELERATION, "eta2": ACCELERATION, "max_vel": 1}
        return pygmo.pso_gen(work.iterations, **numbers, variant=1, neighb_type=1, seed=seed)

    return _pygmo_runs(work, work.particles, algorithm, seconds, "pso_gen, variant 1, gbest")


def pygmo_counterpart(method: Any, size: int, work: Work, seconds: float) -> Contender | None:
    """pygmo's nearest to one of our methods, whose first population is `size`."""
    if method.name not in ("de", "lshade", "abc") or "pygmo" not in installed():
        return None
    import pygmo

    options: dict[str, Any] = {"ftol": 0, "xtol": 0}  # or pygmo would stop early
    if method.name == "de":
        kind, setup, per_generation = pygmo.de, "de, rand/1/bin", size
        options.update(F=np.mean(method.F), CR=method.CR, variant=7)
    elif method.name == "lshade":
        size = work.particles  # pygmo cannot shrink a population, so it starts small
        kind, setup, per_generation = pygmo.sade, "sade, jDE, rand-to-best/1/bin", size
        options.update(variant=8, variant_adptv=1)
    else:
        kind, setup, per_generation = pygmo.bee_colony, "bee_colony", 2 * size
        options = {"limit": size * work.dims}
    generations = max(1, (work.evaluations_per_run - size) // per_generation)
    return _pygmo_runs(
        work, size, lambda seed: kind(generations, **options, seed=seed), seconds, setup
    )


def _evosax(work: Work, seconds: float) -> Contender:
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_enable_x64", True)
    from evosax.algorithms import PSO

    function, swarm = work.objective, PSO(work.particles, jnp.zeros(work.dims))
    numbers = swarm.default_params.replace(
        inertia_coeff=INERTIA, cognitive_coeff=ACCELERATION, social_coeff=ACCELERATION
    )

    def step(state: Any, key: Any) -> tuple[Any, None]:
        x, state = swarm.ask(key, state, numbers)
        x = jnp.clip(x, function.low, function.high)
        return swarm.tell(key, x, function.batch(x, jnp), state, numbers)[0], None

    def run(seed: Any) -> Any:
        first, rest = jax.random.split(jax.random.key(seed))
        shape = (work.particles, work.dims)
        x = jax.random.uniform(first, shape, minval=function.low, maxval=function.high)
        state = swarm.init(first, x, function.batch(x, jnp), numbers)
        return jax.lax.scan(step, state, jax.random.split(rest, work.iterations))[0].best_fitness

    seeds, compiled = np.arange(work.runs), []
    compiling = seconds_of(lambda: compiled.append(jax.jit(jax.vmap(run)).lower(seeds).compile()))

    def solve(turn: int) -> Done:
        return compiled[0](turn * work.runs + seeds).tolist(), work.runs * work.evaluations_per_run

    setup = (
        "jit(vmap(scan)), float64; it draws two numbers for a particle, not for each coordinate, "
        "and keeps the velocity at a wall"
    )
    return Contender("evosax", solve, compile_seconds=compiling, setup=setup)


def _pyswarms(work: Work, seconds: float) -> Contender:
    from pyswarms.single import GlobalBestPSO

    numbers = {"w": INERTIA, "c1": ACCELERATION, "c2": ACCELERATION}
    box = tuple(np.transpose(work.bounds))

    def run(seed: int) -> tuple[float, int]:
        np.random.seed(seed)
        swarm = GlobalBestPSO(work.particles, work.dims, numbers, box, bh_strategy="nearest")
        # Its first iteration scores the first population.
        best, _ = swarm.optimize(work.objective.batch, work.iterations + 1, verbose=False, xp=np)
        return best, work.evaluations_per_run

    setup = "GlobalBestPSO; a vectorised NumPy objective; it keeps the velocity at a wall"
    return Contender("pyswarms", run_by_run(run, work.runs, seconds), setup=setup)


def _turboswarm(work: Work, seconds: float) -> Contender:
    import turboswarm

    native = work.function in turboswarm.benchmarks.BOUNDS

    def run(seed: int) -> tuple[float, int]:
        result = turboswarm.minimize(
            work.function if native else lambda x: work.objective.batch(x, np),
            work.bounds,
            n_particles=work.particles,
            max_iter=work.iterations,
            w=INERTIA,
            c1=ACCELERATION,
            c2=ACCELERATION,
            topology="global",
            bounds_handling="clamp",
            seed=seed,
            record_history=False,
            vectorized=not native,
        )
        return result.best_value, result.evaluations

    setup = "no history; " + ("its Rust objective" if native else "a vectorised NumPy objective")
    return Contender("turboswarm", run_by_run(run, work.runs, seconds), setup=setup)


PEERS = {"pygmo": _pygmo, "evosax": _evosax, "pyswarms": _pyswarms, "turboswarm": _turboswarm}


def installed() -> dict[str, str]:
    """The version of each peer that is there, found without importing it."""
    found = filter(importlib.util.find_spec, PEERS)
    return {name: importlib.metadata.version(name) for name in found}


def all_peers(work: Work, seconds: float) -> list[Contender]:
    """The installed peers. Those that make runs one by one stop a timing after `seconds`."""
    return [PEERS[name](work, seconds) for name in installed()]
