"""The options that every entry point shares, as records that check their own fields.

Each field is the keyword of the same name, which `minimize` documents.
"""

import contextlib
import dataclasses
import os
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fastpso.backends import cpu
from fastpso.backends.launch import UNLIMITED
from fastpso.common import checks
from fastpso.evaluating.log_format import logged_seed
from fastpso.methods.base import DEFAULT_METHOD, Method

DEFAULT_ITERATIONS = 1000
DEFAULT_PATIENCE = 50


@dataclass(eq=False)
class ProblemOptions:
    """How the user's functions are called. `parse_problem` reads `args` and `constraints`."""

    args: Any = ()
    constraints: Any = ()
    feasible_only: bool = False
    vectorized: bool = False
    dtype: Any = "float64"

    def __post_init__(self) -> None:
        self.constraints = checks.listed(self.constraints)
        self.feasible_only = checks.flag("feasible_only", self.feasible_only)
        self.vectorized = checks.flag("vectorized", self.vectorized)
        with contextlib.suppress(TypeError, ValueError, SyntaxError):
            self.dtype = np.dtype(self.dtype).type.__name__
        self.dtype = np.dtype(checks.one_of("dtype", self.dtype, ("float64", "float32")))


@dataclass(eq=False)
class Search:
    """The method and its start. `make_request` checks the fields that depend on the problem."""

    method: str | Method = DEFAULT_METHOD
    particles: int | None = None
    runs: int = 1
    seed: Any = None
    x0: Any = None
    polish: bool = False

    def __post_init__(self) -> None:
        self.runs = checks.integer("runs", self.runs, 1)
        self.is_seeded = self.seed is not None
        self.seed = parse_seed(self.seed)
        self.polish = checks.flag("polish", self.polish)


@dataclass
class Budget:
    """When each run stops."""

    max_iter: int | None = None
    max_evals: int | None = None
    target: float | None = None
    patience: int | None = None
    ftol: float = 0.0

    def __post_init__(self) -> None:
        if self.max_iter is not None:
            self.max_iter = checks.integer("max_iter", self.max_iter)
        if self.max_evals is not None:
            self.max_evals = checks.integer("max_evals", self.max_evals, 1)
        if self.target is not None:
            self.target = checks.real("target", self.target)
        self.ftol = checks.real("ftol", self.ftol, 0)
        if self.patience is not None:
            self.patience = checks.integer("patience", self.patience, 1)
        elif self.ftol > 0:
            self.patience = DEFAULT_PATIENCE

    def limited(self) -> "Budget":
        """With the default number of iterations, if it has no limit of its own."""
        if self.max_iter is None and self.max_evals is None:
            return dataclasses.replace(self, max_iter=DEFAULT_ITERATIONS)
        return self

    @property
    def horizon(self) -> int:
        """The iterations over which schedules run, unless `max_evals` ends them sooner."""
        if self.max_iter is None:
            return DEFAULT_ITERATIONS if self.max_evals is None else UNLIMITED
        return self.max_iter


@dataclass(eq=False)
class Execution:
    """Where and how the runs are computed. None of this changes an answer beyond rounding."""

    backend: str = "auto"
    threads: int | None = None
    device: int | None = None
    compile: Any = "auto"
    workers: Any = None

    def __post_init__(self) -> None:
        if isinstance(self.compile, bool | np.bool_):
            self.compile = bool(self.compile)
        elif not isinstance(self.compile, str) or self.compile != "auto":
            shown = checks.show(self.compile)
            raise ValueError(f'compile must be "auto", True or False, not {shown}')
        checks.one_of("backend", self.backend, ("auto", "cpu", "cuda"))
        if self.backend == "cuda" and not self.compile:
            raise ValueError('backend="cuda" needs compile to be "auto" or True, not False')
        if self.threads is not None:
            self.threads = checks.integer("threads", self.threads, 1, 4096)
        if self.device is not None:
            self.device = checks.integer("device", self.device)
        if self.workers is None:
            self.workers = 1
        elif not callable(self.workers) and not hasattr(self.workers, "map"):
            count = cpu.default_threads() if self.workers == -1 else self.workers
            self.workers = checks.integer("workers (or -1 for all cores)", count, 1, 4096)

    def refuse_compiling(self, option: str) -> None:
        if self.compile is True or self.backend == "cuda":
            demand = "compile=True" if self.compile is True else 'backend="cuda"'
            raise ValueError(f"{option} runs the function as Python, so it cannot go with {demand}")

    @property
    def thread_count(self) -> int:
        return self.threads or cpu.default_threads()


@dataclass(eq=False)
class Monitoring:
    """What the caller sees of a call while it runs, and how they may end it."""

    max_time: float | None = None
    history: bool | str = False
    callback: Callable[[Any], Any] | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if self.max_time is not None:
            self.max_time = checks.real("max_time", self.max_time, 0, above=True)
        is_swarm = isinstance(self.history, str) and self.history == "swarm"
        if not is_swarm and not isinstance(self.history, bool | np.bool_):
            shown = checks.show(self.history)
            raise ValueError(f'history must be True, False or "swarm", not {shown}')
        if self.callback is not None:
            checks.function("callback", self.callback)
        if self.progress is not None:
            self.progress = checks.flag("progress", self.progress)

    @property
    def history_level(self) -> int:
        return 2 if self.history == "swarm" else int(self.history)


@dataclass(eq=False)
class Costly:
    """For functions whose every evaluation matters. `known` is checked where it is read."""

    log: Any = None
    on_error: str = "raise"
    timeout: float | None = None
    asynchronous: bool = False
    known: Any = None

    def __post_init__(self) -> None:
        if self.log is not None:
            if not isinstance(self.log, str | os.PathLike):
                raise TypeError(f"log must be the name of a file, not {checks.show(self.log)}")
            self.log = Path(self.log).expanduser()
        checks.one_of("on_error", self.on_error, ("raise", "skip"))
        if self.timeout is not None:
            self.timeout = checks.real("timeout", self.timeout, 0, above=True)
        self.asynchronous = checks.flag("asynchronous", self.asynchronous)

    @property
    def needs_python(self) -> str:
        """The option that rules out compiling, if any: it must see each evaluation by itself."""
        given = {"log": self.log, "timeout": self.timeout, "asynchronous": self.asynchronous}
        given["known"] = self.known is not None
        return next((name for name, value in given.items() if value), "")

    def check(self, how: Execution) -> None:
        if name := self.needs_python:
            how.refuse_compiling(name)

    def seed_or(self, fresh: int) -> int:
        """For a call without a seed: the log's, so that the same call goes on from it."""
        logged = None if self.log is None else logged_seed(self.log)
        return fresh if logged is None else logged


@dataclass(frozen=True, eq=False)
class Options:
    problem: ProblemOptions
    search: Search
    budget: Budget
    execution: Execution
    monitoring: Monitoring
    costly: Costly

    def __post_init__(self) -> None:
        if not self.search.is_seeded:
            self.search.seed = self.costly.seed_or(self.search.seed)
        self.costly.check(self.execution)

    @property
    def ending_budget(self) -> Budget:
        """The budget, limited unless `max_time` will end the runs."""
        return self.budget if self.monitoring.max_time else self.budget.limited()


def parse_seed(seed: Any) -> int:
    if seed is None:
        return secrets.randbits(63)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    if not isinstance(seed, int | np.integer):
        raise TypeError(
            f"seed must be a whole number or a NumPy Generator, not {checks.show(seed)}"
        )
    return checks.integer("seed", seed, 0, 2**128)
