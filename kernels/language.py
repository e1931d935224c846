"""The types and intrinsics that kernels may use; docs/architecture.md gives the rules.

Kernels are never run by the interpreter. The compiler reads their source and recognises the
objects defined here.
"""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

T = TypeVar("T")
Size = Callable[[Any], int]


@dataclass(frozen=True)
class PerPrecision:
    double: Any
    single: Any


@dataclass(frozen=True)
class NumberType:
    kind: str


@dataclass(frozen=True)
class Intrinsic:
    name: str


def per_precision(double: T, single: T) -> T:
    """A compile-time value that differs between float64 and float32 builds."""
    return PerPrecision(double, single)  # type: ignore[return-value]


def cold(function: T) -> T:
    """Mark a rarely called function, so that it stays out of its caller's hot loop."""
    function.is_cold = True  # type: ignore[attr-defined]
    return function


def scales(function: T) -> T:
    """Mark a function of (x, exponent, ...) that gives x * 2**floor(exponent), rounded once.

    A processor that has an instruction for this uses it in place of the function's body.
    """
    function.is_scaling = True  # type: ignore[attr-defined]
    return function


def _intrinsic(name: str) -> Any:
    return Intrinsic(name)


SINGLE = per_precision(False, True)

# `float` is the working precision, `int` has 32 bits, and `word` has the bits of a `float`.
if TYPE_CHECKING:
    i64 = int
    u32 = int
    u64 = int
    word = int
    f32 = float
else:
    f32 = NumberType("f32")
    i64, u32, u64 = NumberType("i64"), NumberType("u32"), NumberType("u64")
    word = per_precision(u64, u32)

fma: Callable[[float, float, float], float] = _intrinsic("fma")
sqrt: Callable[[float], float] = _intrinsic("sqrt")
floor: Callable[[float], float] = _intrinsic("floor")
rint: Callable[[float], float] = _intrinsic("rint")
as_word: Callable[[float], int] = _intrinsic("as_word")
as_float: Callable[[int], float] = _intrinsic("as_float")
#: Whether the argument is true in any live lane of the SIMD vector. On a GPU, the argument itself.
any_lane: Callable[[bool], bool] = _intrinsic("any_lane")
#: The argument's minimum over the live lanes. On a GPU, the argument itself.
least_lane: Callable[[int], int] = _intrinsic("least_lane")

#: `for i in particles(s)`: all `s.n` slots in parallel. Cheaper than `each(s.n)`.
particles: Callable[[Any], Iterable[int]] = _intrinsic("particles")
#: `for i in each(count)`: 0 to count - 1 in parallel.
each: Callable[[int], Iterable[int]] = _intrinsic("each")
#: `with serial():` one thread of the run does the block while the others wait.
serial: Callable[[], AbstractContextManager[None]] = _intrinsic("serial")
#: Run the separately compiled objective kernel, found at this address, on the same state.
call_objective: Callable[[int], None] = _intrinsic("call_objective")
#: Call a C function at an address with pointers to vectors, and return its int. CPU only.
call_native: Callable[..., int] = _intrinsic("call_native")
#: (vector of int, index, expected, new): atomically store `new` if the entry is as expected, and
#: return what it held. The one way for particles to write the same entry. GPU only.
compare_and_swap: Callable[..., int] = _intrinsic("compare_and_swap")


class Vector(Protocol[T]):
    def __getitem__(self, index: int) -> T: ...
    def __setitem__(self, index: int, value: T) -> None: ...


class Grid(Protocol[T]):
    def __getitem__(self, row_and_slot: tuple[int, int]) -> T: ...
    def __setitem__(self, row_and_slot: tuple[int, int], value: T) -> None: ...


@dataclass(frozen=True)
class Declaration:
    """A field of a state class. Sizes are functions of the launch's constants and options."""

    place: str
    number_type: Any = None
    rows: Size | None = None
    length: Size | None = None
    default: Any = None
    is_window: bool = False


def all_slots(launch: Any) -> int:
    return int(launch.n)


def option(default: Any = None) -> Any:
    """A value known at compile time: each distinct one gives its own machine code."""
    return Declaration("option", default=default)


def constant(number_type: Any) -> Any:
    """A number that the host sets once for all runs of a launch."""
    return Declaration("constant", number_type)


def parameter(number_type: Any = float) -> Any:
    """A number that may differ between the runs of one launch, so a sweep can vary it freely."""
    return Declaration("parameter", number_type)


def shared(number_type: Any) -> Any:
    """A flat host array that all runs see."""
    return Declaration("shared", number_type)


def scalar(number_type: Any) -> Any:
    """One number of a run's state. All state starts as zero."""
    return Declaration("scalar", number_type)


def vector(number_type: Any, length: Size = all_slots) -> Any:
    """An array in a run's state, by default with one entry for each slot."""
    return Declaration("vector", number_type, length=length)


def grid(number_type: Any, rows: Size, slots: Size = all_slots) -> Any:
    """An array in a run's state, indexed [row, slot]."""
    return Declaration("grid", number_type, rows=rows, length=slots)


def window(array: Any) -> Any:
    """Mark a vector or shared array, so that `[i + offset]` is one load or store and no gather.

    The offset must be the same for all particles, and in range even in a branch that no particle
    takes. A loop may store at one offset only. The host pads a shared array by one SIMD vector.
    Checkpoints omit windows, so a kernel must fill a window in the same step that reads it.
    """
    return replace(array, is_window=True)


class State:
    """The base of all state classes. A kernel reaches memory only through an object of one."""

    n: int = constant(int)
    board: u64 = constant(u64)  # where CPU threads that share a run find their work, or 0
    parameters: Vector[float] = shared(float)
    first_parameter: i64 = scalar(i64)
