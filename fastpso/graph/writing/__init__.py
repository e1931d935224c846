"""Writes a `Program` as kernel text. Nothing else produces that text."""

from fastpso.graph.writing.lower import Kernel, write

__all__ = ["Kernel", "write"]
