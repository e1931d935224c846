"""The boundary, velocity and option strategies. Each public method of a handler is a strategy."""

import functools
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from fastpso.common import checks
from fastpso.compat.pyswarms._arguments import UnknownKeyError
from fastpso.compat.pyswarms.utils.reporter import Reporter


class HandlerMixin:
    _names: ClassVar[list[str]] = []
    rep = Reporter()

    def __init_subclass__(cls) -> None:
        cls._names = [name for name in dir(cls) if name[0] != "_" and callable(getattr(cls, name))]

    @functools.cached_property
    def strategies(self) -> dict[str, Any]:
        """The strategies by name. Users' scripts may add their own."""
        return {name: getattr(self, name) for name in self._names}

    def _get_all_strategies(self) -> dict[str, Any]:
        return dict(self.strategies)

    def _find(self, argument: str, name: Any) -> Any:
        given = vars(self).get("strategies")
        try:
            checks.one_of(argument, name, self._names if given is None else given)
        except ValueError as error:
            raise UnknownKeyError(str(error)) from None
        return getattr(self, name) if given is None else given[name]

    def _is_altered(self) -> bool:
        given = vars(self).get("strategies")
        return given is not None and given != {name: getattr(self, name) for name in self._names}

    def _out_of_bounds(self, position: np.ndarray, bounds: Any) -> tuple[Any, Any]:
        """For subclasses: the indices of the coordinates below the box, and of those above."""
        return np.nonzero(position < bounds[0]), np.nonzero(position > bounds[1])


def _escaped(position: np.ndarray, bounds: Any) -> np.ndarray:
    """A column that marks the particles outside the box."""
    return (position != np.clip(position, *bounds)).any(axis=1, keepdims=True)


def _wrapped(position: np.ndarray, bounds: Any, mirrored: bool) -> np.ndarray:
    lower, upper = np.asarray(bounds[0]), np.asarray(bounds[1])
    period = (upper - lower) * (2 if mirrored else 1)
    offset = np.mod(position - lower, np.where(period > 0, period, 1))
    inside = lower + (np.minimum(offset, period - offset) if mirrored else offset)
    return np.where((position < lower) | (position > upper), inside.clip(lower, upper), position)


def _clamped(velocity: np.ndarray, clamp: Any) -> np.ndarray:
    return velocity if clamp is None else np.clip(velocity, *clamp)


class BoundaryHandler(HandlerMixin):
    """Brings positions back into the box. `memory` holds the positions before the move."""

    def __init__(self, strategy: str) -> None:
        self.strategy = strategy
        self.memory: np.ndarray | None = None

    def __call__(self, position: np.ndarray, bounds: Any, **kwargs: Any) -> np.ndarray:
        return self._find("bh_strategy", self.strategy)(position, bounds, **kwargs)

    def nearest(self, position: np.ndarray, bounds: Any, **_: Any) -> np.ndarray:
        return np.clip(position, *bounds)

    def periodic(self, position: np.ndarray, bounds: Any, **_: Any) -> np.ndarray:
        return _wrapped(position, bounds, mirrored=False)

    def reflective(self, position: np.ndarray, bounds: Any, **_: Any) -> np.ndarray:
        return _wrapped(position, bounds, mirrored=True)

    def random(self, position: np.ndarray, bounds: Any, **_: Any) -> np.ndarray:
        """Draw the whole particle again."""
        fresh = np.random.uniform(bounds[0], bounds[1], position.shape)
        return np.where(_escaped(position, bounds), fresh, position)

    def intermediate(self, position: np.ndarray, bounds: Any, **_: Any) -> np.ndarray:
        """Go half way from the old coordinate to the bound."""
        held = np.clip(position, *bounds)
        if self.memory is not None:
            held = np.where(held == position, position, (self.memory + held) / 2)
        self.memory = held
        return held

    def shrink(self, position: np.ndarray, bounds: Any, **_: Any) -> np.ndarray:
        """Shorten the whole step, so that it ends at the first wall."""
        held = np.clip(position, *bounds)
        if self.memory is not None:
            step = position - self.memory
            crossing = (held != position) & (step != 0)
            shares = np.divide(held - self.memory, step, np.ones(step.shape), where=crossing)
            held = np.clip(self.memory + shares.min(axis=1, keepdims=True) * step, *bounds)
        self.memory = held
        return held


class VelocityHandler(HandlerMixin):
    """Changes the velocity of particles that met a wall, and applies the clamp."""

    def __init__(self, strategy: str) -> None:
        self.strategy = strategy
        self.memory: np.ndarray | None = None

    def __call__(self, velocity: np.ndarray, clamp: Any, **kwargs: Any) -> np.ndarray:
        return self._find("vh_strategy", self.strategy)(velocity, clamp, **kwargs)

    def unmodified(
        self,
        velocity: np.ndarray,
        clamp: Any = None,
        *,
        position: Any = None,
        bounds: Any = None,
        **_: Any,
    ) -> np.ndarray:
        return _clamped(velocity, clamp)

    def adjust(
        self,
        velocity: np.ndarray,
        clamp: Any = None,
        *,
        position: np.ndarray,
        bounds: Any = None,
        **_: Any,
    ) -> np.ndarray:
        """Sets the velocity to the step actually made from the position in `memory`."""
        before, self.memory = self.memory, position
        return _clamped(velocity if before is None else position - before, clamp)

    def invert(
        self,
        velocity: np.ndarray,
        clamp: Any = None,
        *,
        position: Any,
        bounds: Any,
        z: float = 0.5,
        **_: Any,
    ) -> np.ndarray:
        return _clamped(np.where(_escaped(position, bounds), -z * velocity, velocity), clamp)

    def zero(
        self, velocity: np.ndarray, clamp: Any = None, *, position: Any, bounds: Any, **_: Any
    ) -> np.ndarray:
        return np.where(_escaped(position, bounds), 0.0, _clamped(velocity, clamp))

    def _after_move(self, velocity: np.ndarray, position: np.ndarray, bounds: Any) -> np.ndarray:
        """Applies the strategy once to the last move, from `memory` to the repaired `position`."""
        if self.memory is not None and self.strategy != "unmodified":
            if bounds is None and self.strategy != "adjust":
                raise ValueError(f"vh_strategy={self.strategy!r} needs bounds, and there are none")
            judged = position if self.strategy == "adjust" else self.memory + velocity
            velocity = self(velocity, None, position=judged, bounds=bounds)
        self.memory = None
        return velocity


def _end_value(start_opts: Mapping[str, Any], opt: str, end_opts: Any) -> Any:
    usual = {"w": 0.4, "c1": 0.8 * start_opts[opt]}.get(opt, start_opts[opt])
    return (end_opts or {}).get(opt, usual)


class OptionsHandler(HandlerMixin):
    """Varies w, c1 and c2 over a run. `iternow` may be an array of iterations."""

    def __init__(self, strategy: Mapping[str, str]) -> None:
        self.strategy = strategy

    def _schedules(self, options: Mapping[str, Any]) -> dict[str, Any]:
        if not isinstance(self.strategy or {}, Mapping):
            raise TypeError(
                "oh_strategy must be a dict such as {'w': 'exp_decay'}, not "
                + checks.show(self.strategy)
            )
        return {
            opt: self._find("oh_strategy", name)
            for opt, name in (self.strategy or {}).items()
            if opt in options
        }

    def __call__(self, start_opts: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        rules = self._schedules(start_opts)
        now = {opt: rule(start_opts, opt, **kwargs) for opt, rule in rules.items()}
        return {**start_opts, **now} if now else start_opts

    # All strategies are called with the same keywords, so each ignores those it does not use.

    def exp_decay(
        self,
        start_opts: Mapping[str, Any],
        opt: str,
        *,
        iternow: Any,
        itermax: int,
        end_opts: Any = None,
        d1: float = 0.2,
        d2: float = 7,
        **_: Any,
    ) -> Any:
        """As in PySwarms, it neither starts at the option's value nor ends at `end_opts`."""
        height = start_opts[opt] - _end_value(start_opts, opt, end_opts) - d1
        return height * np.exp(itermax / (itermax + d2 * iternow))

    def lin_variation(self, start_opts: Mapping[str, Any], opt: str, **kwargs: Any) -> Any:
        return self.nonlin_mod(start_opts, opt, **{**kwargs, "n": 1})

    def nonlin_mod(
        self,
        start_opts: Mapping[str, Any],
        opt: str,
        *,
        iternow: Any,
        itermax: int,
        end_opts: Any = None,
        n: float = 1.2,
        **_: Any,
    ) -> Any:
        end = _end_value(start_opts, opt, end_opts)
        return end + (start_opts[opt] - end) * (1 - iternow / itermax) ** n

    def random(
        self,
        start_opts: Mapping[str, Any],
        opt: str,
        *,
        iternow: Any = 0,
        end_opts: Any = None,
        **_: Any,
    ) -> Any:
        """Uniform from the option's value to its end value, which is 1 more by default."""
        start = start_opts[opt]
        share = np.random.random_sample(np.shape(iternow) or None)
        return start + ((end_opts or {}).get(opt, start + 1) - start) * share
