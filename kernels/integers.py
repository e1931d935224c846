"""Stores an objective's 64-bit integers in arrays of floats or of 32-bit integers."""

from fastpso.kernels.language import SINGLE, as_float, as_word, i64, u32, u64, word
from fastpso.kernels.run import Run


def wide_entry(s: Run, place: i64) -> i64:
    return i64(u64(u32(s.tables[place])) | (u64(u32(s.tables[place + 1])) << 32))


def load_integer(s: Run, row: int, i: int) -> i64:
    bits = u64(as_word(s.scratch[row, i]))
    if SINGLE:
        bits |= u64(as_word(s.scratch[row + 1, i])) << 32
    return i64(bits)


def store_integer(s: Run, row: int, i: int, value: i64) -> None:
    s.scratch[row, i] = as_float(word(value))
    if SINGLE:
        s.scratch[row + 1, i] = as_float(word(value >> 32))
