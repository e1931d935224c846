"""Which fields a piece of a kernel reads and writes."""

from typing import Any, NamedTuple

from fastpso.compiler import ir
from fastpso.compiler.layout import Field

_EFFECTS = (ir.Store, ir.CompareAndSwap, ir.Parallel, ir.Serial, ir.CallObjective)


class Access(NamedTuple):
    field: Field
    writes: bool
    #: Indexed by the parallel loop's index, so the same thread makes the access in every loop.
    own_slot: bool


class Accesses:
    def __init__(self) -> None:
        self._by_function: dict[ir.Function, frozenset[Access]] = {}
        self._with_effects: dict[ir.Function, bool] = {}

    def of(self, node: Any) -> frozenset[Access]:
        found: set[Access] = set()
        for part in ir.descendants(node):
            if isinstance(part, ir.Load | ir.Store):
                own_slot = bool(part.indices) and part.indices[-1].spread is ir.Spread.LANE
                found.add(Access(part.field, isinstance(part, ir.Store), own_slot))
            elif isinstance(part, ir.CompareAndSwap):
                found.add(Access(part.field, True, False))
            elif isinstance(part, ir.Call):
                found |= self.of_function(part.function)
        return frozenset(found)

    def of_function(self, function: ir.Function) -> frozenset[Access]:
        if function not in self._by_function:
            self._by_function[function] = self.of(function.body)
        return self._by_function[function]

    def places_written(self, node: Any) -> set[str]:
        return {access.field.place for access in self.of(node) if access.writes}

    def has_effects(self, node: Any) -> bool:
        """Whether the node writes memory, or needs all the team's threads to take part."""
        return any(
            isinstance(part, _EFFECTS)
            or (isinstance(part, ir.Call) and self.function_has_effects(part.function))
            for part in ir.descendants(node)
        )

    def function_has_effects(self, function: ir.Function) -> bool:
        if function not in self._with_effects:
            self._with_effects[function] = self.has_effects(function.body)
        return self._with_effects[function]
