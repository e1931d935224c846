"""The functions of Python, NumPy, SciPy and pandas that an objective may call.

A function runs on constants only if `pure.py` lists it, and on other values only if it has a
handler. A handler's signature has just the arguments that are supported.
"""

from fastpso.frontend.library.registry import key_of, result, stand_in, summary

__all__ = ["key_of", "result", "stand_in", "summary"]
