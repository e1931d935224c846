"""The caller's callbacks, deadline and history level for a running launch."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from fastpso.backends.launch import RawResults

_TICK_SECONDS = 0.1


@dataclass
class Watch:
    history_level: int = 0
    deadline: float = math.inf  # by time.monotonic()
    began: float = field(default_factory=time.monotonic, init=False)
    #: Called whenever all runs have finished another iteration; true stops the launch.
    on_iteration: Callable[[RawResults], bool] | None = None
    #: Called about ten times a second, on the caller's thread.
    on_tick: Callable[[RawResults], None] | None = None
    keep_population: bool = False
    _next_tick: float = 0.0

    @property
    def needs_lockstep(self) -> bool:
        return bool(self.history_level or self.on_iteration or self.deadline < math.inf)

    def start_clock(self, seconds: float) -> None:
        """Set the deadline, unless it is already set."""
        if self.deadline == math.inf:
            self.began = time.monotonic()
            self.deadline = self.began + seconds

    @property
    def time_spent(self) -> float:
        return (time.monotonic() - self.began) / max(self.deadline - self.began, 1e-9)

    def should_stop(self, raw: RawResults) -> bool:
        now = time.monotonic()
        if now >= self.deadline and raw.stopped_by is None:
            raw.stopped_by = "time"
        if self.on_tick and now >= self._next_tick:
            if self._next_tick:
                self.on_tick(raw)
            self._next_tick = time.monotonic() + _TICK_SECONDS
        return raw.stopped_by is not None


class Pace:
    """Adapts the steps per kernel call so that a call takes about `seconds`."""

    def __init__(self, seconds: float = 0.02) -> None:
        self.steps = 1
        self._seconds = seconds

    def learn(self, steps: int, seconds: float) -> None:
        fitting = steps * self._seconds / max(seconds, 1e-6)
        self.steps = int(max(1, min(fitting, 16 * self.steps, 2**24)))
