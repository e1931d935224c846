"""What a kind of value may offer beyond `Value`. It declares so by deriving from these classes.

They are not defaults of `Value`, since there each name would hide a user's attribute from a
function that runs without its source.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from fastpso.frontend.values.base import Value

if TYPE_CHECKING:
    from fastpso.frontend.values.arrays import Array
    from fastpso.frontend.values.iteration import Items


class ArrayLike(Value):
    def as_array(self) -> "Array":
        raise NotImplementedError


class Lifting(ArrayLike):
    #: Among a function's operands, the highest does the lifting.
    precedence: int

    def lift(self, function: Callable[..., Any], operands: Sequence[Any]) -> Any:
        """Apply an elementwise function of plain arrays, and wrap its result."""
        raise NotImplementedError


class ArrayWrapper(Lifting):
    """A library's object that NumPy's functions take for the array inside it."""

    #: Whether it is a vector whose items are Python's numbers, as those of a Series are.
    is_series = False

    def unlabelled(self) -> Any:
        """The `Array` or `Selection` inside."""
        raise NotImplementedError


class LabelledArray(ArrayWrapper):
    def numpy_call(self, name: str, args: Any, options: dict[str, Any]) -> Any:
        """Call `np.<name>(self, ...)`, or return NotImplemented to use the handler for arrays."""
        raise NotImplementedError


class Holder(Value):
    def held(self) -> Sequence["Array"]:
        """The arrays inside it, of which a library's result may be a view."""
        raise NotImplementedError


class Iterated(Value):
    def iterated(self) -> "Items":
        """What a loop over it gets."""
        raise NotImplementedError


class Searched(Value):
    def has(self, item: Any) -> Any:
        """The result of `item in self`."""
        raise NotImplementedError


class Inspected(Value):
    def offers(self, name: str) -> bool:
        """The result of `hasattr(self, name)`, where the type alone does not decide it."""
        raise NotImplementedError


class Assignable(Value):
    def set(self, name: str, value: Any) -> None:
        """Assign to an attribute."""
        raise NotImplementedError


class Binding(Value):
    """A function that becomes a method when it is read from an instance."""
