"""NumPy's functions and arrays' methods against NumPy itself."""

import os
import subprocess
import sys

import numpy as np
import pytest

from fastpso.frontend import Untraceable
from fastpso.frontend.library import array_methods, networks

from support.comparing import assert_same, traced_launch
from support.library_cases import SOME_POINTS, Cases, function_of, unused_handlers


def hinge(v):
    return 0 if v < 0 else v


UNEVEN = np.linspace(-1.3, 1.4, 20) ** 3
NAMES = {
    "hinge": hinge,
    "windows": np.lib.stride_tricks.sliding_window_view,
    "polynomial": np.polynomial.polynomial,
    "CUBIC": np.poly1d([1, -2, 0, 3]),
    "FITTED": np.polynomial.Polynomial([1, 2, 3], domain=[0, 5]),
    "HINGE": np.vectorize(hinge),
    "UNEVEN": UNEVEN,
}
cases = Cases(NAMES)

CALLS = {
    "converting": """
        np.asarray([a, p, 1]), np.asanyarray(x, int), np.array((k, True)), np.array(x, ndmin=3),
        np.array(m, float, order="F"), np.copy(long), np.ascontiguousarray(m.T), np.asarray(a),
        np.bool_(a), np.int8(n[0] * 100), np.int16(a), np.int32(x), np.int64(p), np.uint8(n),
        np.uint16(k), np.uint32(k), np.float32(n), np.float64(k), np.complex128(p), np.shape(table),
        np.ndim(a), np.size(s), np.isscalar(a), np.isscalar(x), np.iscomplexobj(z),
        ragged(np.array(s, int))
    """,
    "by NumPy's own signatures": """
        np.array(object=[a, p]), np.flip(m=x), np.sum(a=m, axis=0, out=None), np.size(table, 1),
        np.sort(x, -1, None, None), np.zeros_like(a=x, order="K", subok=True), np.size(s, axis=-1)
    """,
    "odds and ends": """
        np.isrealobj(z), np.isrealobj([a]), np.iscomplex(z), np.iscomplex(a), np.iscomplex(n),
        np.isreal(z), np.isreal(x), np.isreal(p), np.modf(wild), np.modf(n), np.modf(p),
        np.signbit(np.modf(-np.floor(x))[0]), np.broadcast_arrays(x, a, n[:, None]),
        s.shape == 1, ragged(a[a > 0]), np.sum(x[p > 0]), ragged(np.asarray(p)[np.asarray(b[0])])
    """,
    "rearranging": """
        np.array_split(long, 3), np.split(x, 2), np.hsplit(table, 2), np.vsplit(m, 2), np.flip(m),
        np.fliplr(table), np.flipud(table), np.rot90(table), np.atleast_1d(a), np.atleast_2d(x),
        np.broadcast_to(x, (2, 4)), np.expand_dims(b, 1), np.squeeze(x[None]), np.squeeze(a),
        np.reshape(a, ()), np.squeeze(p), np.repeat(x, [1, 0, 2, 3]), np.resize(x, (3, 3)),
        np.tile(n, (2, 2)), np.diagonal(table, 1), np.moveaxis(table, 0, 1), np.swapaxes(m, 0, 1),
        np.transpose(table), windows(long, 3), np.reshape(table, (2, 6), order="F"),
        np.ravel(table.T), np.roll(m, 1, 0)
    """,
    "picking": """
        np.roll(long, k), np.roll(x, -k), np.delete(x, 1), np.delete(table, [0, 2], 1),
        np.delete(x, np.argmax(x)), np.delete(long, -k), np.delete(table, k, axis=1), np.take(x, k),
        np.take(table, n, axis=-1), np.take(x, b), np.take(m, [[0, 3]]),
        np.take_along_axis(table, np.argsort(table, 1, "stable"), 1), ragged(np.take(x, n[b]))
    """,
    "joining": """
        np.concatenate([x, n, [1]]), np.concatenate((m, m), axis=None), np.stack([x, b], 1),
        np.concatenate([n, n], dtype=float), np.hstack([a, x]), np.vstack([x, table]),
        np.dstack([m, m.T]), np.column_stack([x, n]), np.append(n, p), np.append(m, m, 1),
        np.insert(n, 1, p), np.insert(table, [0, 2], x, 0), np.block([[m, m.T], [x]]),
        np.pad(x, (1, 2)), np.pad(n, 1, constant_values=p), np.pad(m, 1, "edge"),
        np.pad(long, 3, "reflect"), np.pad(x, 5, "wrap"), np.r_[0, x, p], np.c_[x, n],
        ragged(np.concatenate([s, [1], front], dtype=complex).real), ragged(np.append(s, a))
    """,
    "making": """
        np.fromiter((v * a for v in x), float), np.fromiter(map(abs, x), int, len(x)),
        np.outer(x, x)[np.diag_indices_from(np.outer(x, x))],
        np.full(3, a), np.full((2, 4), x, int), np.empty(3).shape, np.empty_like(x).shape,
        ragged(np.zeros(k)), ragged(np.ones((k, 2), int)), np.full_like(n, p), np.zeros_like(b),
        np.ones_like(table, int), np.linspace(a, p, 9), np.linspace(0, k, 4, False, True),
        np.linspace(a, 1, 1, retstep=True), np.linspace(x, 2, 3), np.logspace(a, 1, 4, base=2),
        ragged(np.arange(k)), ragged(np.arange(5, k, -2)), table[np.ix_(n[:2] % 3, n % 4)],
        np.meshgrid(n, long[:3]), np.meshgrid(x, [1, 2], indexing="ij"), np.diag(n, 1),
        np.diag(table, -1), np.tril(table), np.triu(m > 0, k=1), np.diagflat(m)
    """,
    "choosing": """
        np.where(b, x, 0), np.where(a, 1, 2), np.where(table > 0, n, p), ragged(np.where(b)[0]),
        ragged(np.where(s > 1, s, 0)), ragged(np.flatnonzero(s > 1)), ragged(np.nonzero(m > 0)[1]),
        ragged(np.argwhere(table > 1)), ragged(np.argwhere(n)), np.select([b, x < -1], [x, n], 7),
        np.select([a > 0], [1]), np.unravel_index(np.argmax(table), table.shape),
        np.unravel_index(n + 3, (2, 2, 2)), np.piecewise(x, [x < 0, x > 1], [np.sin, 2, np.square]),
        np.piecewise(n, b, [1.5, lambda v: v / 2]), np.piecewise(a, [a < 0, a >= 0], [-1, np.exp]),
        np.piecewise(m, [m > 0], [np.sqrt])
    """,
    "complex parts": """
        np.real(z), np.imag(z), np.imag(x), np.real(p), np.imag(gappy[0]), z[0].imag, (a > 0).real,
        (p > 0).real, k.imag, complex(p, a).real, np.angle(z), np.angle(z[1], deg=True), z.conj(),
        x.conjugate(), complex(p, 1).conjugate(), z[0].conj(), np.prod(z), np.var(z), np.cumsum(z)
    """,
    "ufuncs": """
        np.divmod(p, k), np.divide(1, x, out=np.ones_like(x), where=b), np.add(x, 1, x * 2),
        np.matmul(m, m.T, out=m * 0), np.multiply(n, 2, dtype=float), np.add.reduce(table),
        np.subtract.reduce(x), np.logaddexp.reduce(m), np.maximum.accumulate(gappy),
        np.minimum.accumulate(table, 1), np.logical_or.accumulate(long > 2),
        np.subtract.outer(x, n), np.logical_and.reduce(b), np.maximum.reduce([x, n, x * x])
    """,
    "mapping": """
        np.vectorize(hinge)(x) * 1.0, HINGE(long) * 1.0, np.vectorize(hinge, [float])(m),
        np.vectorize(math.hypot)(x, p), np.vectorize(math.floor)(a), np.vectorize(abs, "l")(x),
        np.vectorize(lambda v: (v > 0) + (v > 1))(x), np.apply_along_axis(np.sum, 0, table),
        np.apply_along_axis(lambda r, c: hinge(r[0]) * c, 1, table, 2) * 1.0,
        np.apply_along_axis(np.cumsum, 0, table), np.apply_along_axis(np.diag, 0, table)
    """,
    "sums": """
        np.sum(x), np.sum(b), np.sum(counts), np.sum(table, 0),
        np.sum(table, (0, 1), keepdims=True), np.sum(s), np.sum(n, dtype=float, initial=k),
        np.sum(b, dtype=bool), np.sum(x[:0]), np.sum(n.astype(np.int8)),
        np.sum(np.tile(x, 15)[: 17 * k]), np.sum(table[b[:3]], 0),
        ragged(np.sum(table[b[:3]], 1, initial=2)), np.prod(n), np.prod(table, 1), np.prod(s),
        np.cumsum(b), np.cumsum(table, 0), np.cumsum(m), np.cumsum(n, dtype=float),
        np.cumprod(long), ragged(np.cumsum(s)), np.count_nonzero(n), np.count_nonzero(table > 0, 1)
    """,
    "extremes": """
        np.max(gappy), np.amax(counts), np.min(table, 1), np.amin(b), np.max(s, initial=p),
        np.min(np.tile(gappy, 3)), np.any(n), np.all(table > -2, 0), np.any(s > 1), np.all(s > 1),
        np.ptp(table, 0), np.argmax(n), np.argmin(gappy), np.argmax(table, 0), np.argmin(counts),
        np.argmax(b), np.argmin(front), np.argmax(np.sin(long)), np.argmin(np.tile(gappy, 3)),
        ragged(np.argmax(table[b[:3]], 1))
    """,
    "means": """
        np.mean(b), np.mean(table, 1, keepdims=True), np.mean(s), np.var(counts, ddof=1),
        np.var(table, 0), np.std(s, ddof=1), np.std(x, ddof=5), np.average(n),
        np.average(x, weights=n + 4), np.average(table, 0, [1, 2, 3]), np.cov(table), np.cov(x),
        np.average(front, weights=front + 4), np.cov(x, n, bias=True), np.cov(m, rowvar=False),
        np.corrcoef(x + [0, 9, 0, 9], [1, 2, 4, 3]), np.corrcoef(long + np.arange(13))
    """,
    "skipping NaN": """
        np.nansum(gappy), np.nansum(n), np.nanmean(gappy.reshape(2, 2), 1),
        np.nanvar(gappy, ddof=1), np.nanstd(np.tile(gappy, 3)), np.nanmax(gappy.reshape(2, 2), 0),
        np.nanmin(wild), np.nanargmax(np.append(gappy, 0)), np.nanargmin(np.append(gappy, 0)),
        np.nanmedian(np.append(gappy, 1)), np.nanpercentile(np.append(gappy, 1), [10, 75]),
        np.nanquantile(np.append(gappy, 1), 0.4)
    """,
    "counting": """
        np.bincount(n + 3, minlength=7), np.bincount([0, 2, 2, 1], x),
        np.histogram(x, [-2, 0, 1, 3]), np.histogram(long, 6, (-3, 3)),
        np.histogram(gappy, 3, (-3, 3), weights=x), np.histogram(n, [-3, -1, 3], density=True),
        np.histogram(s, 2, range=(0, 2))
    """,
    "products": """
        np.dot(x, n), np.dot(p, x), np.dot(table, x), np.dot(b, b), np.dot(s, s),
        np.dot(s > 1, s > 2), np.dot(m, table.reshape(3, 2, 2)), np.inner(table, table),
        np.inner(x, x), np.inner(a, m), np.vdot(z, z + 1), np.vdot(b, b), np.outer(m, n),
        np.trace(table, 1), long @ long, table.reshape(3, 2, 2) @ m, ragged(table[b[:3]] @ x),
        np.kron(m, n), np.cross(x[:3], n[1:]), np.cross(table.T, x[:3]), np.tensordot(m, m),
        np.tensordot(table, table, ([0], [0]))
    """,
    "einsum": """
        np.einsum("i,i", x, x), np.einsum("ij->ji", table), np.einsum("ii", m),
        np.einsum("ii->i", m), np.einsum("ij->", table), np.einsum("ij,kj->ki", table, table),
        np.einsum("i,j", n, x), np.einsum("i,ij,j->", x[:3], table, x, optimize=True),
        np.einsum("...j,j", table, z), np.einsum("ijk,jk->i", table.reshape(3, 2, 2), m)
    """,
    "sorting": """
        np.sort(x), np.sort(wild), np.sort(counts), np.sort(table, 0), np.sort(m, None),
        ragged(np.sort(s)), ragged(np.sort(n[b])), np.argsort(gappy, kind="stable"),
        np.argsort(counts, stable=True), np.argsort(table, 0, "mergesort"), np.sort(x[:1]),
        ragged(np.argsort(s, kind="stable"))
    """,
    "quantiles": """
        np.median(x), np.median(counts), np.median(table, 1), np.median(gappy), np.median(front),
        np.quantile(long, 0.3), np.quantile(table, [0, 0.6, 1], 0), np.quantile(x, abs(p) / 3),
        np.percentile(n, 95), np.percentile(front, (25, 50)), np.percentile(gappy, 10)
    """,
    "searching": """
        np.searchsorted([-1, 0, 0, 2], wild), np.searchsorted(UNEVEN, x, "right"),
        np.searchsorted(np.sort(counts), k), ragged(np.searchsorted([1, 2], s)),
        np.digitize(m, [-1, 0, 1]), np.digitize(p, [-1, 0, 1], right=True),
        np.interp(wild, [-2, 0, 0, 1, 2, 2], [1, 2, 5, 3, 4, 7]), np.interp(a, UNEVEN, UNEVEN**2),
        np.interp(wild * 1e12, np.arange(-2, 11), long),
        np.interp(x, np.arange(-2, 11), long, p, 9), np.interp([-4, 0.5, 3], np.sort(x), n),
        np.interp([0.5, 7], np.arange(4), x), ragged(np.interp(s, [0, 2], [a, p]))
    """,
    "numerical": """
        np.clip(gappy, -0.5, a), np.clip(n, None, 1), np.clip(p, 0, 1), np.clip(k, 1, 2.5),
        np.clip(p, np.float32(0), np.float32(1)), np.clip(x, 1, -1), np.round(x, 1),
        np.around(long * 9, -1), np.round(n), np.round(p), np.round(n / 2), np.fix(x),
        np.nan_to_num(wild), np.nan_to_num(wild, nan=np.inf, posinf=3), np.nan_to_num(n),
        np.nan_to_num(p), np.isclose(wild, x, atol=0.5), np.isclose(b, n), np.isclose(p, 1, 0.5),
        np.allclose(x, n), np.array_equal(x, n), np.array_equal(x, m), np.isin(n, [0, 2]),
        np.isin(k, n), np.sinc(x), np.sinc(k), np.unwrap(long), np.finfo(float).eps * a,
        np.iinfo(np.int8).max + k
    """,
    "differences": """
        np.diff(long, 2), np.diff(b), np.diff(table, axis=0, prepend=0), np.diff(x, append=[1, p]),
        np.diff(x, 0, prepend=1), ragged(np.diff(s)), np.trapezoid(long, dx=p), np.trapezoid(s, s),
        np.trapezoid(table, x[:3], axis=0), np.trapezoid(m, m.T), np.gradient(n),
        np.gradient(table), np.gradient(long, np.arange(13) ** 2), np.gradient(table, 0.5, axis=0),
        np.gradient(x[:2], p + 4)
    """,
    "polynomials": """
        np.polyval(x, p), np.polyval([1, 2], n), np.polyval(n, table), ragged(np.polyval(x, s)),
        polynomial.polyval(k, n), polynomial.polyval(m, [1, p]), polynomial.polyval(x, [2]),
        np.polyder(x, 2), np.polyadd(n, [p, 1]), np.polymul(x + 4, [1, p]), np.vander(x, 3),
        np.vander(b, increasing=True), np.poly1d(x)(m), np.poly1d([1, 2, 3]).deriv()(p), CUBIC(n),
        np.poly1d(x).deriv(4)(p), FITTED(x), np.polyfit(np.arange(13), long, 2)
    """,
    "convolutions": """
        np.convolve(long, x), np.convolve(x, long, "same"), np.convolve(n, [1, 2], "valid"),
        np.convolve(gappy, [1, 2], "same"), np.correlate(long, z, "same"), np.correlate(x, x),
        np.correlate(z, long, "full"), np.correlate(x[:2], x, "same"), np.correlate(b, b, "full")
    """,
    "methods like functions": """
        b.all(), b.any(), x.argmax(), m.argmin(1), x.argsort(kind="stable"), x.clip(min=0),
        x.cumprod(), m.cumsum(0), m.diagonal(), m.dot(m), x.max(), x.mean(), m.min(axis=0),
        ragged(b.nonzero()[0]), x.prod(), m.ravel("F"), x.repeat(2), x.round(1), a.round(),
        np.arange(3).searchsorted(x), m[None].squeeze(), x.std(), m.sum(1), m.swapaxes(0, 1),
        x.take([1, k]), m.trace(), x.var(ddof=1)
    """,
    "other methods": """
        x.astype(int), a.astype(bool), n.astype(float, copy=False), m.copy(), a.copy(),
        m.T.flatten(), m.flatten("F"), a.is_integer(), p.is_integer(), np.float64(2).is_integer(),
        a.item(), n[:1].item(), m.item(k), m.item(1, 0), m.item((0, 1)), x.reshape(2, -1),
        x.reshape((4, 1)), m.tolist(), n.tolist(), b[0].tolist(), m.transpose(),
        table.transpose(1, 0), m.shape, s.ndim, m.size, m.T.flat[1], x.dtype == float,
        sum(s.tolist(), 0.0)
    """,
}
# At some of the points, compiled code cannot tell what NumPy does with these.
PARTLY_IN_PYTHON = [
    "np.convolve(long, gappy)",
    "np.polymul(n, x)",
    "np.median(s)",
    "np.argsort(gappy)",
    "ragged(np.argsort(n[b]))",
    "np.bincount(n + 3, minlength=6)",
    "np.interp(p, x + [-2, -1, 1, 2], n)",
    "np.interp(p, [0, 1, 2, 3], wild)",
    "np.searchsorted(x + [-2, -1, 1, 2], p)",
]
RAISING = [
    "np.max(s)",
    "np.argmin(s)",
    "np.nanargmax(gappy[:1])",
    "np.average(x[:2], weights=n[:2] > 0)",
    "np.quantile(x, p)",
    "np.unravel_index(k, (1, 2))",
    "np.delete(x, 2 * k)",
    "np.take(x, 2 * n)",
    "ragged(np.ones(1 - k))",
    "ragged(np.arange(0, 5, k))",
    "s.item()",
    "hinge(a).sum()",
    "setattr(a, 'name', 1) if p > 0 else a",
]
# Each makes `r` of `source`. Whether a write to one shows in the other must be as in NumPy.
ALIASES = """
    np.asarray(source); np.array(source); np.asarray(source, float); np.float64(source)
    np.array(source, copy=None); np.array(source, copy=True)
    np.copy(source); source.copy(); source.astype(float); source.astype(float, copy=False)
    source.ravel(); source.T.ravel(); source.flatten(); source.reshape(4); source.T.reshape(4)
    np.ascontiguousarray(source); np.ascontiguousarray(source.T); source.conj(); np.conj(source)
    source.real; np.squeeze(source); np.flip(source); np.split(source, 2)[1]; np.roll(source, 0)
    np.take(source, 0, 0); np.take(source, k // 2, 0); np.tile(source, 1); np.delete(source, [])
    np.clip(source, None, np.inf); np.diff(source, 0); np.nan_to_num(source); np.sum(source, ())
    np.einsum("ij->ji", source); np.einsum("ii->i", source); np.linalg.matrix_power(source, 1)
    np.concatenate([source]); np.pad(source, 0); np.meshgrid(source[0])[0]; np.sort(source)
    np.atleast_2d(source[0]); np.polyder(source[0], 0); np.where(True, source, 0); np.triu(source)
"""
# Whether `ravel` of these is a view depends on how NumPy lays them out.
LAYOUTS = """
    np.copy(m.T); m.T.copy(); np.array(m.T, order="C"); np.array(m, order="F"); np.vander(x)
    np.array(np.broadcast_to(x, (3, 4))); np.zeros_like(m.T); np.gradient(table, axis=0)
    np.full((2, 4), x); np.sort(m.T); np.take(m.T, [0, 1], 1); np.meshgrid(x, n)[0]; m.T @ m.T
    np.fft.fft(m, axis=0); np.apply_along_axis(np.cumsum, 0, m); np.delete(m.T, k // 2, 0)
"""
REFUSED = {
    "np.sum(b.astype(np.uint8)) - 5": "unsigned",
    "np.repeat(x, k)": "varies",
    "np.histogram(x, 3)": "edges depend on the point",
    "np.gradient(z)": "complex128",
    "np.median(x.astype(np.float32))": "float32",
    "np.linspace(np.float32(a), np.float32(p))": "float32",
    "np.digitize(x, [2, 1])": "do not increase",
    "np.vectorize(divmod)(x, 2.0)": "several results",
    "np.quantile(n, 1)": "of integers",
    "np.sort(x, order='name')": "no compiled form",
    "np.unique(x)": "no compiled form",
}


def split(text):
    return [each.strip() for line in text.strip().splitlines() for each in line.split(";")]


@pytest.mark.parametrize("name", CALLS)
def test_gives_numpys_values_and_types(name):
    cases.check(CALLS[name])


@pytest.mark.parametrize("call", PARTLY_IN_PYTHON)
def test_is_right_wherever_it_does_not_ask_python(call):
    cases.check(call, may_ask_python=True)


@pytest.mark.parametrize("call", RAISING)
def test_raises_where_numpy_does(call):
    cases.check_raising(call)


@pytest.mark.parametrize("call", REFUSED)
def test_refuses_what_it_cannot_follow(call):
    cases.check_refused(call, REFUSED[call])


def test_a_python_integer_that_does_not_fit_is_an_error():
    assert cases.compare(["np.uint8(int(a))", "np.array([k * 50], np.int8)"])


def in_place(x):
    table, order = np.outer(x, x), (x > 0).astype(int)
    np.fill_diagonal(table, x[:3])
    table[0].sort()
    table[:, 1].fill(x[2])
    np.add.at(table, (order, order[::-1]), table[1])
    np.maximum.at(table[3], [0, 0, 2], 1.5)
    np.putmask(table, table > 2, x[:3])
    np.putmask(order, x < -1, 5)
    one = np.array(x[0])
    one[one < 0] = 3
    one[one > 1] *= x[1]
    table[x[2] > 0] += one + order
    UNEVEN[np.where(UNEVEN > 99)] = 0
    return (table.ravel() * np.arange(1, 17)).sum()


def test_writes_in_place():
    cases.check_function(in_place)


def test_every_handler_and_method_is_compared():
    used = set().union(*map(cases.check, CALLS.values()))
    used |= cases.check_function(in_place)
    namespaces = ("numpy", "numpy.lib.stride_tricks", "numpy.polynomial.polynomial")
    assert unused_handlers(used, namespaces) == ["numpy.errstate"]  # in test_library_python
    methods = (*array_methods.LIKE_FUNCTIONS, *array_methods.METHODS)
    assert [name for name in methods if f".{name}" not in used] == []


@pytest.mark.parametrize("source", ["m + 1", "np.array([[1.0, 2], [3, 4]])"])
def test_results_are_views_or_copies_as_in_numpy(source):
    """A refusal is allowed too; a wrong value is not."""
    steps = {
        call: f"source = {source}\nr = {call}\nr += a\ntotal += digest(source) * 1.{k}\n"
        f"source[0] -= p\ntotal += digest(r)\n"
        for k, call in enumerate(split(ALIASES))
    }
    accepted = [step for step in steps.values() if source != "m + 1" and is_accepted(step)]
    chosen = accepted or steps.values()
    assert len(chosen) > 0.8 * len(steps)
    assert_same(function_of(f"total = 0\n{''.join(chosen)}return total", NAMES), SOME_POINTS)


def is_accepted(step):
    try:
        traced_launch(function_of(f"total = 0\n{step}return total", NAMES))
    except Untraceable as refusal:
        assert "another name holds" in refusal.reason or "outlives" in refusal.reason
        return False
    return True


def test_a_write_through_ravel_follows_numpys_layout():
    steps = [f"r = {call}\nr.ravel()[1] = 50\ntotal += digest(r)\n" for call in split(LAYOUTS)]
    accepted = list(filter(is_accepted, steps))
    assert 0 < len(accepted) < len(steps)
    assert_same(function_of(f"total = 0\n{''.join(accepted)}return total", NAMES), SOME_POINTS)


def test_a_polynomial_does_not_miss_a_write_to_its_coefficients():
    assert not is_accepted("c = np.ones(3)\nq = np.poly1d(c)\nc[0] = 5\ntotal = q(a)\n")


def random_keys(x):
    return np.argsort(x) @ np.sqrt(np.arange(2.0, len(x) + 2))


def ranks_by_columns(x):
    order = np.argsort(np.floor(x).astype(int).reshape(-1, 2), axis=0)
    return order.ravel() @ np.sqrt(np.arange(2.0, len(x) + 2))


@pytest.mark.parametrize(
    ("fun", "size"),
    [*((random_keys, size) for size in (3, 5, 12, 50, 256, 300)), (ranks_by_columns, 20)],
)
def test_argsort_orders_ties_as_numpy_does(fun, size):
    points = np.random.default_rng(size).normal(0, 1, (24, size))
    points[4:] = points[4:].clip(-1, 1)
    is_known = networks.default_ties(size, points.dtype) is not networks.Ties.UNKNOWN
    assert_same(fun, points, may_ask_python=not is_known)


def test_argsort_follows_numpy_without_its_vector_sorts():
    """Without SIMD, NumPy's argsort is stable up to 16 keys, and matches no network beyond."""
    found = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    code = """if True:
        import numpy as np
        from test_library_numpy import networks, test_argsort_orders_ties_as_numpy_does, random_keys
        for size in (12, 50):
            test_argsort_orders_ties_as_numpy_does(random_keys, size)
            print(networks.default_ties(size, np.dtype(float)).name)
    """
    settings = {
        "NPY_DISABLE_CPU_FEATURES": " ".join(found),
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    run = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | settings, capture_output=True, text=True
    )
    assert run.stdout.split() == ["STABLE", "UNKNOWN"], run.stderr


@pytest.mark.parametrize("network", [networks.merge_exchange, networks.bitonic])
def test_networks_sort_all_vectors_of_zeros_and_ones(network):
    """By the zero-one principle, a network that passes sorts any vector."""
    for size in range(1, 14):
        keys = (np.arange(2**size) >> np.arange(size)[:, None]) & 1
        expected = np.sort(keys, axis=0)
        for i, j in network(size):
            keys[[i, j]] = keys[i] & keys[j], keys[i] | keys[j]
        np.testing.assert_array_equal(keys, expected)
