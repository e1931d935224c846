"""Prints the table in docs/gpu.md: each method's kernels for 40 particles on 30-D Rastrigin.

Needs the cuda12 or cuda13 extra, but no GPU. Instructions are counted if nvidia-cuda-nvdisasm
is installed. Usage: python bench/cuda_report.py [--keep FOLDER] [METHOD ...]
"""

import argparse
import dataclasses
from collections.abc import Iterator
from pathlib import Path

from cupy_backends.cuda.libs import nvrtc
from disassembly import instructions_per_turn, nvdisasm

import fastpso
from fastpso.backends.cuda.nvrtc import build
from fastpso.backends.cuda.programs import kernel_text
from fastpso.backends.cuda.shapes import Limits, shapes_in
from fastpso.backends.launch import Launch
from fastpso.compiler.cuda import Placement
from fastpso.compiler.layout import Layout
from fastpso.frontend import trace
from fastpso.measurements.diagnosis import rastrigin
from fastpso.solving.options import Budget, ProblemOptions, Search
from fastpso.solving.request import make_request, parse_problem

PARTICLES, SPREAD_PARTICLES = 40, 2**17
#: By architecture, from the CUDA programming guide. The multiprocessors are those of a T4, an
#: A100, an RTX 3090, an RTX 4090, an H100 and an RTX 5090.
DEVICES = {
    75: Limits(40, 1024, 16, 64 * 1024, 0),
    80: Limits(108, 2048, 32, 164 * 1024, 1024),
    86: Limits(82, 1536, 16, 100 * 1024, 1024),
    89: Limits(128, 1536, 24, 100 * 1024, 1024),
    90: Limits(132, 2048, 32, 228 * 1024, 1024),
    120: Limits(170, 1536, 24, 100 * 1024, 1024),
}
DTYPES = ("float64", "float32")
# The kernel functions whose loop makes a candidate's coordinates.
_MOVES = ("move", "make_trial")


def launch_of(method: str, dtype: str, particles: int = PARTICLES) -> Launch:
    variable = fastpso.Binary() if method == "binary" else (-5.12, 5.12)
    space, functions = parse_problem(rastrigin, [variable] * 30, ProblemOptions(dtype=dtype))
    request = make_request(space, functions, Search(method, particles, seed=1), Budget(1000))
    launch = request.launch(trace(functions, space))
    # With the usual padding, so that the table does not depend on this machine's processor.
    return dataclasses.replace(
        launch, layout=Layout(launch.layout.state_class, launch.layout.real, launch.layout.options)
    )


def rows(
    method: str, dtype: str, architectures: list[int], keep: Path | None
) -> Iterator[list[str]]:
    for placement in Placement:
        launch = launch_of(
            method, dtype, SPREAD_PARTICLES if placement is Placement.SPREAD else PARTICLES
        )
        text = kernel_text(launch, placement)
        cells = [f"`{method}`", dtype, placement]
        for architecture in architectures:
            built, limits = build(nvrtc, text, architecture), DEVICES[architecture]
            if keep:
                name = f"{method}-{dtype}-{placement}-sm_{architecture}.cubin"
                (keep / name).write_bytes(built.code)
            shapes = shapes_in(placement, launch, 1, limits)
            if not shapes:
                cells.append("no room")
                continue
            # The last is the best packed, and wins a tie.
            shape = max(
                shapes[::-1], key=lambda each: limits.occupancy(each, launch, built.registers)
            )
            idle = shape.idle_share(launch.values["n"])
            occupancy = limits.occupancy(shape, launch, built.registers)
            spills = f" ({built.spilled_bytes} B spilled)" * bool(built.spilled_bytes)
            cells.append(f"{built.registers}{spills}, {occupancy:.0%}, {idle:.0%}")
        yield cells + _instructions(text, architectures[-1])


def _instructions(text: str, architecture: int) -> list[str]:
    if not nvdisasm():
        return ["", ""]
    counts = instructions_per_turn(build(nvrtc, text, architecture, line_info=True).code, text)
    move = next((counts[name] for name in _MOVES if name in counts), None)
    return [f"{count:.0f}" if count else "" for count in (move, counts.get("objective"))]


def main() -> None:
    parser = argparse.ArgumentParser(description="Report each method's registers and occupancy.")
    parser.add_argument("methods", nargs="*", metavar="METHOD", help="by default, all")
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="write each cubin there, as it would be loaded"
    )
    parser.add_argument(
        "--architecture",
        type=int,
        choices=DEVICES,
        action="append",
        help="by default 75, 80 and 90",
    )
    parser.add_argument("--dtype", choices=DTYPES, action="append", help="by default, both")
    arguments = parser.parse_args()
    if unknown := set(arguments.methods) - set(fastpso.methods.names()):
        parser.error(f"METHOD must be of {', '.join(fastpso.methods.names())}, not {min(unknown)}")
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)
    architectures = arguments.architecture or [75, 80, 90]
    head = ["method", "dtype", "placement", *(f"sm_{each}" for each in architectures)]
    head += ["move", "objective"]
    print("NVRTC {}.{}".format(*nvrtc.getVersion()))
    print("For each architecture: registers, occupancy and idle threads.", end=" ")
    print(f"Then instructions for each coordinate on sm_{architectures[-1]}.")
    print(f"| {' | '.join(head)} |\n{'|---' * len(head)}|")
    for method in arguments.methods or fastpso.methods.names():
        for dtype in arguments.dtype or DTYPES:
            for cells in rows(method, dtype, architectures, arguments.keep):
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
