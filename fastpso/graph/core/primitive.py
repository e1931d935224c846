"""The record that holds all the rules of one operation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from types import NoneType
from typing import Any, NamedTuple, Protocol

from fastpso.graph.core.nodes import INT64, Kind, Node, Range, Table


class Signature(NamedTuple):
    inputs: tuple[Kind, ...]
    result: Kind
    #: The kinds that any number of further inputs may have.
    more: tuple[Kind, ...] = ()


def alike(count: int, *kinds: Kind, result: Kind | None = None) -> list[Signature]:
    """`count` inputs of one of these kinds, which is also that of the result unless it is given."""
    return [Signature((kind,) * count, result or kind) for kind in kinds]


class Sensitivity(Enum):
    """What an error in the last bit of an input can do to the result."""

    #: Nothing but rounding, and the result is not exact anyway: `exp`.
    NONE = auto()
    #: It changes the last bit, but never the sign: a product.
    LAST_BIT = auto()
    #: It changes the last bit, and the sign where terms cancel: a sum.
    CANCELS = auto()
    #: Where the input is nearly zero, the result may jump: `sqrt`.
    JUMPS_AT_ZERO = auto()
    #: Where its two inputs are nearly equal, the result may jump: a comparison.
    JUMPS_AT_TIE = auto()
    #: The result may jump anywhere: `floor`.
    JUMPS = auto()


class Page(Protocol):
    """The kernel that is being written."""

    #: Whether floats have 32 bits, and the row of the swarm that is scored.
    single: bool
    row: int

    def number(self, value: float) -> str:
        """The text that reads this number from the kernel's data."""

    def start(self, table: Table, wide: bool = False) -> int:
        """Where the table begins in the kernel's data. A `wide` integer takes two entries."""


@dataclass(frozen=True, eq=False, slots=True)
class Primitive:
    """An operation. `build`, `compute`, `range` and `size` take any detail, then the inputs."""

    name: str
    signatures: Sequence[Signature]
    _: KW_ONLY
    #: Its kernel text: a format for the inputs' names, or a function of the node, those names and
    #: the page. None for loops and buffers, which the writer lays out itself.
    text: str | Callable[[Node, list[str], Page], str] | None
    #: Given the node and its inputs, the partial derivative by each input, with None for zero.
    #: None if there is no such rule.
    slopes: Callable[..., tuple[Node | None, ...]] | None

    #: The hashable class of what a node holds beside its inputs.
    detail: type = NoneType
    #: Whether it closes the loop `detail.loop`, or else reads that loop's present pass.
    binds_loop: bool = False
    reads_loop: bool = False
    #: Whether it differs between particles even if no input does.
    varies: bool = False
    #: Raises ValueError for a node that breaks a rule beyond its kinds and detail.
    check: Callable[[Node], None] | None = None

    #: Makes a node in its simplest form. None if it has no simpler ones.
    build: Callable[..., Node] | None = None
    #: Its values, from NumPy arrays. None if it is never worked out in advance.
    compute: Callable[..., Any] | None = None
    #: Whether `compute` is also right on Python's own numbers, so that constants can be folded.
    folds: bool = False
    #: The range of an integer result before it wraps, or of the cells of a buffer.
    range: Callable[..., Range] = lambda *_: INT64
    #: The largest magnitude of a float result.
    size: Callable[..., float] = lambda *_: math.inf
    sensitivity: Sensitivity = Sensitivity.CANCELS
    #: Roughly the instructions that it takes.
    cost: int = 1
    #: The total that a reduction by it starts from.
    identity: float | None = None
    #: The libraries' functions that do just this on floats, such as "numpy.arcsin".
    implements: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return self.name


def flat(_: Node, *inputs: Node) -> tuple[None, ...]:
    """The slopes of an operation that is constant between its jumps."""
    return (None,) * len(inputs)
