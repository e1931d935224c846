"""Products of vectors, matrices and tensors."""

import functools
import string
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.library import reductions
from fastpso.frontend.library.array_functions import numeric, ravel
from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import constants, elementwise
from fastpso.frontend.values.arrays import Array, as_array, result
from fastpso.frontend.values.base import is_constant, unwrap
from fastpso.frontend.values.selections import Selection
from fastpso.graph import arrays
from fastpso.graph import primitives as g
from fastpso.graph.arrays import complex_numbers, elements
from fastpso.graph.arrays.complex_numbers import Complex
from fastpso.graph.arrays.elements import FLOAT64


def _multiplied(a: Any, b: Any) -> Any:
    if type(a) is type(b):
        return complex_numbers.mul(a, b) if type(a) is Complex else g.mul(a, b)
    number, real = (a, b) if type(a) is Complex else (b, a)
    return Complex(g.mul(number.real, real), g.mul(number.imag, real))


def _sum_of_products(a: Array, b: Array, axis: int) -> Any:
    dtype = np.result_type(a.dtype, b.dtype)
    if dtype.kind == "b" or not (a.size and b.size):
        return reductions.total(a * b, axis, dtype)
    elements.kind_of(dtype)
    kinds = [FLOAT64 if dtype.kind == "c" and each.dtype.kind != "c" else dtype for each in (a, b)]
    factors = list(map(elementwise.formula_of, (a, b), kinds))
    products = elementwise.combined(_multiplied, factors, dtype)
    found = result(arrays.reduced(g.ADD, products, len(products.shape) + axis), [a, b])
    if type(found) is Array:
        found.memory.ordered = found.ndim <= 2
    return found


def matmul(a: Any, b: Any) -> Any:
    if is_constant((a, b)):
        return constants.call(np.matmul, (a, b), {})
    a, b = numeric(a), numeric(b)
    if type(a) is Selection and a.ndim == 2 and type(b) is Array and b.ndim <= 2:
        return a.with_rows(matmul(a.rows, b))
    if Selection in (type(a), type(b)) and a.ndim == 1 and b.ndim in (1, 2):
        leave_to_python(a.length() != b.length())
        terms = (a if b.ndim == 1 else a[:, None]) * b
        return reductions.total(terms, 0, terms.dtype)
    a, b = as_array(a), as_array(b)
    if not (a.ndim and b.ndim) or a.shape[-1] != b.shape[-min(2, b.ndim)]:
        flow().throw(ValueError, f"matmul cannot multiply shapes {a.shape} and {b.shape}")
    if b.ndim == 1:
        return _sum_of_products(a, b, -1)
    if a.ndim == 1:
        return _sum_of_products(a[:, None], b, -2)
    return _sum_of_products(a[..., None], b[..., None, :, :], -2)


@handles("numpy dot")
def dot(a: Any, b: Any) -> Any:
    a, b = numeric(a), numeric(b)
    if not min(a.ndim, b.ndim):
        return elementwise.apply(np.multiply, a, b)
    return matmul(a, b) if b.ndim <= 2 else tensordot(a, b, (-1, -2))


@handles("numpy inner")
def _inner(a: Any, b: Any, /) -> Any:
    a, b = numeric(a), numeric(b)
    return tensordot(a, b, (-1, -1)) if a.ndim and b.ndim > 1 else dot(a, b)


@handles("numpy vdot")
def _vdot(a: Any, b: Any, /) -> Any:
    a = ravel(a)
    return matmul(a.conj() if a.dtype.kind == "c" else a, ravel(b))


@handles("numpy outer")
def _outer(a: Any, b: Any) -> Any:
    return ravel(a)[:, None] * ravel(b)


@handles("numpy trace")
def _trace(a: Any, offset: int = 0) -> Any:
    return reductions.total(as_array(a).diagonal(offset), -1)


@handles("numpy.linalg multi_dot")
def _multi_dot(factors: Any, /) -> Any:
    return functools.reduce(matmul, factors)


@handles("numpy tensordot")
def tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    a, b, axes = as_array(a), as_array(b), unwrap(axes)
    pairs = (range(-axes, 0), range(axes)) if isinstance(axes, int) else map(np.ravel, axes)
    left, right = string.ascii_lowercase[: a.ndim], list(string.ascii_uppercase[: b.ndim])
    for one, other in zip(*pairs, strict=True):
        if a.shape[one] != b.shape[other]:
            flow().throw(ValueError, "shape-mismatch for sum")
        right[other] = left[one]
    kept = [name for name in (*left, *right) if not (name in left and name in right)]
    return as_array(_contracted(f"{left},{''.join(right)}->{''.join(kept)}", a, b))


def _labelled(subscripts: str, operands: list[Array]) -> tuple[list[str], str]:
    """Each operand's letters and the result's, with digits for the axes of an ellipsis."""
    given, arrow, wanted = subscripts.replace(" ", "").partition("->")
    terms = given.split(",")
    extra = [a.ndim - len(t) + 3 if "..." in t else 0 for t, a in zip(terms, operands, strict=True)]
    digits = string.digits[: max(extra)]
    if not arrow:
        wanted = "..." + "".join(sorted(c for c in given if c.isalpha() and given.count(c) == 1))
    filled = [
        t.replace("...", digits[len(digits) - n :]) for t, n in zip(terms, extra, strict=True)
    ]
    return filled, wanted.replace("...", digits)


def _arranged(array: Array, letters: str, order: str) -> Any:
    """A view with an axis for each letter of `order`."""
    own = "".join(letter for letter in order if letter in letters)
    names = dict(zip(dict.fromkeys(letters), string.ascii_letters, strict=False))
    recipe = "->".join("".join(names[letter] for letter in part) for part in (letters, own))
    key = tuple(slice(None) if letter in letters else None for letter in order)
    return array.rearrange(lambda positions: np.asarray(np.einsum(recipe, positions))[(*key, ...)])


@handles("numpy einsum")
def _einsum(subscripts: str, *given: Any, optimize: Any = False) -> Any:
    found = _contracted(subscripts, *given)
    if optimize is False or type(found) is Array:
        return found
    # Depending on the order that NumPy picks, it gives a number or an array of no axes.
    blanks = [np.zeros(as_array(each).shape) for each in given]
    sample = np.einsum(subscripts, *blanks, optimize=unwrap(optimize))
    return as_array(found) if type(sample) is np.ndarray else found


def _contracted(subscripts: str, *given: Any) -> Any:
    operands = [as_array(each) for each in given]
    if any(each.dtype.itemsize < 8 for each in operands):
        raise Untraceable("it uses np.einsum on a narrow type")
    blanks = [np.broadcast_to(0, each.shape) for each in operands]
    flow().on_constants(np.einsum_path, subscripts, *blanks)  # raises if the shapes do not fit
    terms, wanted = _labelled(subscripts, operands)
    total, letters = operands[0], terms[0]
    if len(operands) == 1 and set(letters) == set(wanted):
        found = _arranged(total, letters, wanted)
        return found if wanted else found.first()
    for k in range(1, max(len(operands), 2)):
        other, others = (operands[k], terms[k]) if k < len(operands) else (as_array(1), "")
        later = wanted + "".join(terms[k + 1 :])
        kept = "".join(dict.fromkeys(c for c in later if c in letters + others))
        order = kept + "".join(dict.fromkeys(c for c in letters + others if c not in kept))
        a, b = _arranged(as_array(total), letters, order), _arranged(other, others, order)
        total = a * b if order == kept else _sum_of_products(a, b, -1)
        if len(order) > len(kept) + 1:
            total = reductions.total(total, tuple(range(len(kept), len(order) - 1)))
        letters = kept
    if type(total) is Array:
        total.memory.ordered = total.ndim < 2
    return total


@handles("numpy kron")
def _kron(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    ones = [np.ones(each.shape, int) for each in (a, b)]
    return a.rearrange(lambda p: np.kron(p, ones[1])) * b.rearrange(lambda p: np.kron(ones[0], p))


@handles("numpy cross")
def _cross(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if a.shape[-1] == b.shape[-1] == 2:
        return as_array(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])
    if a.shape[-1] != 3 or b.shape[-1] != 3:
        raise Untraceable("it takes a cross product of vectors of different lengths")
    after, before = [1, 2, 0], [2, 0, 1]
    return a[..., after] * b[..., before] - a[..., before] * b[..., after]
