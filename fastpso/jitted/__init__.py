"""The scalar engine: Numba compiles `@njit` functions, and others when compiling is demanded."""

from fastpso.jitted.native import compile_functions

__all__ = ["compile_functions"]
