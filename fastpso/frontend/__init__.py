"""Reads the user's functions into a graph. Its rule: do what Python does, or refuse.

An interpreter runs their statements. What is constant runs as ordinary Python, and the rest is
recorded. All that lies outside the call is read-only, so reading a function has no effects, and a
function that would have some is refused.

Each room imports only those before it: code, paths, values, loops, interpreter, library.
"""

from fastpso.frontend.code.refusal import Cause, Untraceable
from fastpso.frontend.tracer import trace

__all__ = ["Cause", "Untraceable", "trace"]
