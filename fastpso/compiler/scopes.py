"""Tracks a function's variables: where each may be assigned, and whether it varies by lane."""

import ast
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from fastpso.compiler import ir
from fastpso.compiler.ir import Context, KernelError, Spread
from fastpso.compiler.typing_rules import cast, common_kind, is_number, widen

#: A variable's name, and the line and column of its first assignment.
Origin = tuple[str, int, int]
#: The `loop_region` where there is no loop that `break` or `continue` could leave.
NO_LOOP = object()


@dataclass(frozen=True)
class Place:
    """The control flow that encloses a statement."""

    context: Context
    region: object = None  # changes with each branch or loop that only some particles take
    loop_region: object = None
    reductions: dict[ir.Var, str] = field(default_factory=dict)


@dataclass
class _Local:
    var: ir.Var
    place: Place
    origin: Origin | None = None  # a loop's index has none


class Scopes:
    """`varying` collects the variables that turn out to differ between particles."""

    def __init__(self, function: ir.Function, real: str, varying: set[Origin]) -> None:
        self.place = Place(function.context)
        self._function, self._real, self._varying = function, real, varying
        self._names: dict[str, Any] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def read(self, name: str) -> Any:
        found = self._names[name]
        if not isinstance(found, _Local):
            return found
        if found.var in self.place.reductions:
            raise KernelError(f"{name} is being reduced, so it has no value until the loop ends")
        return found.var

    def bind(self, name: str, compile_time_value: Any) -> None:
        self._names[name] = compile_time_value

    def bind_index(self, name: str, var: ir.Var) -> None:
        self._names[name] = _Local(var, self.place)

    def index(self, name: str, kind: str, spread: Spread) -> ir.Var:
        if name in self:
            raise KernelError(f"the loop index {name} is already in use")
        var = self._variable(name, kind, spread)
        self.bind_index(name, var)
        return var

    def temporary(self, like: ir.Expr) -> ir.Var:
        return self._variable("t", like.kind, ir.spread_of(like))

    def _variable(self, name: str, kind: str, spread: Spread) -> ir.Var:
        var = ir.Var(kind, spread, f"{name}_{len(self._function.variables)}")
        self._function.variables.append(var)
        return var

    def assign(self, name: str, value: Any, statement: ast.stmt) -> list[ir.Stmt]:
        if name in self:
            return [self._reassign(name, value)]
        if not is_number(value):
            self.bind(name, value)
            return []
        value = cast(value, common_kind([value], self._real))
        origin = (name, statement.lineno, statement.col_offset)
        spread = Spread.VARYING if origin in self._varying else ir.spread_of(value)
        var = self._variable(name, value.kind, spread)
        self._names[name] = _Local(var, self.place, origin)
        return [ir.Assign(var, value)]

    def _reassign(self, name: str, value: Any) -> ir.Assign:
        local = self._names[name]
        if not isinstance(local, _Local) or local.origin is None:
            raise KernelError(f"{name} is a loop index or a compile-time value: use another name")
        if local.place.context is not self.place.context:
            raise KernelError(
                f"{name} comes from outside this block; a parallel loop may only reduce into it, "
                f"with `{name} += integer`, `{name} = min({name}, value)` or max"
            )
        value = widen(value, local.var.kind, self._real)
        masked = local.place.region is not self.place.region
        if (masked or value.spread) and not local.var.spread:
            self._varying.add(local.origin)
            local.var.spread = Spread.VARYING
        return ir.Assign(local.var, value, masked)

    def reduce_into(self, name: str, op: str) -> ir.Var | None:
        """The variable to reduce into, or None unless it is from outside this parallel loop."""
        local = self._names.get(name)
        if not isinstance(local, _Local) or local.place.context is not Context.TEAM:
            return None
        if self.place.context is not Context.PARALLEL:
            return None
        if op == "add" and ir.is_float(local.var.kind):
            raise KernelError("a parallel sum of floats would depend on its order: use `range`")
        if self.place.reductions.setdefault(local.var, op) != op:
            raise KernelError(f"{name} is reduced in two different ways")
        return local.var

    def branch(self, spread: Spread) -> AbstractContextManager[None]:
        place = replace(self.place, region=object()) if spread else self.place
        return self._at(place, new_scope=False)

    def loop(self, spread: Spread) -> AbstractContextManager[None]:
        region = object() if spread else self.place.region
        return self._at(replace(self.place, region=region, loop_region=self.place.region))

    def unrolled(self) -> AbstractContextManager[None]:
        return self._at(replace(self.place, loop_region=NO_LOOP))

    def threads(self, context: Context) -> AbstractContextManager[None]:
        if self.place.context is not Context.TEAM:
            raise KernelError("parallel loops and serial blocks cannot be nested")
        return self._at(Place(context, loop_region=NO_LOOP))

    @contextmanager
    def _at(self, place: Place, new_scope: bool = True) -> Iterator[None]:
        outer = self.place, self._names
        self.place, self._names = place, dict(self._names) if new_scope else self._names
        yield
        self.place, self._names = outer
