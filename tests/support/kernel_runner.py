"""Runs a kernel expression or function over arrays, one element in each lane."""

import numpy as np

from fastpso.backends.cpu import jit
from fastpso.backends.cpu.states import States
from fastpso.backends.launch import KernelArguments
from fastpso.compiler import source
from fastpso.compiler.layout import Layout
from fastpso.compiler.llvm import print_module
from fastpso.compiler.lowering import lower
from fastpso.kernels import language, math, random
from fastpso.kernels.language import State, grid, scalar

NAMES = {**vars(language), **vars(math), **vars(random)}


class Columns(State):
    given = grid(float, lambda launch: 3)
    out = grid(float, lambda launch: 2)
    total = scalar(int)


def compile_kernel(text, dtype="float64", features=None, lanes=None):
    """Gives a function from up to three arrays, in `s.given`, to the state after the kernel."""
    size = np.dtype(dtype).itemsize
    layout = Layout(Columns, f"f{8 * size}", {"lanes": lanes or jit.lane_count(size)})
    program = lower(source.from_text(text, NAMES, "kernel.py"), layout)
    module = print_module(program, jit.features() if features is None else features)
    entry = jit.Library(module, "entry").function("entry", None, *[np.ctypeslib.c_intp] * 2)

    def run(*columns):
        block = KernelArguments(layout, {"n": len(columns[0])})
        state = States(block, 1)
        state.write("given", np.array(columns, dtype))
        entry(block.cells.ctypes.data, state.address)
        return state

    return run


def elementwise(expression, dtype="float64", **processor):
    """`expression` is in terms of x, y, z and the lane's number i."""
    run = compile_kernel(
        "def kernel(s):\n"
        "    for i in particles(s):\n"
        "        x, y, z = s.given[0, i], s.given[1, i], s.given[2, i]\n"
        f"        s.out[0, i] = {expression}\n",
        dtype,
        **processor,
    )
    return lambda *columns: run(*columns).read("out")[0, : len(columns[0])]
