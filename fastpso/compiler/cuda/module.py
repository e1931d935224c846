"""Prints a driver and its objective as one text, with the kernel that launches them."""

from enum import StrEnum
from importlib import resources

from fastpso.compiler import ir
from fastpso.compiler.cuda.accesses import Accesses
from fastpso.compiler.cuda.barriers import place_barriers
from fastpso.compiler.cuda.function import FunctionPrinter, Globals, literal, word_literal
from fastpso.compiler.cuda.sequence import Sequencer
from fastpso.compiler.layout import CELL, Field, Layout, stored_kind
from fastpso.kernels.swarm import RUNNING

ENTRY = "advance_runs"
WARP = 32
MOST_THREADS = 256
_HEADERS = ("prelude.cuh", "team.cuh")
#: The shared memory that reductions take, ahead of any state.
PARTIAL_BYTES = 2 * MOST_THREADS // WARP * CELL
_ARRIVAL_CELLS = 16  # a cache line, since waiting blocks read it all the time


class Placement(StrEnum):
    """Where a run's state is during a launch. Each has its own machine code."""

    SHARED = "shared"  # in the shared memory of the run's block
    GLOBAL = "global"
    SPREAD = "spread"  # in global memory, with several blocks at work on it


# LEAST_BLOCKS comes from a compiler option, and limits the registers of a thread.
_LAUNCH = """
extern "C" __global__ void __launch_bounds__(MOST_THREADS, LEAST_BLOCKS) {name}(
    const __grid_constant__ Launch launch, u64* states, u64* meetings, i64 state_cells,
    i64 first_row, i32 rows, i32 steps
) {{
    i32 run = SPREAD ? blockIdx.y : blockIdx.x * blockDim.y + threadIdx.y;
    if (run >= rows) return;
    u64* home = states + run * state_cells;
    if (((Scalars*)home)->status_ > {running}) return;
    Team team(home, state_cells, meetings);
    team.enter();
    method::{entry}(launch, team, first_row + run, steps);
    team.leave();
}}
"""


def meeting_cells(blocks: int) -> int:
    """The zeroed cells of global memory that the blocks of a spread run need."""
    return _ARRIVAL_CELLS + 2 * blocks


def print_module(driver: ir.Module, objective: ir.Module, placement: Placement) -> str:
    """Both programs are rewritten in place. The driver's entry takes a row and a step count."""
    programs = {"objective": objective, "method": driver}
    namespaces = {f: name for name, program in programs.items() for f in program.functions}
    before = Accesses()
    for function in namespaces:
        Sequencer(function, objective.entry, before).rewrite()
    accesses = Accesses()
    written = {access.field for access in accesses.of_function(driver.entry) if access.writes}
    barriers = place_barriers(driver.entry, accesses, placement is Placement.SPREAD)
    shared = Globals(accesses, namespaces, barriers, written)

    bodies = []
    for name, program in programs.items():
        functions = [FunctionPrinter(function, shared).print() for function in program.functions]
        bodies += [f"namespace {name} {{", *functions, f"}}  // namespace {name}"]
    parts = [
        f"constexpr int MOST_THREADS = {MOST_THREADS};",
        f"constexpr int ARRIVAL_CELLS = {_ARRIVAL_CELLS};",
        f"constexpr int SCALAR_CELLS = {driver.layout.scalar_bytes // CELL};",
        *(f"constexpr bool {p.name} = {literal(p is placement, 'bool')};" for p in Placement),
        *(
            resources.files("fastpso.kernels").joinpath(name).read_text("utf-8")
            for name in _HEADERS
        ),
        _structs(driver.layout),
        *(_table(name, kind, entries) for (kind, entries), name in shared.tables.items()),
        *bodies,
        _LAUNCH.format(name=ENTRY, running=RUNNING, entry=driver.entry.name),
    ]
    return "\n\n".join(parts)


def _structs(layout: Layout) -> str:
    """C++ structs that match `Layout`, except that a grid's second cell has slots, not rows."""
    launch = layout.placed("constant", "shared", "vector", "grid")
    return "\n".join(
        [
            "struct Vector { i64 offset; };",
            f"struct Grid {{ i64 offset; alignas({CELL}) i32 slots; }};",
            *("struct Launch {", *map(_member, launch), "};"),
            *("struct Scalars {", *map(_member, layout.placed("scalar")), "};"),
        ]
    )


def _member(field: Field) -> str:
    number = stored_kind(field.kind)
    types = {"shared": f"{number}*", "vector": "Vector", "grid": "Grid"}
    return f"    alignas({CELL}) {types.get(field.place, number)} {field.name}_;"


def _table(name: str, kind: str, entries: tuple[float, ...]) -> str:
    """Floats are stored by their bits, since C++ has no literal for infinity."""
    if ir.is_float(kind):
        kind, texts = "u" + kind[1:], [word_literal(entry, kind) for entry in entries]
    else:
        texts = [literal(entry, kind) for entry in entries]
    return f"__device__ const {kind} {name}[] = {{{', '.join(texts)}}};"
