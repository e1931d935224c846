"""NumPy's numbers and arrays in terms of nodes: elements, complex numbers, formulas and buffers."""

from fastpso.graph.arrays.formulas import *  # noqa: F403
