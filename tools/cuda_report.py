"""Prints the table in docs/gpu.md: what NVRTC reports for each method on 30-D Rastrigin.

Needs the cuda12 or cuda13 extra, but no card.
Usage: python tools/cuda_report.py [--keep FOLDER] [METHOD ...]
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

from cupy_backends.cuda.libs import nvrtc

import fastpso
from fastpso.backends.cuda.nvrtc import build
from fastpso.backends.cuda.programs import BlockShape, block_shape, kernel_text
from fastpso.compiler.cuda import WARP
from fastpso.compiler.layout import round_up
from fastpso.diagnosis import rastrigin
from fastpso.frontend import trace
from fastpso.methods.base import as_method, make_plan
from fastpso.solving.task import Budget, Task, parse_problem

REGISTERS = 2**16


@dataclass(frozen=True)
class Multiprocessor:
    architecture: int
    warps: int
    blocks: int
    shared_bytes: int
    reserved_bytes: int  # of shared memory, for each block

    def occupancy(self, shape: BlockShape, registers: int) -> float:
        threads = shape.team * shape.runs
        blocks = min(
            self.blocks,
            self.warps * WARP // threads,
            REGISTERS // (round_up(registers, 8) * threads),
            self.shared_bytes // (shape.shared_bytes + self.reserved_bytes),
        )
        return blocks * threads / (self.warps * WARP)


CARDS = (Multiprocessor(75, 32, 16, 64 * 1024, 0), Multiprocessor(90, 64, 32, 228 * 1024, 1024))


def row(method: str, dtype: str, keep: Path | None = None) -> list[str]:
    variable = fastpso.Binary() if method == "binary" else (-5.12, 5.12)
    space, model = parse_problem(rastrigin, [variable] * 30, dtype)
    task = Task(space, model, [make_plan(as_method(method), None, space)], Budget(1000), seed=1)
    job = task.job(trace(model, space))
    cells = [f"`{method}`", dtype, f"{job.state_bytes / 1024:.0f}"]
    for card in CARDS:
        shape = block_shape(job, card.shared_bytes - card.reserved_bytes)
        built = build(nvrtc, kernel_text(job, shape), card.architecture)
        if keep:
            (keep / f"{method}-{dtype}-sm_{card.architecture}.cubin").write_bytes(built.code)
        cells += [
            f"{built.registers}"
            + f" ({built.spilled_bytes} B spilled)" * bool(built.spilled_bytes),
            f"{shape.shared_bytes / 1024:.0f}" if shape.state_is_shared else "global",
            f"{card.occupancy(shape, built.registers):.0%}",
        ]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description="Report each method's registers and occupancy.")
    parser.add_argument("methods", nargs="*", metavar="METHOD", help="by default, all")
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="write each cubin there, as it would be loaded"
    )
    arguments = parser.parse_args()
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)
    columns = ("registers", "shared KiB", "occupancy")
    head = ["method", "dtype", "state KiB"]
    head += [f"sm_{card.architecture} {column}" for card in CARDS for column in columns]
    print("NVRTC {}.{}".format(*nvrtc.getVersion()))
    print(f"| {' | '.join(head)} |\n{'|---' * len(head)}|")
    for method in arguments.methods or fastpso.methods.names():
        for dtype in ("float64", "float32"):
            print(f"| {' | '.join(row(method, dtype, arguments.keep))} |", flush=True)


if __name__ == "__main__":
    main()
