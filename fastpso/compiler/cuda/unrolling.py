"""How far to unroll a loop. Left to itself, NVRTC unrolls until registers spill."""

from typing import Any

from fastpso.compiler import ir

# The operations that the unrolled body of a loop may hold.
_BUDGET = 160
_USUAL_COUNTS = (4, 2)
_NOT_STRAIGHT = (ir.For, ir.While, ir.Parallel, ir.Serial)
_OPERATIONS = (ir.Operation, ir.Select, ir.Load, ir.Store, ir.Lookup, ir.Accumulate)


def unroll_count(loop: ir.For) -> int:
    """Unroll a short loop of known length fully, and others 4, 2 or 1 times as size allows."""
    size = _size(loop.body)
    if isinstance(loop.start, ir.Const) and isinstance(loop.stop, ir.Const):
        trips = len(range(int(loop.start.value), int(loop.stop.value), loop.step))
        if 0 < trips * size <= _BUDGET:
            return trips
    return next((count for count in _USUAL_COUNTS if count * size <= _BUDGET), 1)


def _size(node: Any) -> int:
    """Count the operations, including callees'. A nested loop counts as over the budget."""
    size = 0
    for part in ir.descendants(node):
        if isinstance(part, ir.Call) and not part.function.cold:
            size += _size(part.function.body)
        size += isinstance(part, _OPERATIONS)
        if size > _BUDGET or isinstance(part, _NOT_STRAIGHT):
            return _BUDGET + 1
    return size
