"""What a search with several objectives returns."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.common import checks
from fastpso.result import ending_of, failures_of
from fastpso.solving.request import Request
from fastpso.space.points import Form, variable_columns

_MARGIN = 0.1
_TIE_BREAK = 1e-6


class Compromise(NamedTuple):
    """A point of a front, and its row there. `params` is as in a `Result`."""

    x: np.ndarray
    fun: np.ndarray
    row: int
    params: Any = None


@dataclass(frozen=True, eq=False)
class Points:
    """Points of which none dominates another, a row for each, by rising first objective.

    If none was feasible, there is only the least violating one.
    """

    x: np.ndarray
    fun: np.ndarray
    violation: np.ndarray
    nit: int
    nfev: int
    form: Form | None = field(repr=False)

    def __len__(self) -> int:
        return len(self.fun)

    @property
    def params(self) -> list[Any] | None:
        """Each point as the function takes it, where that is a dict or holds more than numbers."""
        return None if self.form is None else [self.form.params(x) for x in self.x]

    @property
    def success(self) -> bool:
        """Whether the points are feasible, with finite values."""
        return bool(len(self) and not self.violation.any() and np.isfinite(self.fun).all())


@dataclass(frozen=True, eq=False, repr=False)
class Front(Points):
    """The non-dominated points of all runs together. `runs` has the front of each.

    run: for each point, the run that found it.
    nit, nfev: the most iterations of a run, and the evaluations of all.
    failures: how many of those failed, under `on_error="skip"` or `timeout`.
    """

    run: np.ndarray
    runs: tuple[Points, ...]
    maximize: tuple[bool, ...]
    message: str
    seed: int
    method: str
    engine: str
    engine_reason: str
    failures: int = 0

    def __repr__(self) -> str:
        return (
            f"<Front of {len(self):,} points in {len(self.maximize)} objectives, from "
            f"{len(self.runs):,} runs of {self.method} on {self.engine}: {self.message}>"
        )

    @property
    def _signs(self) -> np.ndarray:
        return np.where(self.maximize, -1.0, 1.0)

    @property
    def reference(self) -> np.ndarray:
        """The default reference point: each objective's worst value plus a tenth of its range."""
        self._require_points("reference point")
        return self._signs * beyond_the_worst(self._signs * self.fun)

    def hypervolume(self, reference: Any = None) -> np.ndarray:
        """For each run, the volume that its front dominates up to one reference point.

        That is in the units and signs of the objectives, and `self.reference` by default. Points
        beyond it add nothing, and a run with no feasible point has 0.
        """
        if reference is None and not self.success:
            return np.zeros(len(self.runs))
        given = self.reference if reference is None else reference
        corner = self._signs * parse_vector("reference", given, len(self.maximize))
        return np.array([hypervolume(run, self._signs, corner) for run in self.runs])

    def compromise(self, weights: Any = None) -> Compromise:
        """The point whose worst weighted shortfall is least (Wierzbicki 1980).

        Shortfalls go from 0 at an objective's best value on the front to 1 at its worst. A larger
        weight makes an objective more important.
        """
        self._require_points("compromise")
        count = len(self.maximize)
        shares = parse_vector("weights", np.ones(count) if weights is None else weights, count)
        if shares.min() < 0 or not shares.any():
            raise ValueError(f"weights must be at least 0 and not all 0, not {shares.tolist()}")
        row = compromise_row(self._signs * self.fun, shares)
        params = None if self.form is None else self.form.params(self.x[row])
        return Compromise(self.x[row].copy(), self.fun[row].copy(), row, params)

    def columns(self) -> dict[str, Any]:
        """The table of `frame`, as a dict of its columns."""
        found = {f"f{k}": column for k, column in enumerate(self.fun.T)}
        found |= {"violation": self.violation, "run": self.run}
        variables = variable_columns(self.form, self.x)
        # A variable keeps its name, even if another column would have that name.
        return variables | {name + "_" * (name in variables): found[name] for name in found}

    def frame(self) -> Any:
        """A pandas table with a row for each point: variables, objectives, violation and run."""
        return checks.require("pandas", "sweep").DataFrame(self.columns())

    def _require_points(self, what: str) -> None:
        if not len(self) or not np.isfinite(self.fun).all():
            raise ValueError(f"the front has no {what}: {self.message}")


def compromise_row(values: np.ndarray, weights: np.ndarray) -> int:
    halves = values / 2  # so that max - min cannot overflow
    ranges = np.ptp(halves, axis=0)
    shortfalls = (halves - halves.min(axis=0)) / np.where(ranges > 0, ranges, 1)
    worst = (shortfalls * (weights / weights.max())).max(axis=1)
    return int(np.argmin(worst + _TIE_BREAK * shortfalls.sum(axis=1)))


def beyond_the_worst(values: np.ndarray) -> np.ndarray:
    """A reference point for these rows of values, all of which are minimised."""
    worst, ranges = values.max(axis=0), np.ptp(values, axis=0)
    return worst + _MARGIN * np.where(ranges > 0, ranges, np.where(worst != 0, abs(worst), 1))


def hypervolume(points: Points, signs: np.ndarray, corner: np.ndarray) -> float:
    import moocore

    return float(moocore.hypervolume(signs * points.fun, ref=corner)) if points.success else 0.0


def parse_vector(name: str, given: Any, count: int) -> np.ndarray:
    if np.shape(given) != (count,):
        raise ValueError(
            f"{name} must have a number for each of the {count} objectives, "
            f"not {checks.show(given)}"
        )
    return np.array([checks.real(f"each entry of {name}", entry) for entry in given])


def _best_rows(values: np.ndarray, violation: np.ndarray, first_sign: float) -> np.ndarray:
    """`values` are minimised. A point without finite values counts as the most infeasible."""
    import moocore

    severity = np.where(np.isfinite(values).all(axis=1) | (violation > 0), violation, np.inf)
    rows = np.flatnonzero(severity == 0)
    if not len(rows):
        return np.lexsort((values[:, 0], severity))[:1]
    rows = rows[moocore.is_nondominated(values[rows].astype(float), keep_weakly=False)]
    return rows[np.lexsort((*values[rows].T[:0:-1], first_sign * values[rows, 0]))]


def run_front(request: Request, raw: RawResults, row: int, tolerances: np.ndarray) -> Points:
    """One run's front, from its last population, with equalities at their final tolerance."""
    dims = request.space.dims
    count = request.functions.objectives
    signs = request.signs.astype(raw.x.dtype)
    members = raw.population[row]
    members = members[~np.isnan(members[:, dims]) & (raw.evaluations[row] > 0)]
    values = members[:, [dims, *range(1 - count, 0)]]
    violation = np.zeros(len(members), members.dtype)
    if request.functions.constraints:
        misses = members[:, dims + 2 : 1 - count] - tolerances.astype(members.dtype)
        violation = members[:, dims + 1] + np.maximum(misses, 0).sum(axis=1)
    best = _best_rows(values, violation, signs[0])
    return Points(
        x=request.space.x_of(members[best, :dims]),
        fun=signs * values[best] + 0.0,
        violation=violation[best],
        nit=int(raw.iterations[row]),
        nfev=int(raw.evaluations[row]),
        form=request.space.form,
    )


def build_front(
    request: Request,
    raw: RawResults,
    tolerances: np.ndarray,
    engine: str,
    engine_reason: str,
    members: np.ndarray | None = None,
) -> Front:
    """`members`, if given, take the place of the runs' populations in the front of all."""

    def fronts(raw: RawResults) -> tuple[Points, ...]:
        return tuple(run_front(request, raw, row, tolerances) for row in range(request.rows))

    runs = fronts(raw)
    parts = runs if members is None else fronts(replace(raw, population=members))
    x, fun, violation = (
        np.concatenate([getattr(run, name) for run in parts]) for name in ("x", "fun", "violation")
    )
    best = _best_rows(request.signs * fun, violation, request.signs[0])
    if not len(best):
        failure = "no point was evaluated; "
    elif 0 < (least := violation[best[0]]) < np.inf:
        failure = f"no feasible point was found (the least violation is {least:.6g}); "
    elif least > 0 or not np.isfinite(fun[best]).all():
        failure = "no point with finite values was found; "
    else:
        failure = ""
    return Front(
        x=x[best],
        fun=fun[best],
        violation=violation[best],
        nit=int(raw.iterations.max()),
        nfev=int(raw.evaluations.sum()),
        form=request.space.form,
        run=np.repeat(np.arange(len(runs)), list(map(len, parts)))[best],
        runs=runs,
        maximize=tuple((request.signs < 0).tolist()),
        message=failure + ending_of(raw, raw.status[0]) + failures_of(raw),
        seed=request.seed,
        method=request.plans[0].name,
        engine=engine,
        engine_reason=engine_reason,
        failures=raw.failures,
    )
