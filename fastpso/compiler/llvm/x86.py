"""x86 instructions that LLVM does not choose by itself. Each gives the portable form's bits."""

import numpy as np

from fastpso.compiler import ir
from fastpso.compiler.llvm import arithmetic
from fastpso.compiler.llvm.builder import Builder, Value, literal, numbers

_REGISTER_BITS = 512
# The order in which AVX2 packs eight 64-bit lanes into 32-bit ones most cheaply, and unpacks them.
_PACKED = (0, 1, 4, 5, 2, 3, 6, 7)
_SUFFIXES = {"f32": "ps", "f64": "pd"}
_CURRENT_ROUNDING = literal(4, "i32")


def fills_register(build: Builder, kind: str) -> bool:
    """Whether a vector of this kind holds floats and exactly fills an AVX-512 register."""
    fits = ir.is_float(kind) and build.lanes * ir.width(kind) == _REGISTER_BITS
    return fits and "avx512f" in build.globals.features


def look_up(build: Builder, table: tuple[float, ...], kind: str, index: Value) -> Value | None:
    """Look up a table by permuting registers, or return None if that is not possible."""
    if not index.lanes or not ir.is_float(kind) or len(table) > 16:
        return None
    padded = np.resize(np.array(table, float), 32)
    if fills_register(build, kind):
        first, second = (_floats(row, kind) for row in padded.reshape(-1, build.lanes)[:2])
        return pick(build, first, second, index)
    if "avx2" in build.globals.features and kind == "f64" and build.lanes == 8:
        return _look_up_by_halves(build, padded[:16], index)
    return None


def _look_up_by_halves(build: Builder, table: np.ndarray, index: Value) -> Value:
    """AVX2 permutes only eight 32-bit lanes, so each half of each entry takes two permutations."""
    index = build.shuffle(index, index, _PACKED)
    is_late = build.binary("icmp slt", build.binary("shl", index, 28), 0)
    halves = []
    for words in table.view(np.int32).reshape(2, 8, 2).transpose(2, 0, 1).tolist():
        early, late = (_call(build, "avx2.permd", numbers(row), index) for row in words)
        halves.append(build.select(is_late, late, early))
    joined = build.shuffle(halves[0], halves[1], [k + half for k in _PACKED for half in (0, 8)])
    return arithmetic.as_lanes_of(build, joined, "f64", 8)


def scale(build: Builder, x: Value, exponent: Value) -> Value:
    x, exponent = build.spread(x), build.spread(exponent)
    name, every_lane = f"avx512.mask.scalef.{_SUFFIXES[x.kind]}.512", Value("-1", f"i{build.lanes}")
    return _call(build, name, x, exponent, x, every_lane, _CURRENT_ROUNDING)


def pick(build: Builder, first: Value, second: Value, index: Value) -> Value:
    """Select from the lanes of `first` followed by `second`, by the index's low bits."""
    index = arithmetic.convert(build, Value(index.text, "u32", index.lanes), "u" + first.kind[1:])
    return _call(build, f"avx512.vpermi2var.{_SUFFIXES[first.kind]}.512", first, index, second)


def _floats(entries: np.ndarray, kind: str) -> Value:
    rounded = entries.astype(f"f{ir.width(kind) // 8}").tolist()
    return Value(f"<{', '.join(str(literal(each, kind)) for each in rounded)}>", kind, len(entries))


def _call(build: Builder, name: str, first: Value, *others: Value) -> Value:
    """Call an x86 intrinsic whose result has the type of its first argument."""
    head, args = f"{first.type} @llvm.x86.{name}", (first, *others)
    build.globals.declarations[f"declare {head}({', '.join(arg.type for arg in args)})"] = None
    return build.make(f"call {head}({', '.join(map(str, args))})", first.kind, first.lanes)
