"""`sweep`."""

import contextlib
import dataclasses
import functools
import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Unpack

from fastpso.common import checks
from fastpso.solving.keywords import SweepKeywords, lists_keywords, read_keywords
from fastpso.solving.progress import ProgressBar
from fastpso.sweeps.collector import Collector, run_here
from fastpso.sweeps.design import Design
from fastpso.sweeps.executors import Pool, check_executor
from fastpso.sweeps.grid import parse_grid
from fastpso.sweeps.labels import label, label_grid, problem_name
from fastpso.sweeps.outline import Outline
from fastpso.sweeps.results import RunTable, bytes_per_row, check_fits
from fastpso.sweeps.runner import HISTORY_POINTS, Runner
from fastpso.sweeps.shards import Shards
from fastpso.sweeps.storage.agreement import Call
from fastpso.sweeps.storage.folders import as_folder, read_manifest
from fastpso.sweeps.storage.store import Store, open_store
from fastpso.sweeps.study import Study

_NOT_FOR_SWEEPS = {
    "callback": "its runs do not advance together. Use progress=True or max_time",
    "polish": "it would blur what the settings do. Call minimize with x0=study.best.x.iloc[0]",
}


@lists_keywords
def sweep(
    fun: Callable[..., Any] | str | None = None,
    bounds: Any = None,
    *,
    grid: Any,
    store: str | os.PathLike[str] | None = None,
    extend: bool = False,
    force_resume: bool = False,
    executor: Any = None,
    maximize: bool | Sequence[bool] = False,
    reference: Any = None,
    history: bool = False,
    target_error: float | None = None,
    **others: Unpack[SweepKeywords],
) -> Study:
    """Make `runs` runs of each setting of `grid`.

    Run k of a setting has the same bits as run k of `minimize` with that setting and seed.

    Args:
        fun: as for `minimize`, or a problem's name. Leave it out if the grid has `problem`.
        grid: a dict of lists, for their product; or a list of dicts or a data frame, with one
            setting each. Keys are `problem`, `dims`, `method`, `particles` and the method's
            parameters.
        store: a folder to which finished runs go at once. The same call again does only what is
            missing, with the store's seed if none is given.
        extend: let the call have more runs or more settings than the store. It must have all
            that the store has, in any order.
        force_resume: add to a store although the functions, data or library versions differ.
        executor: a Dask `Client` or a `concurrent.futures` executor to do the work.
        maximize: look for the highest value; with several objectives, as for `pareto`.
        reference: under the methods of `pareto`, a run's value is its hypervolume up to this
            point. By default it is the problem's own, or beyond the worst of 64 uniform points.
        history: keep 100 points of each run's progress, for the plots.
        max_time: seconds after which to return, leaving the remaining runs unfinished.
        target_error: in place of `target`, stop a run this close to its problem's known optimum.
        threads: for each shard of runs: all cores by default, but one under an executor.

    The other arguments are those of `minimize`. Whatever exception ends the call, Ctrl-C too, has
    the study so far as its `result`.

    >>> grid = {"w": [0.5, 1.5]}
    >>> study = sweep(lambda x: x @ x, [(-5, 5)] * 3, grid=grid, runs=5, max_iter=50, seed=1)
    >>> study.best.w.item()
    0.5
    """
    options = read_keywords(sweep, others, _NOT_FOR_SWEEPS)
    search, execution, runs = options.search, options.execution, options.search.runs
    checks.require("pandas", "sweep")
    if isinstance(history, str) and history == "swarm":
        raise ValueError('history="swarm" is too large for a sweep: replay the run with minimize')
    history = checks.flag("history", history)
    if executor is not None:
        check_executor(executor)
        execution = dataclasses.replace(execution, threads=execution.threads or 1)
        if execution.workers != 1:
            raise ValueError(
                f"workers={checks.show(others['workers'])} would overload the executor's own "
                "workers: give one of workers and executor"
            )
    force_resume = checks.flag("force_resume", force_resume)
    folder = None if store is None else as_folder("store", store)
    if checks.flag("extend", extend) and folder is None:
        raise ValueError("extend=True adds to a store, and store is None: give the store's folder")
    if target_error is not None:
        target_error = checks.real("target_error", target_error, 0)
        if (target := others.get("target")) is not None:
            raise ValueError(
                f"give one of target and target_error, not {checks.show(target)} and {target_error}"
            )
    if others.get("seed") is None and folder and (stored := read_manifest(folder)):
        search = dataclasses.replace(search, seed=stored.outline.seed)
    design = Design(
        parse_grid(grid),
        fun,
        checks.listed(bounds),
        options.problem,
        search,
        options.budget.limited(),
        maximize,
        target_error,
        reference,
    )
    _check_size(len(design.grid), runs, 0, stored=folder is not None)
    groups = design.check()
    if history and design.finds_fronts:
        raise ValueError(
            "history=True needs one objective: a run's hypervolume is taken at its end"
        )
    outline = _outline(design, runs, history)
    _warn_of_one_target(design)
    _check_size(outline.settings, runs, bytes_per_row(outline), stored=folder is not None)
    runner = Runner(design, execution, history)
    work = functools.partial(run_here, runner) if executor is None else Pool(executor, runner).run
    python_accepted = (
        execution.compile is False or execution.workers != 1 or options.problem.vectorized
    )
    bar, max_time = ProgressBar(options.monitoring.progress, "sweep"), options.monitoring.max_time
    with contextlib.ExitStack() as stack:
        keeper: Store | _Memory
        if folder is None:
            keeper = _Memory(outline)
        else:
            call = Call(design, outline, compiled=execution.compile is not False)
            keeper = stack.enter_context(open_store(folder, call, force_resume, extend))
        shards = Shards(groups, runs, keeper.done, execution.thread_count)
        try:
            with bar:
                work(Collector(shards, keeper.add, bar, max_time, python_accepted))
        except BaseException as error:
            with contextlib.suppress(AttributeError):
                error.result = keeper.study()  # type: ignore[attr-defined]
            raise
        return keeper.study()


class _Memory:
    """Keeps the runs in memory, in place of a `Store`."""

    done = None

    def __init__(self, outline: Outline) -> None:
        self._outline, self._results = outline, RunTable(outline)
        self.add = self._results.add

    def study(self) -> Study:
        return Study(self._outline, self._results)


def _check_size(settings: int, runs: int, row_bytes: int, stored: bool) -> None:
    if stored:
        what = f"keeping track of {settings:,} settings x {runs:,} runs = {settings * runs:,} runs"
        checks.fits_in_memory(what, settings * (runs + 32), "use fewer settings or runs")
    else:
        check_fits(settings, runs, row_bytes, "use fewer settings or runs, or a store")


def _warn_of_one_target(design: Design) -> None:
    if (target := design.budget.target) is None:
        return
    optima = {each.optimum: each.problem for each in design.subjects}
    known = sorted(optimum for optimum in optima if optimum is not None)
    if len(known) > 1:
        low, high = (f"{problem_name(optima[end])} has {end:g}" for end in (known[0], known[-1]))
        warnings.warn(
            f"target={target:g} is one value for problems whose optima differ ({low}, {high}), so "
            "success means something else on each. target_error counts from each one's optimum",
            stacklevel=3,
        )


def _outline(design: Design, runs: int, history: bool) -> Outline:
    subjects = design.subjects
    options = {
        "problem": None if design.fun is None else problem_name(design.fun),
        "method": label(design.method),
        "particles": label(design.search.particles),
        **dataclasses.asdict(design.budget),
        "target_error": design.target_error,
    }
    return Outline(
        labels=label_grid(design.grid, design.fun, design.method),
        runs=runs,
        seed=design.search.seed,
        dims=max(subject.space.x_size for subject in subjects),
        dtype=subjects[0].space.dtype.name,
        maximize=design.finds_fronts or subjects[0].signs[0] < 0,
        moving=any(subject.functions.moving for subject in subjects),
        history_points=HISTORY_POINTS * history,
        options=options,
        facts=[subject.facts() for subject in subjects],
    )
