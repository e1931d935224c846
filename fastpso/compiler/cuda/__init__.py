"""Prints kernels as CUDA C++: particles are threads, and a run is a team of them."""

from fastpso.compiler.cuda.module import (
    ENTRY,
    MOST_THREADS,
    PARTIAL_BYTES,
    WARP,
    Placement,
    meeting_cells,
    print_module,
)

__all__ = [
    "ENTRY",
    "MOST_THREADS",
    "PARTIAL_BYTES",
    "WARP",
    "Placement",
    "meeting_cells",
    "print_module",
]
