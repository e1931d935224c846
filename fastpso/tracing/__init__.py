"""Turns NumPy-style functions into kernel text, by running them on symbolic arrays.

The function runs in a sandbox in which nothing outside it can be changed, so tracing has no side
effects, and a function that would have some is refused.
"""

from fastpso.tracing import operators
from fastpso.tracing.refusal import Untraceable
from fastpso.tracing.tracer import trace

__all__ = ["Untraceable", "trace"]

operators.install()
