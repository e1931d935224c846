"""What a graph is made of, and the walks over it that know no particular operation."""

# ruff: noqa: F401
from fastpso.graph.core.making import Graph, TooLargeError, graph
from fastpso.graph.core.nodes import Kind, Loop, Node, Storage, postorder, walk
from fastpso.graph.core.primitive import Primitive
from fastpso.graph.core.program import Outputs, Program
