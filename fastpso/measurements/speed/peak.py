"""The most float64 operations that one core does in a second, by a loop of nothing else."""

import functools
import itertools
from ctypes import c_double, c_int64, c_void_p

import numpy as np

from fastpso.backends.cpu import jit
from fastpso.compiler.llvm.module import ATTRIBUTES
from fastpso.measurements.speed.timing import seconds_of

_LANES = 8
_VECTOR = f"<{_LANES} x double>"
_TURNS = 2_000_000


def _loop(chains: int, with_additions: bool) -> str:
    """Independent multiply-adds. Some processors run additions beside them on other units."""
    starts, heads, steps, sums = [], [], [], []
    for k in range(chains):
        starts.append(f"%s{k} = fadd {_VECTOR} %x, splat (double {k + 1}.0)")
        heads.append(f"%a{k} = phi {_VECTOR} [%s{k}, %start], [%b{k}, %loop]")
        fused = f"call {_VECTOR} @llvm.fma.v8f64({_VECTOR} %a{k}, {_VECTOR} %x, {_VECTOR} %x)"
        steps.append(
            f"%b{k} = " + (f"fadd {_VECTOR} %a{k}, %x" if with_additions and k % 2 else fused)
        )
        sums.append(f"%t{k + 1} = fadd {_VECTOR} %t{k}, %b{k}")
    lines = "\n  ".join
    return f"""
declare {_VECTOR} @llvm.fma.v8f64({_VECTOR}, {_VECTOR}, {_VECTOR})
declare double @llvm.vector.reduce.fadd.v8f64(double, {_VECTOR})

define double @spin(ptr %numbers, i64 %turns) #0 {{
start:
  %x = load {_VECTOR}, ptr %numbers, align 8
  %t0 = fadd {_VECTOR} %x, %x
  {lines(starts)}
  br label %loop
loop:
  %turn = phi i64 [0, %start], [%next, %loop]
  {lines(heads + steps)}
  %next = add i64 %turn, 1
  %more = icmp slt i64 %next, %turns
  br i1 %more, label %loop, label %leave
leave:
  {lines(sums)}
  %total = call double @llvm.vector.reduce.fadd.v8f64(double 0.0, {_VECTOR} %t{chains})
  ret double %total
}}
attributes #0 = {{ {ATTRIBUTES} }}
"""


def operations_per_second() -> float:
    """The best of several loops, since processors differ in their registers and units."""
    best, halves = 0.0, np.full(_LANES, 0.5)
    for chains, with_additions in itertools.product((6, 16), (False, True)):
        library = jit.Library(_loop(chains, with_additions), "spin")
        function = library.function("spin", c_double, c_void_p, c_int64)
        spin = functools.partial(function, halves.ctypes.data, _TURNS)
        seconds = min(seconds_of(spin) for _ in range(5))
        best = max(best, chains * _LANES * _TURNS / seconds)
    return best
