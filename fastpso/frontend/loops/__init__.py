"""Unrolls a loop, or rolls it into one node of the graph."""

from fastpso.frontend.loops.unrolling import CURED_BY_UNROLLING, LONG, for_each, while_

__all__ = ["CURED_BY_UNROLLING", "LONG", "for_each", "while_"]
