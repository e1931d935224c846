"""Linear algebra, Fourier transforms, filters and distances against NumPy and SciPy."""

import numpy as np
import pytest
import scipy.fft
import scipy.linalg
from scipy import integrate, ndimage, optimize, signal
from scipy.spatial import distance

from support.library_cases import Cases, unused_handlers


def general(x, size):
    """Far from singular, but in need of pivoting."""
    steps = np.arange(size * size).reshape(size, size)
    return np.sin(x[steps % 4] + steps) + np.roll(np.eye(size), 1, 0) * (size + 1)


def definite(x, size):
    return general(x, size) @ general(x, size).T


NAMES = {
    **{each.__name__.rpartition(".")[2]: each for each in (integrate, ndimage, optimize, signal)},
    **{"la": np.linalg, "sla": scipy.linalg, "fft": np.fft, "sfft": scipy.fft},
    **{"distance": distance, "general": general, "definite": definite},
    "FIXED": general(np.arange(4.0), 4),
    "HILBERT": scipy.linalg.hilbert(4),
}
cases = Cases(NAMES)
#: These call the user's functions, and have tests of their own.
SOLVERS = {"scipy.integrate.odeint", "scipy.integrate.solve_ivp", "scipy.optimize.brentq"}

CALLS = {
    "norms": """
        la.norm(x), la.norm(n, 1), la.norm(long, np.inf), la.norm(x, -np.inf), la.norm(z, 3),
        la.norm(table), la.norm(table, "fro"), la.norm(table, axis=1, keepdims=True), la.norm(s),
        la.norm(n, 0), la.norm(gappy), sla.norm(x), sla.norm(n), sla.norm(m), sla.norm(x, 1)
    """,
    "solving": """
        la.solve(general(x, 2), n[:2]), la.solve(general(x, 3), table), la.solve(FIXED, x),
        la.solve(general(x, 7), long[:7]), la.solve(HILBERT[1:, 1:] * [1, 1, 1e-4], x[:3]) / 1e7,
        la.solve(m * 1j + 9 * np.eye(2), m)
    """,
    "stacks": """
        la.solve(np.array([general(x, 2), definite(x, 2)]), x[:2]), la.det(table.reshape(3, 2, 2)),
        la.solve(np.array([general(x, 2), definite(x, 2)]), m), la.inv(general(x, 2)[None])
    """,
    "inverses and determinants": """
        la.inv(general(x, 3)), la.det(m), la.det(n.reshape(2, 2)), la.slogdet(general(x, 3)),
        la.slogdet(definite(x, 2)).logabsdet, sla.det(m), sla.solve(general(x, 2), m),
        sla.inv(general(x, 2))
    """,
    "factors": """
        la.cholesky(definite(x, 3)), la.cholesky(np.tril(definite(x, 7))),
        sla.cholesky(definite(x, 2)), sla.cholesky(definite(x, 2), lower=True),
        sla.cho_factor(definite(x, 2))[0][0], sla.cho_solve(sla.cho_factor(definite(x, 3)), table),
        sla.solve_triangular(m + 4, n[:2]), sla.cho_solve(sla.cho_factor(HILBERT, True), x),
        sla.solve_triangular(m + 4, m, lower=True)
    """,
    "eigenvalues": """
        la.eigvalsh(m), la.eigvalsh(general(x, 4)), la.eigh(m).eigenvalues, sla.eigvalsh(m),
        sla.eigh(m, definite(x, 2), eigvals_only=True), sla.eigh(m + 1)[0]
    """,
    "others": """
        la.lstsq(general(x, 5)[:, :2], long[:5])[:3], la.matrix_power(n.reshape(2, 2), 3),
        la.matrix_power(m, 0), la.matrix_power(general(x, 2), -2), la.multi_dot([x[:3], table, x]),
        sla.expm(m)
    """,
    "transforms": """
        fft.fft(x), fft.fft(z, 7), fft.fft(table, axis=0), fft.ifft(long), fft.rfft(counts, 10),
        fft.irfft(z), fft.irfft(z, 9), fft.fftshift(long), fft.ifftshift(table, 0), sfft.fft(n),
        sfft.ifft(z), sfft.rfft(m), sfft.irfft(x, 4)
    """,
    "long transforms": "fft.rfft(np.tile(long, 5), 96), fft.ifft(np.tile(long, 3) + 1j)",
    "filters": """
        signal.convolve(x, long, "same"), signal.convolve(n, [1, 2]),
        signal.fftconvolve(n, n, "valid"), signal.lfilter([1, p], [2, a / 3, 0.1], long),
        signal.lfilter([1, 2], 1.0, n), signal.savgol_filter(long, 5, 2), signal.detrend(counts),
        ndimage.uniform_filter1d(long, 3), signal.filtfilt([0.5, 0.5], [1, -0.2], long),
        ndimage.gaussian_filter1d(x, 1, mode="constant")
    """,
    "integrals": """
        integrate.trapezoid(table, x), integrate.cumulative_trapezoid(long, dx=p),
        integrate.cumulative_trapezoid(table, axis=0, initial=0), integrate.simpson(long, dx=0.5),
        optimize.rosen(n), optimize.rosen(long)
    """,
    "distances": """
        distance.cdist(m, long[:10].reshape(5, 2)), distance.cdist([n], table, "cityblock"),
        distance.pdist(table.T), distance.pdist(table, "chebyshev"),
        distance.pdist(m, "sqeuclidean"), distance.squareform(counts[:6]),
        distance.euclidean(x, [1, 2, 3, 4])
    """,
}
PARTLY_IN_PYTHON = [
    "la.slogdet(n.reshape(2, 2))",
    "la.solve(FIXED, wild)",
    "fft.fft(gappy)",
    "signal.lfilter([1, 2], 1, gappy)",
    "distance.pdist(gappy.reshape(2, 2), 'chebyshev')",
    "la.lstsq(np.column_stack([b, np.ones(4)]), x)[0]",
]
RAISING = [
    "la.inv(np.diag(b))",
    "la.cholesky(m + [[0.1, 0], [0, 2.3]])",
    "sla.solve(FIXED, gappy)",
    "sla.norm(wild)",
    "sla.solve_triangular(np.diag(n), x)",
]
REFUSED = {
    "la.eigh(m)[1][0, 0]": "eigenvectors",
    "la.norm(m, 2)": "matrix norm",
    "ndimage.uniform_filter1d(n, 3)": "integers",
    "ndimage.gaussian_filter1d(x, 1, -1, 0, None, 'constant', 2.0)": "settings",
    "signal.detrend(x * 1, overwrite_data=True)": "write to an array",
    "signal.lfilter([1], [1, 2], z)": "complex128",
}


@pytest.mark.parametrize("name", CALLS)
def test_gives_the_values_and_types_of_the_original(name):
    cases.check(CALLS[name])


@pytest.mark.parametrize("call", PARTLY_IN_PYTHON)
def test_is_right_wherever_it_does_not_ask_python(call):
    cases.check(call, may_ask_python=True)


@pytest.mark.parametrize("call", RAISING)
def test_raises_where_the_original_does(call):
    cases.check_raising(call)


@pytest.mark.parametrize("call", REFUSED)
def test_refuses_what_it_cannot_follow(call):
    cases.check_refused(call, REFUSED[call])


def test_python_decides_whether_a_matrix_is_singular_to_rounding():
    rank_two = "np.outer(x[:3], [1, 3, 7]) + np.outer(x[1:], [0.1, 5, 3])"
    assert cases.compare([f"la.inv({rank_two} + np.eye(3) * 99 * (a > 0))"], may_ask_python=True)


def test_every_handler_is_compared():
    used = set().union(*map(cases.check, CALLS.values()))
    parts = ("linalg", "fft", "signal", "ndimage", "spatial.distance", "optimize", "integrate")
    namespaces = ("numpy.linalg", "numpy.fft", *(f"scipy.{part}" for part in parts))
    assert set(unused_handlers(used, namespaces)) <= SOLVERS
