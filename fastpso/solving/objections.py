"""Why a compiled form of the user's functions cannot be used, or not without Python's help."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np


class Doubt(Enum):
    #: The function could not be compiled.
    REFUSED = auto()
    #: Compiled code gives up at too many points.
    NEEDS_PYTHON = auto()
    CHAOTIC = auto()
    DIFFERS = auto()
    #: Compiled code is right in general, but rounding makes the best point look better than it is.
    FLATTERS = auto()
    #: A replaced solver's error is all that met the target, so the run ended too soon.
    ENDED_EARLY = auto()


_HEADINGS = {
    Doubt.CHAOTIC: "it magnifies rounding errors, as a chaotic simulation does: ",
    Doubt.NEEDS_PYTHON: "compiled code meets a number or a case that only Python can handle ",
}


class Objection(NamedTuple):
    kind: Doubt
    detail: str = ""

    def __str__(self) -> str:
        return _HEADINGS.get(self.kind, "") + self.detail


def brief(x: np.ndarray) -> str:
    """A long point must not bury what is said of it."""
    return np.array2string(x, max_line_width=10**6, threshold=12)


def difference(kind: Doubt, x: np.ndarray, compiled: np.ndarray, own: np.ndarray) -> Objection:
    hint = ' (dtype="float64" may close the gap)' if x.dtype == np.float32 else ""
    detail = f"at x = {brief(x)} the compiled form gives {compiled} and the function {own}{hint}"
    return Objection(kind, detail)
