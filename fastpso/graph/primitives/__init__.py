"""The operations, a file for each family, and the builders that make their nodes.

A builder makes a node in its simplest form, and never changes its value. By convention this package
is imported as `g`, and math functions are reached by name, as in `g.call("exp", x)`.
"""

# ruff: noqa: F401, F403
from fastpso.common.imports import import_now
from fastpso.graph.core.making import LITERAL, boolean, constant, integer, literal, make, number
from fastpso.graph.primitives.arithmetic import *
from fastpso.graph.primitives.conversions import *
from fastpso.graph.primitives.functions import call, implementing, power, repeated
from fastpso.graph.primitives.integers import *
from fastpso.graph.primitives.logic import *
from fastpso.graph.primitives.loops import *
from fastpso.graph.primitives.sources import *
from fastpso.graph.primitives.trees import *

import_now(__name__, "special_functions")
