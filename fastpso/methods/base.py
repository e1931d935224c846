"""What every method's parameter class shares, and the registry of them."""

import functools
import importlib
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

from fastpso.common import checks
from fastpso.compiler.layout import declarations
from fastpso.space.box import Space

MOST_PARTICLES = 2**24
#: The limit of an integer parameter. Parameters are passed as floats, which may be float32.
MOST_COUNT = 2**24


class _Unnamed(str):
    """Distinguishes the default method's name from the same name passed by the caller."""


#: The method of a call that names none. For a lone permutation, `anneal` replaces it.
DEFAULT_METHOD: str = _Unnamed("pso")
FRONT_METHOD = "nsga2_de"


class _Registry(Mapping[Any, type["Method"]]):
    """Methods by name. Their modules are imported when a name is missing, or all are listed."""

    def __init__(self) -> None:
        self._known: dict[str, type[Method]] = {}

    def __setitem__(self, name: str, method: type["Method"]) -> None:
        if _is_built_in(method) or name not in self or not _is_built_in(self[name]):
            self._known[name] = method
        else:
            warnings.warn(
                f"{method.__name__} has the name {name!r}, which still means the built-in method: "
                "give it another name, or pass an object of it as `method`",
                stacklevel=3,
            )

    def __getitem__(self, name: Any) -> type["Method"]:
        if name not in self._known:
            import_families()
        return self._known[name]

    def __iter__(self) -> Iterator[str]:
        import_families()
        return iter(sorted(self._known))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _is_built_in(method: type) -> bool:
    return method.__module__.startswith("fastpso.")


@functools.cache
def import_families() -> list[ModuleType]:
    files = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    return [importlib.import_module(f"fastpso.methods.{file.stem}") for file in files]


REGISTRY = _Registry()


@dataclass(frozen=True)
class Conditions:
    """What a method may want to know of a call, beside its variables."""

    constrained: bool = False
    moving: bool = False
    #: The limits of a run, where it has them.
    max_iter: int | None = None
    max_evals: int | None = None
    patience: int | None = None
    start_points: int = 0
    #: Whether the functions take one point at a time, of one case, as costly ones do.
    point_by_point: bool = False
    #: Whether new points are wanted while others are still out.
    asynchronous: bool = False


class Pick(NamedTuple):
    """The method to run, its population if not the default, and the reason if `auto` chose it."""

    method: "Method"
    particles: int | None = None
    reason: str = ""


@dataclass(eq=False)
class Plan:
    """A method, sized for one problem."""

    kernel: type
    #: The most candidates in a step, and the most members.
    slots: int
    #: The size of the first population.
    starting_size: int
    #: The kernel's options, constants, parameters and shared arrays, by field name.
    values: dict[str, Any] = field(default_factory=dict)
    #: For the result: what runs, with how many `particles`, why, and the names of its phases.
    name: str = ""
    particles: int = 0
    reason: str = ""
    phases: tuple[str, ...] = ()
    #: The method and `particles` of the call, to plan again if constraints turn up.
    origin: "tuple[Method, int | None] | None" = None
    #: The method that runs, which under `auto` is the one chosen.
    method: "Method | None" = None
    #: What to run instead if the functions turn out to run as Python.
    in_python: "Plan | None" = None

    @property
    def on_host(self) -> bool:
        return self.method is not None and self.method.on_host


@dataclass(frozen=True, kw_only=True)
class Method:
    """The parameters that all methods have.

    constraint_rule: "feasibility" (Deb's rules), "penalty" or "stochastic" (ranking).
    penalty: under the "penalty" rule, what a unit of violation costs; `inf` is the death penalty.
    """

    name: ClassVar[str]
    kernel: ClassVar[type]
    least_particles: ClassVar[int] = 1
    finds_front: ClassVar[bool] = False
    #: Whether it runs in NumPy, as a proposer, and not as a kernel.
    on_host: ClassVar[bool] = False
    #: Whether it can go on while points are out; for a kernel, see solving/overlapping.py.
    is_asynchronous: ClassVar[bool] = False

    constraint_rule: str = "feasibility"
    penalty: float = 1e6

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            REGISTRY[cls.name] = cls

    def __post_init__(self) -> None:
        rules = ("feasibility", "penalty", "stochastic")
        checks.one_of("constraint_rule", self.constraint_rule, rules)
        if self.penalty != math.inf:
            checks.real("penalty", self.penalty, 0, above=True)
        self._check()

    def _check(self) -> None:
        """Raise if a parameter is not allowed."""

    def _pick(self, space: Space, conditions: Conditions) -> Pick:
        """Override this where what runs depends on the call."""
        return Pick(self)

    def _plan_in_python(self, space: Space, conditions: Conditions) -> Plan | None:
        """Override this where something else should run if the functions are not compiled."""
        return None

    def _default_particles(self, dims: int) -> int:
        return 40

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        """The kernel's fields, apart from those that simply take the parameter of their name."""
        return {}

    def _plan(self, particles: int, space: Space) -> Plan:
        """Override this where the slots or the first population differ from `particles`."""
        return Plan(self.kernel, particles, particles, self._values(particles, space))


@functools.cache
def _with_defaults(kind: type[Method]) -> Method:
    return kind()


@functools.cache
def _in_kernel(kind: type[Method]) -> list[str]:
    """The parameters for which the kernel has an option, constant or parameter of the same name."""
    places = {name: declared.place for name, declared in declarations(kind.kernel).items()}
    inputs = ("option", "constant", "parameter")
    return [each.name for each in fields(kind) if places.get(each.name) in inputs]


def names(pareto: bool = False, costly: bool = False) -> list[str]:
    """What `method=` accepts in `minimize`, or else in `pareto`.

    "surrogate" is listed only with `costly`, since it does not compile and suits no large budget.
    """
    return [
        name
        for name, kind in REGISTRY.items()
        if kind.finds_front == pareto and (costly or not kind.on_host)
    ]


def as_method(method: Any, space: Space | None = None, finds_front: bool | None = False) -> Method:
    """`finds_front` says whether it must be a method for several objectives; None takes either."""
    if isinstance(method, _Unnamed):
        is_order = space is not None and space.is_one_permutation
        method = FRONT_METHOD if finds_front else "anneal" if is_order else method
    if isinstance(method, str):
        if method not in REGISTRY:
            allowed = REGISTRY if finds_front is None else names(finds_front, costly=True)
            checks.one_of("method", method, allowed)
        kind: Any = REGISTRY[method]
        method = _with_defaults(kind)
    elif isinstance(method, type) and method in REGISTRY.values():
        method = method()
    if not isinstance(method, Method) or not hasattr(method, "kernel"):
        raise TypeError(
            f"method must be a name or an object such as methods.PSO(), not {checks.show(method)}"
        )
    if finds_front and not method.finds_front:
        raise ValueError(
            f"method {method.name!r} is for one objective; for several, choose from: "
            + ", ".join(names(pareto=True))
        )
    if finds_front is False and method.finds_front:
        raise ValueError(f"method {method.name!r} is for several objectives: use fastpso.pareto")
    return method


def make_plan(
    method: Method, particles: int | None, space: Space, conditions: Conditions | None = None
) -> Plan:
    name = f"particles (for {getattr(method, 'name', type(method).__name__)})"
    if particles is not None:
        particles = checks.integer(name, particles, method.least_particles, MOST_PARTICLES)
    conditions = conditions or Conditions()
    in_python = method._plan_in_python(space, conditions) if particles is None else None
    method, suggested, reason = method._pick(space, conditions)
    if particles is None:
        particles = suggested or method._default_particles(space.dims)
        particles = checks.integer(name, particles, method.least_particles, MOST_PARTICLES)
    plan = method._plan(particles, space)
    kind: type = type(method)
    plan.values = {name: getattr(method, name) for name in _in_kernel(kind)} | plan.values
    plan.name, plan.particles, plan.reason = getattr(method, "name", ""), particles, reason
    plan.method, plan.in_python = method, in_python
    if method.on_host:  # it has no population, so any number of start points fit
        plan.slots = plan.starting_size = max(particles, conditions.start_points)
    return plan
