"""A checked call: the problem, the method's plan and the budget, and the launch that they make."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.backends.cpu import jit
from fastpso.backends.launch import UNLIMITED, Launch, RawResults
from fastpso.common import checks
from fastpso.compiler.layout import Layout, declarations
from fastpso.kernels import doubts
from fastpso.kernels.fronts.pool import Pool
from fastpso.kernels.run import run_class
from fastpso.methods.base import Conditions, Method, Plan, as_method, make_plan
from fastpso.objectives.constraints import as_args, parse_constraints
from fastpso.objectives.functions import NO_LIMITS, UNCOUNTED, Evaluator, Functions
from fastpso.problems.problem import Problem
from fastpso.solving.options import Budget, ProblemOptions, Search
from fastpso.space.box import Space, parse_bounds

# A violation up to this may be a rounding error at a limit that is met exactly, by the bytes of a
# float. Real variables come that close by themselves, so they leave less room.
_TIES_OF_DISCRETE, _TIES_OF_MIXED = {4: 2.0**-13, 8: 2.0**-24}, {4: 0.0, 8: 2.0**-40}


class TooManyStartsError(ValueError):
    pass


@dataclass(frozen=True, eq=False)
class Request:
    """Runs `first_run` to `first_run + runs` of each setting: of each plan, or of each case.

    All plans have the same `launch_key`. Row `setting * runs + k` of the results is run k.
    """

    space: Space
    functions: Functions
    plans: Sequence[Plan]
    budget: Budget
    seed: int
    runs: int = 1
    first_run: int = 0
    #: Start points as [point, coordinate], or as [setting, point, coordinate].
    x0: np.ndarray | None = None
    sign: float = 1.0
    #: The signs of the other objectives. Empty means that all have `sign`.
    further_signs: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.functions.objectives > 1 and not issubclass(self.plans[0].kernel, Pool):
            raise ValueError(
                f"the problem has {self.functions.objectives} objectives, and "
                f"{self.plans[0].name!r} is for one: use fastpso.pareto"
            )
        size = self.plans[0].starting_size
        if self.x0 is not None and (count := self.x0.shape[-2]) > size:
            raise TooManyStartsError(f"x0 has {count} points, but the swarm starts with {size}")
        if self.functions.feasible_only and self.plans[0].values["constraint_rule"] == "penalty":
            raise ValueError(
                'feasible_only=True leaves no value to add a penalty to: use constraint_rule="'
                'feasibility" or "stochastic"'
            )
        size = 3 * self.rows * RawResults.bytes_per_row(self.space.dims, self.space.dtype)
        checks.fits_in_memory(f"the results of {self.rows:,} runs", size, "use fewer runs")

    @property
    def rows(self) -> int:
        return self.runs * len(self.plans if self.functions.cases is None else self.functions.cases)

    @property
    def signs(self) -> np.ndarray:
        further = self.further_signs or [self.sign] * (self.functions.objectives - 1)
        return np.array([self.sign, *further])

    def launch(self, evaluator: Evaluator, referee: Any = None) -> Launch:
        """Gives each field of the kernel's state class its value, under the field's name."""
        if (fitted := self.fitted_to(evaluator)) is not self:
            return fitted.launch(evaluator, referee)
        plan, functions, dims = self.plans[0], self.functions, self.space.dims
        equalities = len(evaluator.tolerances)
        constraint_rows = 1 + equalities if functions.constraints else 0
        values = {
            "scratch_rows": 0,
            **plan.values,
            **self.space.kernel_values(),
            **_limits(self.budget, self.sign, self.space.dtype),
            **evaluator.values,
            "lanes": jit.lane_count(self.space.dtype.itemsize),
            "n": plan.slots,
            "starting_size": plan.starting_size,
            "constrained": bool(functions.constraints),
            "equalities": equalities,
            "tolerance": evaluator.tolerances,
            "record": dims + functions.objectives + constraint_rows,
            "objectives": functions.objectives,
            "each_objective": tuple(range(functions.objectives)),
            "signs": self.signs if functions.objectives > 1 else (),
            "feasible_only": functions.feasible_only and bool(functions.constraints),
            "moving": functions.moving,
            "noisy": functions.noise > 0,
            "noise": functions.noise,
            "sign": self.sign,
            "x0": () if self.x0 is None else self.x0,
            "x0_count": 0 if self.x0 is None else self.x0.shape[-2],
            "x0_stride": self.x0[0].size if self.x0 is not None and self.x0.ndim == 3 else 0,
            "seed": np.random.SeedSequence(self.seed).generate_state(1, np.uint64)[0],
            "first_run": self.first_run,
            "runs_per_setting": self.runs,
            "pause_at": UNLIMITED,
        }
        if functions.constraints and self.space.discrete and evaluator.engine != "python":
            values["tie"] = self._tie(evaluator.traits.tolerance)
        if referee:
            used = values["scratch_rows"]
            values |= {"refereed": True, "checks_gains": referee.checks_gains, "mark_row": used}
            values["scratch_rows"] = used + doubts.SCRATCH_ROWS
        layout = Layout(run_class(plan.kernel), f"f{8 * self.space.dtype.itemsize}", values)
        names = [field.name for field in layout.placed("parameter")]
        values["parameters"] = [
            [each.values.get(name, 0.0) for name in names] for each in self.plans
        ]
        values["parameter_stride"] = len(names) if len(self.plans) > 1 else 0
        launch = Launch(layout, values, evaluator, self.rows, referee)
        try:
            launch.measures  # noqa: B018
        except OverflowError:
            raise MemoryError(
                f"{plan.slots:,} particles in {dims:,} dimensions are too many for one swarm, "
                "whose arrays hold under 2**31 numbers each: use fewer particles"
            ) from None
        return launch

    def _tie(self, tolerance: float) -> float:
        space, functions = self.space.linear(), self.functions
        if not space.free.any():
            return max(_TIES_OF_DISCRETE[space.dtype.itemsize], tolerance)
        # Without one value to compare, every point that converges on a limit would be a tie.
        has_value = functions.objectives == 1 and not functions.feasible_only
        return _TIES_OF_MIXED[space.dtype.itemsize] * (has_value and space.discrete)

    def plan_of(self, row: int) -> Plan:
        return self.plans[row // self.runs if len(self.plans) > 1 else 0]

    def in_python(self) -> "Request":
        """With the plans for functions that are not compiled."""
        if self.plans[0].in_python is None:
            return self
        return self.changed(plans=[plan.in_python for plan in self.plans])

    def asynchronous(self, asker: str = "asynchronous=True") -> "Request":
        """With a plan that goes on while points are out. Raises if the method has none."""
        (plan,), functions = self.plans, self.functions
        if functions.moving:
            raise ValueError(f"{asker} does not take an objective that moves")
        assert plan.origin
        plan = plan_for(
            *plan.origin, self.space, functions, self.budget, self.x0, asynchronous=True
        )
        if not (plan.method and plan.method.is_asynchronous):
            raise ValueError(
                f'{asker} needs the method "pso", "de", "surrogate" or "auto", not {plan.name!r}'
            )
        return self.changed(plans=[plan])

    def reshaped(self, functions: Functions) -> "Request":
        """For the same functions, once it is known how many values they give."""
        if functions is self.functions:
            return self
        plans = self.plans
        if bool(functions.constraints) != bool(self.functions.constraints):
            x0 = self.x0[0] if self.x0 is not None and self.x0.ndim == 3 else self.x0
            plans = [
                plan_for(*plan.origin, self.space, functions, self.budget, x0)
                if plan.origin
                else plan
                for plan in plans
            ]
        return self.changed(functions=functions, plans=plans)

    def fitted_to(self, evaluator: Evaluator) -> "Request":
        """With the constraints that the front end found in the objective's `Outcome`."""
        if evaluator.outcome in (NO_LIMITS, self.functions.outcome):
            return self
        return self.reshaped(self.functions.with_outcome(*evaluator.outcome))

    def changed(self, **changes: Any) -> "Request":
        return dataclasses.replace(self, **changes)


@np.errstate(all="ignore")
def _limits(budget: Budget, sign: float, dtype: np.dtype) -> dict[str, Any]:
    target = np.nan if budget.target is None else sign * budget.target
    nearest = dtype.type(target)
    return {
        "max_iter": UNLIMITED if budget.max_iter is None else budget.max_iter,
        "max_evals": budget.max_evals or UNLIMITED,
        "horizon": budget.horizon,
        # Rounded down, so that a run which stops has reached the target that the user gave.
        "target": np.nextafter(nearest, -np.inf) if float(nearest) > target else nearest,
        "patience": budget.patience or 0,
        "ftol": budget.ftol,
    }


def make_request(
    space: Space,
    functions: Functions,
    search: Search,
    budget: Budget,
    maximize: Any = False,
    finds_front: bool = False,
) -> Request:
    """The request for one setting of one method. A sweep makes its own, with many plans."""
    functions, signs = with_signs(functions, maximize, finds_front)
    x0 = None if search.x0 is None else space.encode(search.x0)
    method = as_method(search.method, space, finds_front)
    plan = plan_for(method, search.particles, space, functions, budget, x0)
    return Request(
        space,
        functions,
        [plan],
        budget,
        search.seed,
        runs=search.runs,
        x0=x0,
        sign=signs[0],
        further_signs=signs[1:],
    )


def plan_for(
    method: Method,
    particles: int | None,
    space: Space,
    functions: Functions,
    budget: Budget,
    x0: np.ndarray | None,
    asynchronous: bool = False,
) -> Plan:
    conditions = Conditions(
        constrained=bool(functions.constraints),
        moving=functions.moving,
        max_iter=budget.max_iter,
        max_evals=budget.max_evals,
        patience=budget.patience,
        start_points=0 if x0 is None else len(x0),
        point_by_point=not functions.vectorized and functions.cases is None,
        asynchronous=asynchronous,
    )
    plan = make_plan(method, particles, space, conditions)
    plan.origin = method, particles
    return plan


def launch_key(plan: Plan) -> tuple[Any, ...]:
    """Equal for plans that differ only in parameters, which one launch can run together."""
    fields = declarations(plan.kernel)
    fixed = [
        (name, value.tobytes() if isinstance(value, np.ndarray) else value)
        for name, value in plan.values.items()
        if name not in fields or fields[name].place != "parameter"
    ]
    return (plan.kernel, plan.slots, plan.starting_size, plan.in_python is None, *sorted(fixed))


def parse_problem(
    fun: Any, bounds: Any, options: ProblemOptions | None = None, dims: int | None = None
) -> tuple[Space, Functions]:
    """`bounds` replace a Problem's own, and `constraints` add to its own."""
    options = options or ProblemOptions()
    checks.function("fun", fun)
    problem = fun if isinstance(fun, Problem) else None
    if problem:
        fun = problem.fun
        bounds, dims = (problem.bounds, None) if bounds is None else (bounds, problem.dims)
    space = parse_bounds(bounds, options.dtype, dims)
    if problem and dims and space.x_size != dims:
        raise ValueError(f"bounds has {space.x_size} entries for a problem of {dims} variables")
    own = parse_constraints(problem.constraints, space.x_size) if problem else ()
    return space, Functions(
        fun,
        as_args(options.args),
        own + parse_constraints(options.constraints, space.x_size),
        options.feasible_only,
        options.vectorized,
        moving=problem.moving if problem else False,
        noise=problem.noise if problem else 0.0,
        form=space.form,
        objectives=problem.objectives if problem else 1,
    )


def with_signs(
    functions: Functions, maximize: Any, finds_front: bool
) -> tuple[Functions, tuple[float, ...]]:
    """The signs that make each objective one to minimise: one for all, or one for each.

    For a front, the functions come back with their number of objectives, or as `UNCOUNTED`.
    """
    if not finds_front:
        return functions, (-1.0 if checks.flag("maximize", maximize) else 1.0,)
    if functions.moving or functions.noise:
        raise ValueError("with several objectives, a problem can neither move nor have `noise`")
    count = functions.objectives if functions.objectives > 1 else UNCOUNTED
    flags = list(maximize) if np.ndim(maximize) == 1 else [maximize]
    signs = tuple(-1.0 if checks.flag("maximize", flag) else 1.0 for flag in flags)
    if np.ndim(maximize) == 1:
        if len(flags) < 2 or count not in (UNCOUNTED, len(flags)):
            raise ValueError(
                f"maximize must be True, False or one of those for each of the "
                f"{count or 'two or more'} objectives, not {checks.show(maximize)}"
            )
        count = len(flags)
    return dataclasses.replace(functions, objectives=count), signs
