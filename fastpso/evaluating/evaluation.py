"""One finished evaluation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso.objectives.python import Context
from fastpso.objectives.readings import Reading


@dataclass(eq=False, slots=True)
class Evaluation:
    #: The decoded point.
    point: np.ndarray
    run: int = 0
    context: Context = (0, 0)
    #: None for a failure, which has a `status` of "error" or "timeout", and a reason in `error`.
    reading: Reading | None = None
    status: str = "ok"
    error: str = ""
    seconds: float = 0.0
    #: Whatever was submitted with the point.
    tag: Any = None
    #: As `score_point` gives them, and all NaN for a failure.
    scores: np.ndarray = field(default_factory=lambda: np.empty(0))
    #: For replaying a log: how often the search had been started afresh, the point's place in the
    #: order in which that search asked, its iteration, and whether polishing asked for it.
    restart: int = 0
    number: int = 0
    iteration: int = 0
    polishing: bool = False

    @property
    def has_value(self) -> bool:
        """False for a failure, and where `feasible_only` kept the objective from being called."""
        return bool(self.reading and self.reading.values)

    @property
    def inequalities(self) -> Sequence[float]:
        return self.reading.inequalities if self.reading else ()

    @property
    def equalities(self) -> Sequence[float]:
        return self.reading.equalities if self.reading else ()

    @property
    def extras(self) -> Mapping[str, Any]:
        return self.reading.extras if self.reading else {}
