"""What an optimisation returns."""

import copy
import html
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.kernels import swarm as status
from fastpso.solving.answers import Answers
from fastpso.solving.request import Request
from fastpso.space.points import Form, params_of, variable_columns
from fastpso.summary import Summary, summarise

_ENDINGS = {
    status.MAX_ITER: "reached max_iter",
    status.MAX_EVALS: "reached max_evals",
    status.TARGET: "reached the target",
    status.STALLED: "stalled: gained no more than ftol in `patience` iterations",
    status.IDLE: "the method has no more points to try",
    status.CONVERGED: "converged",
}
#: In `RawResults.phase`, beside the method's own phases and -1 for a run that never started.
POLISHING = -2
_STOPS = {
    "time": "reached max_time",
    "callback": "stopped by the callback",
    "interrupt": "interrupted",
    None: "still running",
}


@dataclass(frozen=True, eq=False)
class Runs:
    """Arrays with one entry for each run. A run that never started has NaN and nfev 0.

    reached: whether the run met the target.
    finished: whether it came to an end of its own, and was not cut short.
    tracking: for a moving objective, the mean over the iterations of the best value at the time.
    phase: for `auto`, the phase that found the run's best point.
    """

    x: np.ndarray
    fun: np.ndarray
    violation: np.ndarray
    nit: np.ndarray
    nfev: np.ndarray
    reached: np.ndarray
    finished: np.ndarray
    tracking: np.ndarray | None = None
    phase: np.ndarray | None = None
    form: Form | None = field(default=None, repr=False)

    @property
    def params(self) -> list[Any] | None:
        """Each run's point as the function takes it, as in a `Result`."""
        return None if self.form is None else [params_of(self.form, x) for x in self.x]

    def __len__(self) -> int:
        return len(self.fun)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """A record for each run, which `pandas.DataFrame` makes a table of."""
        columns = {k: array for k, array in vars(self).items() if isinstance(array, np.ndarray)}
        if self.form and self.form.names:
            named = variable_columns(self.form, self.x)
            columns |= {name + "_" * (name in columns): named[name] for name in named}
        return ({name: array[k] for name, array in columns.items()} for k in range(len(self)))


class History(np.ndarray):
    """The best value so far, as [run, iteration]; iteration 0 is the first population.

    A run that ends early repeats its last entry. `nfev` and `violation` have the same shape, and
    with history="swarm", `positions` is [run, iteration, particle, dimension], with NaN where there
    is no particle. Slices and results of arithmetic are plain arrays.
    """

    nfev: np.ndarray
    violation: np.ndarray
    positions: np.ndarray | None

    @property
    def fun(self) -> np.ndarray:
        return self.view(np.ndarray)

    def __getitem__(self, key: Any) -> Any:
        return self.fun[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __reduce__(self) -> Any:
        return _history, (self.fun, vars(self))

    def copy(self, order: Any = "C") -> Any:
        return _history(self.fun.copy(order), copy.deepcopy(vars(self)))

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy()


def _history(values: np.ndarray, extras: dict[str, Any]) -> History:
    history = values.view(History)
    vars(history).update(extras)
    return history


@dataclass(frozen=True, eq=False)
class Result:
    """`x`, `fun`, `violation`, `success`, `message`, `nit` and `phase` are those of the best run.

    failures: how many of the `nfev` evaluations failed, under `on_error="skip"` or `timeout`.
    method, method_reason: what ran, and under `auto` why.
    params: the point as the function takes it, where that is not `x` itself: a dict if the
        variables have names. `x` is all numbers, with an option's number for an unordered `Choice`.
    """

    x: np.ndarray
    fun: float
    violation: float
    success: bool
    message: str
    nit: int
    nfev: int
    seed: int
    engine: str
    engine_reason: str
    runs: Runs = field(repr=False)
    history: History | None = field(repr=False)
    target: float | None = field(repr=False)
    maximize: bool = field(repr=False)
    method: str = ""
    method_reason: str = ""
    phase: str | None = None
    params: Any = None
    failures: int = 0

    def _repr_html_(self) -> str:
        """Notebooks show this."""
        names = (
            "fun",
            "params",
            "x",
            "violation",
            "success",
            "message",
            "nit",
            "nfev",
            "seed",
            "engine",
            "method",
            "method_reason",
            "phase",
        )
        rows = {name: getattr(self, name) for name in names}
        rows["x"] = np.array2string(self.x, threshold=50, separator=", ")
        cells = (
            f"<tr><th>{name}</th><td style='text-align: left'>{html.escape(str(entry))}</td></tr>"
            for name, entry in rows.items()
            if entry is not None and str(entry)
        )
        several = f"<pre>{html.escape(str(self.summary()))}</pre>" if len(self.runs) > 1 else ""
        return f"<table>{''.join(cells)}</table>{several}"

    def summary(self) -> Summary:
        runs = self.runs
        reached = None if self.target is None else runs.reached
        return summarise(runs.fun, runs.violation, runs.nfev, runs.finished, reached, self.maximize)


def collect_runs(request: Request, raw: RawResults) -> Runs:
    started, phases = raw.evaluations > 0, request.plans[0].phases
    x = request.space.x_of(raw.x).copy()
    fun, violation = request.sign * raw.value + 0.0, raw.violation.copy()
    if not started.all():
        x[~started] = fun[~started] = violation[~started] = np.nan
    return Runs(
        x=x,
        fun=fun,
        violation=violation,
        nit=raw.iterations.copy(),
        nfev=raw.evaluations.copy(),
        reached=raw.status == status.TARGET,
        finished=~raw.unfinished(),
        tracking=request.sign * raw.tracking if request.functions.moving else None,
        phase=np.array([*phases, "polishing", ""])[raw.phase] if phases else None,
        form=request.space.form,
    )


def collect_history(request: Request, raw: RawResults) -> History | None:
    if not raw.histories:
        return None
    length = int(raw.iterations.max()) + 1
    columns = np.arange(length)

    def joined(name: str, final: np.ndarray | None) -> np.ndarray:
        like = raw.histories[0][name]
        blank = np.nan if like.dtype.kind == "f" else 0
        table = np.full((request.rows, length, *like.shape[2:]), blank, like.dtype)
        first = 0
        for batch in raw.histories:
            recorded = batch[name][:length].swapaxes(0, 1)
            table[first : first + len(recorded), : recorded.shape[1]] = recorded
            first += len(recorded)
        if final is None:
            table[columns > raw.iterations[:, None]] = np.nan
            table[raw.evaluations == 0] = np.nan
        else:
            np.copyto(table, final[:, None], where=columns >= raw.iterations[:, None])
        return table

    with_positions = "history_points" in raw.histories[0]
    extras = {
        "nfev": joined("history_evaluations", raw.evaluations),
        "violation": joined("history_violation", raw.violation),
        "positions": request.space.x_of(joined("history_points", None)) if with_positions else None,
    }
    return _history(request.sign * joined("history_value", raw.value) + 0.0, extras)


def ending_of(raw: RawResults, code: int) -> str:
    others_ended = not raw.stopped_by or not raw.unfinished().any()
    # If all runs had ended, what was interrupted is the checking or polishing of their best point.
    if code not in _ENDINGS or (raw.stopped_by == "interrupt" and others_ended):
        return _STOPS[raw.stopped_by]
    if others_ended:
        return _ENDINGS[code]
    return f"{_ENDINGS[code]}; other runs: {_STOPS[raw.stopped_by]}"


def failures_of(raw: RawResults) -> str:
    """The end of a message."""
    reason = textwrap.shorten(raw.first_failure, 200) if raw.failures else ""
    if raw.failures > 1:
        return f"; {raw.failures:,} evaluations failed, the first with {reason}"
    return f"; 1 evaluation failed, with {reason}" * raw.failures


def build_result(
    request: Request,
    raw: RawResults,
    engine: str,
    engine_reason: str,
    with_history: bool = True,
    best: Answers | None = None,
) -> Result:
    """Without `best`, the best run speaks for itself."""
    runs, best = collect_runs(request, raw), best or Answers.of(raw, request.runs)
    row, x = int(best.row[0]), request.space.x_of(best.x[0])
    fun, violation = request.sign * float(best.value[0]) + 0.0, float(best.violation[0])
    ending, params = ending_of(raw, best.status[0]), params_of(runs.form, x)
    if feasible := best.feasible[0]:
        ending += f"; rounding puts a constraint {violation:.3g} over" * (violation > 0)
    if not runs.nfev[row]:
        failure = "no point was evaluated"
    elif not feasible and violation < np.inf:
        failure = f"no feasible point was found (the least violation is {violation:.6g})"
    elif feasible and request.sign * fun == -np.inf:
        failure = f"the objective is unbounded: it is {fun} at x"
    elif not feasible or not np.isfinite(fun):
        kinds = "value" if feasible else "objective and constraint values"
        failure = f"no point with a finite {kinds} was found"
    elif request.budget.target is not None and best.status[0] != status.TARGET:
        failure = "the target was not reached"
    else:
        failure = ""
    return Result(
        # If all variables are permutations, x holds integers, as the function takes them.
        x=(params if isinstance(params, np.ndarray) else x).copy(),
        fun=fun,
        violation=violation,
        success=not failure,
        message=(f"{failure}; {ending}" if failure else ending) + failures_of(raw),
        nit=int(runs.nit[row]),
        nfev=int(runs.nfev.sum()),
        seed=request.seed,
        engine=engine,
        engine_reason=engine_reason,
        runs=runs,
        history=collect_history(request, raw) if with_history else None,
        target=request.budget.target,
        maximize=request.sign < 0,
        method=request.plans[0].name,
        method_reason=request.plans[0].reason,
        phase=None if runs.phase is None else str(runs.phase[row]) or None,
        params=params,
        failures=raw.failures,
    )
