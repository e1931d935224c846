"""Coefficients that change over a run."""

import math
from dataclasses import dataclass
from typing import Any

from fastpso.common import checks

_BENDS = {"linear": 0.0, "quadratic": 1.0}


@dataclass(frozen=True)
class Schedule:
    """From `start` to `end` over the budget. A "quadratic" curve changes faster at first."""

    start: float
    end: float
    curve: str = "linear"

    def __post_init__(self) -> None:
        checks.real("a Schedule's start", self.start)
        checks.real("a Schedule's end", self.end)
        checks.one_of("curve", self.curve, _BENDS)


Coefficient = float | tuple[float, float] | Schedule


def normalise(name: str, value: Any, least: float) -> float | Schedule:
    """A (start, end) pair stands for a linear schedule."""
    if isinstance(value, tuple | list) and len(value) == 2:
        value = Schedule(*value)
    if not isinstance(value, Schedule):
        return checks.real(name, value, least)
    checks.real(name, min(value.start, value.end), least)
    return value


def normalise_swarm(method: Any) -> None:
    """Check and replace the `w`, `c1` and `c2` of a frozen method."""
    for name, least in (("w", -math.inf), ("c1", 0), ("c2", 0)):
        object.__setattr__(method, name, normalise(name, getattr(method, name), least))


def kernel_values(**coefficients: Any) -> dict[str, float]:
    values: dict[str, float] = {}
    for name, value in coefficients.items():
        if isinstance(value, Schedule):
            start, end, bend = value.start, value.end, _BENDS[value.curve]
        else:
            start, end, bend = value, value, 0.0
        values |= {f"{name}_start": start, f"{name}_end": end, f"{name}_bend": bend}
    return values
