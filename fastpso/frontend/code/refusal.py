"""Why a function cannot be compiled."""

import os
from enum import Enum, auto
from typing import Any, NamedTuple


class Cause(Enum):
    #: It changes, or depends on, something outside the call.
    EFFECT = auto()
    #: It calls a library function, or uses a construct, that has no compiled form.
    MISSING = auto()
    #: It is too long or too deep.
    SIZE = auto()
    #: One evaluation might never end, so the function must not be called to learn more.
    ENDLESS = auto()
    #: It needs a constant where it has a value that depends on the point or on a loop's pass.
    VARIES = auto()
    #: Its result depends on types, or on aliasing, that differ from point to point.
    AMBIGUOUS = auto()
    #: Python itself raises, or the function's output is not what it should be.
    ERROR = auto()
    #: The front end itself raised, which is a bug. See `is_strict`.
    INTERNAL = auto()


def is_strict() -> bool:
    """Whether programs are validated, and internal errors raised. The tests set this."""
    return bool(os.environ.get("FASTPSO_STRICT"))


class Line(NamedTuple):
    file: str
    number: int
    function: str

    def __str__(self) -> str:
        return f"{self.file}, line {self.number}, in {self.function}"


class Untraceable(Exception):  # noqa: N818
    """`advice` is a change that lets the function compile, if one is known."""

    #: Whether an `@njit` function was met before the refusal, so that Numba is worth trying.
    has_jitted = False
    #: The installed package in whose source it arose; empty for any other code.
    package: str | None = None

    def __init__(
        self, reason: str, cause: Cause = Cause.MISSING, advice: str = "", where: Line | None = None
    ) -> None:
        super().__init__(reason)
        self.reason, self.cause, self.advice, self.where = reason, cause, advice, where

    def __str__(self) -> str:
        reason = f"inside {self.package}, {self.reason}" if self.package else self.reason
        return f"{reason} ({self.where})" if self.where else reason

    def again(self) -> "Untraceable":
        copy = Untraceable(self.reason, self.cause, self.advice, self.where)
        copy.has_jitted, copy.package = self.has_jitted, self.package
        return copy


KEEP_RECORDS = (
    "Remove that line. `result.nfev` counts the calls, `history=True` records the best values, and "
    "a `callback` can print or store the best point after each iteration."
)


def effect(reason: str, advice: str = KEEP_RECORDS) -> Untraceable:
    return Untraceable(reason, Cause.EFFECT, advice)


def endless() -> Untraceable:
    return Untraceable("it has a loop that never ends, or takes far too long", Cause.ENDLESS)


def varies(reason: str, advice: str = "") -> Untraceable:
    return Untraceable(reason, Cause.VARIES, advice)


def ambiguous(reason: str, advice: str = "") -> Untraceable:
    return Untraceable(reason, Cause.AMBIGUOUS, advice)


def describe(value: Any) -> str:
    named = isinstance(value, type) or type(value).__module__.split(".")[0] in ("builtins", "numpy")
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None) if named else 0
    return f"`{name}`" if isinstance(name, str) else f"a {type(value).__name__}"
