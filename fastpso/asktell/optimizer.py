"""`Optimizer`: ask for points, evaluate them anyhow, and tell their values."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self, Unpack

import numpy as np

from fastpso.asktell import checkpoint, settings
from fastpso.asktell.stepped import SteppedRun, outside_functions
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
        # x0 is left out: the first candidates, which are in the state, already hold it.
        self._arguments = {
            "bounds": settings.describe_space(space),
            "method": settings.describe_method(as_method(method, space, finds_front)),
            "particles": request.plans[0].particles,
            "seed": request.seed,
            **dataclasses.asdict(request.budget),
            "maximize": np.asarray(maximize).tolist(),
            "objectives": objectives,
            "inequalities": self._inequalities,
            "equalities": self._equalities,
            "equality_tol": tolerances,
            "feasible_only": functions.feasible_only,
            "dtype": space.dtype.name,
        }
        self._run = SteppedRun(request, tolerances)
        self._asked = 0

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

    def ask(self) -> Any:
        """The next points, as (points, dims). Until `tell`, asking again gives the same ones.

        How many there are depends on the method, and may change from step to step. Variables
        with names give a list of dicts, and those that are not all numbers a list of lists.
        """
        points = self._run.candidates()
        self._asked = len(points)
        if not self._asked:
            raise RuntimeError(
                f"the run has ended ({self.result.message}): test `done` before calling ask()"
            )
        if (form := self._run.request.space.form) is None:
            return points
        return (
            form.columns(points) if form.container == "ints" else list(map(form.argument, points))
        )

    def tell(self, values: Any, inequalities: Any = None, equalities: Any = None) -> None:
        """Give a value for each point of `ask`, in order; NaN marks a failed evaluation.

        Several objectives are (points, objectives), and constraint values (points, constraints).
        After an error, nothing has changed.
        """
        if not self._asked:
            raise RuntimeError("no points are waiting for values: call ask() before each tell()")
        values = _numbers("values", values)
        if (objectives := self._run.request.functions.objectives) > 1:
            values = self._table("values", values, objectives)
        elif values.shape != (self._asked,):
            values = self._table("values", values, 1)[:, 0]
        if self._constrained or inequalities is not None or equalities is not None:
            inequalities = self._constraints("inequalities", inequalities, self._inequalities)
            equalities = self._constraints("equalities", equalities, self._equalities)
        self._asked = 0
        self._run.tell(values, inequalities, equalities)

    def _constraints(self, name: str, given: Any, columns: int) -> np.ndarray:
        if (given is None) != (columns == 0):
            raise ValueError(
                f"the Optimizer was made with {name}={columns}, but tell() got "
                + (f"no {name}" if columns else f"{name}={checks.show(given)}")
            )
        if given is None:
            return np.empty((self._asked, 0))
        array = _numbers(name, given)
        if array.dtype == bool:
            raise TypeError(f"{name} must be amounts, not True or False: for x <= 3, tell x - 3")
        return self._table(name, array.astype(float), columns)

    def _table(self, name: str, array: np.ndarray, columns: int) -> np.ndarray:
        count = self._asked
        shape = (count,) if columns == 1 else (count, columns)
        lone = count == 1 and array.shape == shape[1:]
        if not lone and array.shape not in (shape, (count, columns)):
            raise ValueError(
                f"{name} must have shape {shape}, for the {count} points that ask() gave, "
                f"not {array.shape}"
            )
        return array.reshape(count, columns)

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
        saved = checkpoint.Checkpoint(self._arguments, self._run.state(), bool(self._asked))
        return checkpoint.encode(saved)

    def __setstate__(self, data: bytes, source: str = "the pickle") -> None:
        saved = checkpoint.decode(data, source)
        Optimizer.__init__(self, **{k: settings.rebuild(v) for k, v in saved.arguments.items()})
        checkpoint.check_fields(saved.state, self._run.state(), source)
        self._run.restore(saved.state)
        self._asked = self._run.count if saved.asked else 0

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


def _numbers(name: str, given: Any) -> np.ndarray:
    try:
        array = checks.unmasked(given)
        if array.dtype.kind == "O":
            array = np.array([float(item) for item in array.flat]).reshape(array.shape)
        if array.dtype.kind in "biuf":
            return array
    except (TypeError, ValueError):
        pass
    raise TypeError(
        f"{name} must be an array of real numbers, with NaN for a failure, not {checks.show(given)}"
    )
