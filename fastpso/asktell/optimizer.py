"""`Optimizer`: ask for points, evaluate them anyhow, and tell their values."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self, Unpack

import numpy as np

from fastpso.asktell import checkpoint, settings, told
from fastpso.asktell.open_run import OpenRun
from fastpso.common import checks, files
from fastpso.front import Front, build_front
from fastpso.methods.base import DEFAULT_METHOD, Method, as_method
from fastpso.objectives.constraints import DEFAULT_TOLERANCE
from fastpso.result import build_result
from fastpso.solving.keywords import (
    NOT_FOR_FRONTS,
    OptimizerKeywords,
    lists_keywords,
    read_keywords,
    refuse,
)
from fastpso.solving.request import make_request
from fastpso.solving.stepped import SteppedRun, outside_functions
from fastpso.space.box import parse_bounds, start_size

_MOST_CONSTRAINTS = 2**24


class Optimizer:
    """One run of a method, for experiments and simulators that the caller drives.

    Told the same values, it takes the same steps as `minimize`, whose arguments it shares. With
    neither `max_iter` nor `max_evals` it has no limit, and schedules end at iteration 1,000.

    Args:
        maximize: look for the highest value; with several objectives, it may have one for each.
        objectives: how many values `tell` gets for a point. With more than one, the methods are
            those of `pareto`, under which it is 2 unless `maximize` says otherwise.
        inequalities: how many values g, each to be at most 0, `tell` gets for a point.
        equalities: how many values h, each to be 0, `tell` gets for a point.
        equality_tol: how far from 0 an h may be: one number, or one for each.
        feasible_only: a point that breaks an inequality needs no value; tell NaN for it.

    >>> optimizer = Optimizer([(-5, 5)] * 2, seed=1, max_iter=200)
    >>> while not optimizer.done:
    ...     x = optimizer.ask()
    ...     optimizer.tell(((x - 1) ** 2).sum(axis=1))
    >>> optimizer.result.x.round(4).tolist()
    [1.0, 1.0]
    """

    # Pickles record this, and so outlive a move of this file.
    __module__ = "fastpso"

    @lists_keywords
    def __init__(
        self,
        bounds: Any,
        method: str | Method = DEFAULT_METHOD,
        *,
        maximize: bool | Sequence[bool] = False,
        objectives: int | None = None,
        inequalities: int = 0,
        equalities: int = 0,
        equality_tol: Any = DEFAULT_TOLERANCE,
        **others: Unpack[OptimizerKeywords],
    ) -> None:
        options = read_keywords(Optimizer, {**others, "method": method})
        space = parse_bounds(bounds, options.problem.dtype, start_size(options.search.x0))
        objectives = _count_objectives(objectives, maximize, method)
        finds_front = objectives > 1
        if finds_front:
            refuse("Optimizer", others, NOT_FOR_FRONTS)
        self._inequalities = checks.integer("inequalities", inequalities, 0, _MOST_CONSTRAINTS)
        self._equalities = checks.integer("equalities", equalities, 0, _MOST_CONSTRAINTS)
        self._constrained = bool(self._inequalities or self._equalities)
        tolerances = _tolerances(equality_tol, self._equalities)
        functions = outside_functions(self._constrained, options.problem.feasible_only, objectives)
        request = make_request(
            space, functions, options.search, options.budget, maximize, finds_front
        )
        starts = None if request.x0 is None else space.x_of(space.decode(request.x0)).tolist()
        self._arguments = {
            "bounds": settings.describe_space(space),
            "method": settings.describe_method(as_method(method, space, finds_front)),
            "particles": request.plans[0].particles,
            "seed": request.seed,
            "x0": starts,
            **dataclasses.asdict(request.budget),
            "maximize": np.asarray(maximize).tolist(),
            "objectives": objectives,
            "inequalities": self._inequalities,
            "equalities": self._equalities,
            "equality_tol": tolerances,
            "feasible_only": functions.feasible_only,
            "dtype": space.dtype.name,
        }
        on_host = request.plans[0].on_host
        self._run = OpenRun(request, tolerances) if on_host else SteppedRun(request, tolerances)
        #: How many points the latest `ask` gave, if none has a value yet, and if it repeats them.
        self._asked, self._repeats = 0, True

    @property
    def done(self) -> bool:
        """Whether the run has ended; `result.message` says why."""
        return self._run.done

    @property
    def result(self) -> Any:
        """The best so far: a `Result`, or with several objectives a `Front`."""
        run, engine = self._run, ("python", "driven by ask and tell")
        if run.request.functions.objectives > 1:
            return build_front(run.request, run.raw, run.tolerances, *engine)
        return build_result(run.request, run.raw, *engine)

    @property
    def pending(self) -> Any:
        """The points that `ask` has given and that have no value yet, oldest first."""
        return self._as_arguments(self._out().copy())

    def ask(self, count: int | None = None) -> Any:
        """The next points, as (points, dims).

        Named variables give a list of dicts, and those that are not all numbers a list of lists.

        Args:
            count: how many new points, whatever others are still out; fewer or none near the end
                of the budget. Without it, a step's points: their number depends on the method, and
                until `tell`, asking again gives the same ones.
        """
        count = None if count is None else checks.integer("count", count)
        run = self._run
        if run.done:
            raise self._ended()
        if count is not None:
            points = self._opened("ask(count=)").ask(count)
        elif isinstance(run, SteppedRun):
            points = run.candidates()
        elif self._asked and self._repeats:
            points = run.out[-self._asked :].copy()
        elif not len(points := run.ask(run.step_size)):
            if run.done:
                raise self._ended()
            raise RuntimeError(f"no points are left until the {len(run.out)} pending have values")
        self._asked, self._repeats = len(points), count is None
        return self._as_arguments(points)

    def tell(
        self, values: Any, inequalities: Any = None, equalities: Any = None, *, points: Any = None
    ) -> None:
        """Give a value for each point of the latest `ask`, in order; NaN marks a failure.

        Several objectives are (points, objectives), and constraint values (points, constraints).
        After an error, nothing has changed.

        Args:
            points: which points the values are for instead: any that are pending, in any order.
        """
        run, rows = self._run, None
        if points is not None:
            rows = told.rows_of(points, self._out(), run.request.space)
        elif not self._asked:
            hint = ", or say which with `points`" * bool(len(self._out()))
            raise RuntimeError(
                f"no points are waiting for values: call ask() before each tell(){hint}"
            )
        count = self._asked if rows is None else len(rows)
        values = told.numbers("values", values)
        if (objectives := run.request.functions.objectives) > 1:
            values = told.table("values", values, count, objectives)
        elif values.shape != (count,):
            values = told.table("values", values, count, 1)[:, 0]
        if self._constrained or inequalities is not None or equalities is not None:
            inequalities = told.constraints("inequalities", inequalities, count, self._inequalities)
            equalities = told.constraints("equalities", equalities, count, self._equalities)
        if not count:
            return
        scores = values, inequalities, equalities
        if isinstance(run, SteppedRun) and count == self._asked:
            order = None if rows is None else np.argsort(rows)
            self._asked = 0
            run.tell(*(each if order is None or each is None else each[order] for each in scores))
            return
        run = self._opened("telling only some of a step's points")
        latest = range(len(run.out) - self._asked, len(run.out))
        if rows is None or any(row in latest for row in rows):
            self._asked = 0
        run.tell(latest if rows is None else rows, *scores)

    def _out(self) -> np.ndarray:
        run = self._run
        return run.out if isinstance(run, OpenRun) else run.candidates()[: self._asked]

    def _opened(self, asker: str) -> OpenRun:
        """From now on, points go out and come back one by one."""
        if isinstance(stepped := self._run, OpenRun):
            return stepped
        plan = stepped.request.plans[0]
        if plan.reason:  # `auto` sizes its new choice anew
            plan = dataclasses.replace(plan, origin=(plan.origin[0], None))  # type: ignore[index]
        request = stepped.request.changed(plans=[plan]).asynchronous(asker)
        run, plan = OpenRun(request, stepped.tolerances, stepped), request.plans[0]
        run.lend(self._out())
        # A checkpoint names what `auto` chose, since a later release may choose otherwise.
        if plan.reason and plan.method:
            chosen = settings.describe_method(plan.method)
            self._arguments |= {"method": chosen, "particles": plan.particles}
        self._run = run
        return run

    def _ended(self) -> RuntimeError:
        message = self.result.message
        return RuntimeError(f"the run has ended ({message}): test `done` before calling ask()")

    def _as_arguments(self, points: np.ndarray) -> Any:
        if (form := self._run.request.space.form) is None:
            return points
        return (
            form.columns(points) if form.container == "ints" else list(map(form.argument, points))
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to one file, which replaces any earlier one atomically."""
        files.check_name("path", path)
        files.write_atomically(Path(path), self.__getstate__())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Continue from a file that `save` wrote, in this release or an earlier one."""
        optimizer = cls.__new__(cls)
        optimizer.__setstate__(files.read_shared(Path(path)), str(path))
        return optimizer

    def __getstate__(self) -> bytes:
        settings.check_storable(self._arguments["bounds"])
        run = self._run
        saved = checkpoint.Checkpoint(self._arguments, run.state(), bool(self._asked))
        if isinstance(run, OpenRun):
            saved.asked, saved.repeats = self._asked, self._repeats
            saved.is_open, saved.reason = True, run.request.plans[0].reason
        return checkpoint.encode(saved)

    def __setstate__(self, data: bytes, source: str = "the pickle") -> None:
        saved = checkpoint.decode(data, source)
        arguments = {name: settings.rebuild(value) for name, value in saved.arguments.items()}
        x0 = arguments.pop("x0", None)
        Optimizer.__init__(self, **arguments, x0=None if x0 is None else np.array(x0))
        run = self._opened("the checkpoint") if saved.is_open else self._run
        checkpoint.check_fields(saved, run.state(), source)
        run.restore(saved.state)
        if isinstance(run, OpenRun):
            run.request.plans[0].reason = saved.reason
        self._asked = saved.asked if isinstance(run, OpenRun) else run.count * saved.asked
        self._repeats = saved.repeats

    def __repr__(self) -> str:
        result = self.result
        found = f"{len(result)} points" if isinstance(result, Front) else f"fun={result.fun:.6g}"
        return (
            f"<Optimizer {self._arguments['method']['method']}: nit={result.nit}, "
            f"nfev={result.nfev}, {found}>"
        )


def _count_objectives(given: Any, maximize: Any, method: Any) -> int:
    if given is not None:
        return checks.integer("objectives", given, 1, 2**10)
    if np.ndim(maximize) == 1:
        return len(maximize)
    return 2 if as_method(method, finds_front=None).finds_front else 1


def _tolerances(given: Any, count: int) -> list[float]:
    each = list(given) if np.ndim(given) else [given] * count
    if len(each) != count:
        raise ValueError(f"equality_tol has {len(each)} entries for equalities={count}")
    return [checks.real("equality_tol", tolerance, 0, above=True) for tolerance in each]
