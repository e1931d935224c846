"""Guards for input on which a compiled handler could differ from the library's function."""

from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import elementwise
from fastpso.frontend.values.arrays import Array, as_array
from fastpso.frontend.values.base import truth
from fastpso.frontend.values.selections import Selection
from fastpso.graph.core import Node


def anywhere(test: Any) -> Node:
    """Whether a bool, or any of an array of them, is true."""
    return truth(test.any() if type(test) in (Array, Selection) else test)


def leave_to_python(test: Any) -> None:
    flow().fault(anywhere(test))


def not_finite(values: Any) -> Node:
    return anywhere(~elementwise.apply(np.isfinite, values))


def finite(values: Any) -> Any:
    """The values. NaN and infinity are left to Python: how they spread depends on the algorithm."""
    flow().fault(not_finite(values))
    return values


def check_finite(*given: Any) -> None:
    """Raise ValueError at NaN or infinity, as SciPy's `check_finite` does."""
    for values in given:
        flow().raise_where(not_finite(values), ValueError)


def require_wide(name: str, *given: Any, kinds: str = "bif") -> None:
    """Refuse dtypes that the handler does not reproduce: under 64 bits, or not among `kinds`."""
    for values in given:
        dtype = (values if type(values) is Selection else as_array(values)).dtype
        if dtype.kind not in kinds or (dtype.itemsize < 8 and dtype.kind != "b"):
            raise Untraceable(f"it uses {name} on {dtype} values")
