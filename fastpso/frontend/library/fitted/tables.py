"""The table that a model is given, and the arrays, frames and labels that it returns."""

import operator
import sys
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.values.arrays import Array, as_array, join, new_array
from fastpso.frontend.values.base import Operand, Value, is_number, one_of, truth
from fastpso.frontend.values.elementwise import apply, converted
from fastpso.frontend.values.hooks import ArrayLike, LabelledArray
from fastpso.frontend.values.lists import List
from fastpso.graph.arrays.elements import FLOAT64

_MOST_SAMPLE_ROWS = 2


def is_frame(given: Any) -> bool:
    return isinstance(given, LabelledArray) and given.python_type().__name__ == "DataFrame"


def frame_of(values: Array, like: Any, names: Any) -> Any:
    """A frame with these columns, and with the index of `like` if that is a frame."""
    from fastpso.frontend.library.pandas.frames import from_matrix  # pandas is optional

    index = like.index if is_frame(like) else sys.modules["pandas"].RangeIndex(len(values))
    return from_matrix(values, index, names)


def columns_of(frame: Any) -> list[Array]:
    columns = list(frame.entries().values())
    if any(type(each) is not Array or each.dtype.kind not in "biuf" for each in columns):
        raise Untraceable(
            "it gives a model a frame that has columns of text or categories, or a varying length",
            advice="Encode those columns as numbers before the call, and fit the model to that.",
        )
    return columns


class Table:
    """A model's argument."""

    def __init__(self, given: Any) -> None:
        self.given = given
        self.values = (
            join(np.column_stack, columns_of(given)) if is_frame(given) else as_array(given)
        )
        if self.values.dtype.kind not in "biuf":
            raise Untraceable(f"it gives a model {self.values.dtype} values")

    def sample(self, row: Any = 1) -> Any:
        """A real object of the same type, with up to two such rows."""
        shape = self.values.shape
        shape = (min(shape[0], _MOST_SAMPLE_ROWS), *shape[1:]) if len(shape) > 1 else shape
        values = np.full(shape, row, self.values.dtype)
        if is_frame(self.given):
            pairs = zip(values.T, columns_of(self.given), strict=True)
            columns = {k: ones.astype(like.dtype) for k, (ones, like) in enumerate(pairs)}
            return sys.modules["pandas"].DataFrame(columns).set_axis(self.given.names(), axis=1)
        if type(self.given) in (List, list, tuple):
            return tuple(values) if type(self.given) is tuple else list(values)
        return values

    def floats(self, allows_nan: bool = False, limit: float = np.inf) -> Array:
        """As float64. Python gets the points at which an entry's magnitude reaches the limit."""
        values = converted(self.values, FLOAT64)
        size = apply(np.absolute, values)
        leave_to_python(size >= limit if allows_nan else ~(size < limit))
        return values


class Sparse(Value):
    """A sparse matrix that a transformer returned."""

    def __init__(self, dense: Array) -> None:
        self.dense = dense

    def attribute(self, name: str) -> Any:
        if name != "toarray":
            raise Untraceable(f"it uses `.{name}` of a sparse matrix", advice=MAKE_DENSE)
        return self.dense.copy


MAKE_DENSE = "Fit the encoder with `sparse_output=False`."


class Labels(Operand, ArrayLike):
    """A vector of classes that are not numbers, as their places in `classes`."""

    def __init__(self, places: Array, classes: list[Any]) -> None:
        self._places, self._classes = places, classes

    def python_type(self) -> type:
        return np.ndarray

    def length(self) -> int:
        return len(self._places)

    def as_array(self) -> Array:
        raise _uses_text()

    def attribute(self, name: str) -> Any:
        raise _uses_text()

    def truth(self) -> Any:
        raise _uses_text()

    def __getitem__(self, key: Any) -> Any:
        place = self._places[key]
        if not is_number(place):
            return Labels(place, self._classes)
        return one_of([(truth(place == k), each) for k, each in enumerate(self._classes)])

    def operated(self, function: Any, operands: tuple[Any, ...]) -> Any:
        other = operands[operands[0] is self and len(operands) - 1]
        if function not in (operator.eq, operator.ne) or not isinstance(other, str):
            raise _uses_text()
        return as_array(np.array([function(e, other) for e in self._classes]))[self._places]


def _uses_text() -> Untraceable:
    return Untraceable(
        "it uses predicted classes that are text, other than by indexing or comparing with a class",
        advice="Compare them with `==`, or use `predict_proba`.",
    )


def labels(classes: np.ndarray, places: Any) -> Any:
    """`classes[places]`."""
    places = converted(places, int)
    if classes.dtype.kind in "biuf":
        return as_array(classes)[places]
    if not all(isinstance(each, str) for each in classes):
        raise Untraceable("it predicts classes that are neither numbers nor text")
    return Labels(places, list(classes))


def shaped_like(sample: Any, found: Any, table: Table) -> Any:
    """Our result with the types and shapes of the library's result for `table.sample()`."""
    if type(sample) in (list, tuple):
        parts = [shaped_like(*pair, table) for pair in zip(sample, found, strict=True)]
        return List(parts) if type(sample) is list else tuple(parts)
    if type(found) is Labels:
        return found
    rows, kind = len(table.values), type(sample).__name__
    dtypes = set(sample.dtypes) if kind == "DataFrame" else {getattr(sample, "dtype", None)}
    is_sparse = type(sample).__module__.startswith("scipy.sparse")
    is_known = is_sparse or kind == "ndarray" or type(sample).__module__.startswith("pandas")
    fits = is_known and sample.shape[:1] == (min(rows, _MOST_SAMPLE_ROWS),) and len(dtypes) == 1
    if not fits or found.size != rows * np.prod(sample.shape[1:]):
        raise Untraceable(f"it gets a {kind} of an unexpected layout from a model")
    values = converted(found, dtypes.pop()).reshape(rows, *sample.shape[1:])
    values = new_array(values.formula(), ordered=rows == 1)
    if kind == "DataFrame":
        return frame_of(values, table.given, sample.columns)
    return Sparse(values) if is_sparse else values
