"""Linear algebra on small matrices that depend on the point."""

import functools
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library.array_functions import broadcast, copy, in_any_layout
from fastpso.frontend.library.checks import (
    anywhere,
    check_finite,
    finite,
    leave_to_python,
    require_wide,
)
from fastpso.frontend.library.products import matmul
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Conflict
from fastpso.frontend.values.arrays import as_array, join
from fastpso.frontend.values.elementwise import apply, converted, where
from fastpso.graph import primitives as g

_LARGEST = 64
_MOST_SWEEPS = 40
# A pivot this small beside its column is left to Python: LAPACK may find it exactly zero.
_CANCELLED = 1e-12
_EighResult: Any = type(np.linalg.eigh(np.eye(1)))
_SlogdetResult: Any = type(np.linalg.slogdet(np.eye(1)))


def _square(a: Any, stacked: bool = False) -> Any:
    a = as_array(a)
    if a.ndim < 2 or a.shape[-1] != a.shape[-2]:
        flow().throw(np.linalg.LinAlgError, "the matrix must be square")
    if a.shape[-1] > _LARGEST or a.ndim > 2 + stacked or a.dtype.char == "f":
        raise Untraceable(f"it does linear algebra on an array of {a.dtype} of shape {a.shape}")
    return converted(a, np.result_type(a.dtype, float))


@interpreted
def _eliminated(rows: Any) -> Any:
    """Gauss's method with partial pivoting, in place. Gives the determinant's sign."""
    size, sign = len(rows), 1.0
    for k in range(size):
        pivot, largest = k, abs(rows[k, k])
        for r in range(k + 1, size):
            if abs(rows[r, k]) > largest:
                pivot, largest = r, abs(rows[r, k])
        if pivot != k:
            rows[k], rows[pivot] = rows[pivot].copy(), rows[k].copy()
            sign = -sign
        top = rows[k].copy()
        for r in range(k + 1, size):
            rows[r] -= (rows[r, k] / top[k] if largest != 0 else top[k]) * top
    return sign


@interpreted
def _substituted(upper: Any, right: Any) -> Any:
    for k in range(len(upper) - 1, -1, -1):
        found = right[k] / upper[k, k]
        right[k] = found
        for r in range(k):
            right[r] -= upper[r, k] * found
    return right


@interpreted
def _each(function: Any, *stacks: Any) -> Any:
    return np.array([function(*parts) for parts in zip(*stacks, strict=True)])


def _leave_if_nearly_singular(a: Any, pivots: Any) -> None:
    leave_to_python(~(abs(pivots) > _CANCELLED * abs(a).max(0)))


@handles("numpy.linalg solve")
def solve(a: Any, b: Any) -> Any:
    a, b = _square(a, stacked=True), as_array(b)
    if a.ndim == 3:
        return _each(solve, a, broadcast(b, (len(a), *b.shape[-2:])))
    if a.is_constant() and np.linalg.cond(a.real_value()) < 1e4:
        return finite(matmul(np.linalg.inv(a.real_value()), b))
    if b.ndim > 2:
        raise Untraceable("it solves one matrix against a stack of others")
    if flow().handler(np.linalg.LinAlgError) is not None:
        finite(a)
        zeros = a == 0
        flow().raise_where(anywhere(zeros.all(0) | zeros.all(1)), np.linalg.LinAlgError)
    size = len(a)
    rows = copy(join(np.column_stack, [a, b]))
    _eliminated(rows)
    _leave_if_nearly_singular(a, rows.diagonal())
    return finite(_substituted(rows, copy(rows[:, size] if b.ndim == 1 else rows[:, size:], "C")))


@handles("numpy.linalg inv")
def inv(a: Any) -> Any:
    a = _square(a, stacked=True)
    return solve(a, np.eye(a.shape[-1]))


def _as_in_scipy(function: Any, a: Any, /, *others: Any) -> Any:
    check_finite(a, *others)
    return in_any_layout(function(_square(a), *others))


handles("scipy.linalg solve")(functools.partial(_as_in_scipy, solve))
handles("scipy.linalg inv")(functools.partial(_as_in_scipy, inv))


def _pivots(a: Any) -> Any:
    rows = copy(_square(a))
    return _eliminated(rows), rows.diagonal()


@handles("numpy.linalg det")
def _det(a: Any) -> Any:
    if as_array(a).ndim == 3:
        return _each(_det, as_array(a))
    sign, pivots = _pivots(a)
    return finite(sign * pivots.prod())


handles("scipy.linalg det")(functools.partial(_as_in_scipy, _det))


@handles("numpy.linalg slogdet")
def _slogdet(a: Any) -> Any:
    a = _real_square(a)
    sign, pivots = _pivots(a)
    _leave_if_nearly_singular(a, pivots)
    return _SlogdetResult(sign * apply(np.sign, pivots).prod(), apply(np.log, abs(pivots)).sum())


def _real_square(a: Any) -> Any:
    if (a := _square(a)).dtype.kind == "c":
        raise Untraceable("it factors a complex matrix")
    return a


@interpreted
def _cholesky(a: Any) -> Any:
    size = len(a)
    lower = np.zeros((size, size))
    for k in range(size):
        row = lower[k].copy()
        square = a[k, k] - row @ row
        leave_to_python(not abs(square) >= _CANCELLED * abs(a[k, k]))
        if not square > 0:
            raise np.linalg.LinAlgError
        lower[k, k] = root = np.sqrt(square)
        for r in range(k + 1, size):
            lower[r, k] = (a[r, k] - lower[r] @ row) / root
    return lower


@handles("numpy.linalg cholesky")
def _lower_factor(a: Any, /) -> Any:
    return _cholesky(_real_square(a))


@handles("scipy.linalg cholesky")
def _either_triangle(a: Any, lower: bool = False) -> Any:
    check_finite(a)
    a = _real_square(a)
    return in_any_layout(_cholesky(a) if lower else _cholesky(a.T).T)


@handles("scipy.linalg solve_triangular")
def _solve_triangular(a: Any, b: Any, *, lower: bool = False) -> Any:
    check_finite(a, b)
    a, b, order = _square(a), as_array(b), slice(None, None, -1 if lower else 1)
    if b.shape[:1] != a.shape[:1] or b.ndim > 2:
        raise Untraceable("it solves a triangle against an array of another shape")
    flow().raise_where(anywhere(a.diagonal() == 0), np.linalg.LinAlgError)
    right = converted(b[order], np.result_type(a.dtype, b.dtype))
    return in_any_layout(_substituted(a[order, order], right)[order])


@handles("scipy.linalg cho_factor")
def _cho_factor(a: Any, lower: bool = False) -> Any:
    """SciPy leaves the other triangle as it was."""
    a = _real_square(a)
    used = np.tri(len(a), dtype=bool)
    return where(used if lower else used.T, _either_triangle(a, lower), a), lower


@handles("scipy.linalg cho_solve")
def _cho_solve(c_and_lower: Any, b: Any) -> Any:
    factor, is_lower = c_and_lower
    factor = _real_square(factor)
    leave_to_python(factor.diagonal() == 0)
    lower = factor if is_lower else factor.T
    return _solve_triangular(lower.T, _solve_triangular(lower, b, lower=True))


@interpreted
def _jacobi(a: Any, pairs: Any) -> Any:
    """Rotate a symmetric matrix until it is diagonal."""
    off_diagonal, largest = 1 - np.eye(len(a)), np.max(np.abs(a))
    leave_to_python(not (largest == 0 or 1e-100 < largest < 1e100))  # squares must stay in range
    for _ in range(_MOST_SWEEPS):
        if np.sum(a * a * off_diagonal) <= 1e-36 * np.sum(a * a):
            break
        for p, q in pairs:
            entry, gap = a[p, q], a[q, q] - a[p, p]
            below = gap + np.copysign(np.hypot(gap, 2 * entry), gap)
            tangent = 2 * entry / below if entry != 0 else entry
            cosine = 1 / np.sqrt(1 + tangent * tangent)
            corners = a[p, p] - tangent * entry, a[q, q] + tangent * entry
            first, second = cosine * (a[p] - tangent * a[q]), cosine * (tangent * a[p] + a[q])
            a[p], a[q], a[:, p], a[:, q] = first, second, first, second
            a[p, p], a[q, q], a[p, q], a[q, p] = *corners, 0.0, 0.0
    else:
        leave_to_python(True)
    return np.sort(np.diag(a))


def _symmetric(a: Any) -> Any:
    """The symmetric matrix that has the lower triangle of `a`."""
    return a.rearrange(lambda p: np.where(np.tri(len(p), dtype=bool), p, p.T))


@handles("numpy.linalg eigvalsh")
def _eigvalsh(a: Any) -> Any:
    a = _real_square(a)
    return _jacobi(_symmetric(a), as_array(np.transpose(np.triu_indices(len(a), 1))))


def _no_vectors() -> Conflict:
    return Conflict(Untraceable("it uses eigenvectors, whose signs are the solver's own choice"))


@handles("numpy.linalg eigh")
def _values_and_vectors(a: Any) -> Any:
    return _EighResult(_eigvalsh(a), _no_vectors())


@handles("scipy.linalg eigvalsh")
def _generalised(a: Any, b: Any = None) -> Any:
    check_finite(a)
    if b is None:
        return _eigvalsh(a)
    lower = _either_triangle(b, lower=True)
    half = _solve_triangular(lower, _symmetric(_real_square(a)), lower=True)
    return _eigvalsh(_solve_triangular(lower, half.T, lower=True))


@handles("scipy.linalg eigh")
def _eigh(a: Any, b: Any = None, *, eigvals_only: bool = False) -> Any:
    return _generalised(a, b) if eigvals_only else (_generalised(a, b), _no_vectors())


@interpreted
def _orthogonalised(columns: Any) -> Any:
    """Modified Gram-Schmidt. Gives the triangular factor."""
    size = len(columns)
    upper = np.zeros((size, size))
    for k in range(size):
        upper[k, k] = length = np.sqrt(columns[k] @ columns[k])
        unit = columns[k] / length
        for j in range(k + 1, size):
            upper[k, j] = share = unit @ columns[j]
            columns[j] -= share * unit
    return upper


@handles("numpy.linalg lstsq")
def _lstsq(a: Any, b: Any, rcond: Any = None) -> Any:
    a, b = as_array(a), as_array(b)
    if a.ndim != 2 or b.ndim != 1 or not a.shape[0] > a.shape[1] <= _LARGEST:
        raise Untraceable("it uses lstsq with several right sides, or with too few equations")
    if rcond not in (None, -1):
        raise Untraceable("it uses lstsq with a cut-off")
    require_wide("lstsq", a, b)
    size = a.shape[1]
    upper = _orthogonalised(converted(join(np.vstack, [a.T, b]), float))
    lengths = upper.diagonal()[:size]
    leave_to_python(~(lengths.min() > 1e-9 * lengths.max()))  # the matrix may lack full rank
    x = finite(_substituted(upper[:size, :size], copy(upper[:size, size])))
    unknown = Conflict(Untraceable("it uses the singular values that lstsq gives"))
    return x, upper[size:, size] ** 2, np.int32(size), unknown


@handles("numpy.linalg matrix_power")
def _matrix_power(a: Any, n: int) -> Any:
    a = inv(a) if n < 0 else as_array(a)
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise Untraceable("it takes a power of something other than one square matrix")
    return g.repeated(matmul, a, abs(n)) if n else as_array(np.eye(len(a), dtype=a.dtype))


@interpreted
def _exponential(a: Any) -> Any:
    """Taylor's series for a scaled matrix, which is then squared."""
    size = np.abs(a).sum(axis=0).max()
    leave_to_python(not size < 1e15)
    halvings = int(np.ceil(np.log2(size))) + 1 if 0.5 < size < 1e15 else 0
    a, total = a * 0.5**halvings, np.eye(len(a), dtype=a.dtype)
    for k in range(17):
        total = np.eye(len(a)) + a @ total / (17 - k)
    for _ in range(halvings):
        total = total @ total
    return total


@handles("scipy.linalg expm")
def _expm(a: Any, /) -> Any:
    return finite(in_any_layout(_exponential(_square(a))))
