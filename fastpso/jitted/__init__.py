"""The scalar engine: Numba compiles what the user wrote for it, or insists on having compiled."""

from fastpso.jitted.native import compile_functions

__all__ = ["compile_functions"]
