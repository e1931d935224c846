"""The compiled driver of each method, and the compiled objectives."""

import functools
from collections.abc import Callable
from ctypes import c_int32, c_int64, c_void_p
from typing import Any

from fastpso.backends.cpu import jit
from fastpso.backends.launch import Launch, lower_objective
from fastpso.compiler.layout import CELL, Layout
from fastpso.compiler.llvm import print_module
from fastpso.compiler.lowering import lower
from fastpso.kernels import driver
from fastpso.kernels.swarm import RUNNING

# Two loops around the driver's `advance`. `stream` reuses one state for run after run, taking each
# row from a counter that all threads share; it returns 0 once no row is left.
_LOOPS = """
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)

define i32 @stream(ptr %launch, ptr %state, i64 %bytes, ptr %counter, i64 %rows, i32 %steps) {{
start:
  %status_at = getelementptr i8, ptr %state, i64 {status_offset}
  br label %look
look:
  %left = phi i32 [%steps, %start], [%rest, %advance]
  %status = load i32, ptr %status_at
  %running = icmp eq i32 %status, {running}
  br i1 %running, label %advance, label %claim
claim:
  %claimed = atomicrmw add ptr %counter, i64 1 monotonic
  %exists = icmp slt i64 %claimed, %rows
  br i1 %exists, label %clear, label %leave
clear:
  call void @llvm.memset.p0.i64(ptr %state, i8 0, i64 %bytes, i1 false)
  br label %advance
advance:
  %row = phi i64 [0, %look], [%claimed, %clear]
  %taken = call i32 @entry(ptr %launch, ptr %state, i64 %row, i32 %left)
  %rest = sub i32 %left, %taken
  %more = icmp sgt i32 %rest, 0
  br i1 %more, label %look, label %leave
leave:
  %result = phi i32 [0, %claim], [1, %advance]
  ret i32 %result
}}

define void @side_by_side(ptr %launch, ptr %first, i64 %bytes, i64 %from, i64 %to, i32 %steps) {{
start:
  br label %advance
advance:
  %state = phi ptr [%first, %start], [%next_state, %advance]
  %row = phi i64 [%from, %start], [%next_row, %advance]
  call i32 @entry(ptr %launch, ptr %state, i64 %row, i32 %steps)
  %next_state = getelementptr i8, ptr %state, i64 %bytes
  %next_row = add i64 %row, 1
  %more = icmp slt i64 %next_row, %to
  br i1 %more, label %advance, label %leave
leave:
  ret void
}}
"""


def driver_text(layout: Layout, shareable: bool = False) -> str:
    loops = _LOOPS.format(status_offset=layout.fields["status"].cell * CELL, running=RUNNING)
    return print_module(lower(driver.advance, layout), jit.features(), shareable) + loops


class Driver:
    def __init__(self, layout: Layout, shareable: bool = False) -> None:
        library = jit.Library(driver_text(layout, shareable), "stream", "side_by_side")
        start = (c_void_p, c_void_p, c_int64)
        self.stream = library.function("stream", c_int32, *start, c_void_p, c_int64, c_int32)
        self.side_by_side = library.function(
            "side_by_side", None, *start, c_int64, c_int64, c_int32
        )


class CompiledObjective:
    def __init__(self, kernel: Callable[..., None] | str, layout: Layout) -> None:
        # Always shareable: that costs one call a step, and avoids a second build for teams.
        text = print_module(lower_objective(kernel, layout), jit.features(), shareable=True)
        library = jit.Library(text, "entry")
        self.address = library.address("entry")
        self.call = library.function("entry", None, c_void_p, c_void_p)


@functools.lru_cache(maxsize=256)
def _remembered(kind: Callable[..., Any], *args: Any) -> Any:
    return kind(*args)


def compiled_objective(kernel: Callable[..., None] | str, layout: Layout) -> CompiledObjective:
    with jit.lock:
        return _remembered(CompiledObjective, kernel, layout)


def compiled(launch: Launch, shareable_driver: bool) -> tuple[Driver, CompiledObjective]:
    with jit.lock:
        objective = compiled_objective(launch.evaluator.kernel, launch.objective_layout)
        return _remembered(Driver, launch.layout, shareable_driver), objective
