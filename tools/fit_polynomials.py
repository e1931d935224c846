"""Prints the minimax coefficients that kernels/math uses, with each fit's largest error.

Run as `python tools/fit_polynomials.py`; it needs mpmath.
"""

from mpmath import atan, atanh, cos, exp, log, lu_solve, matrix, mp, pi, polyval, sin, sqrt

mp.dps = 60
SAMPLES = 600


def chebyshev_points(low, high, count):
    return [(low + high - (high - low) * cos(pi * (k + 0.5) / count)) / 2 for k in range(count)]


def extremes(points, errors):
    """The point of the largest error in each stretch of one sign."""
    found = []
    for point, error in zip(points, errors, strict=True):
        if not found or found[-1][1] * error < 0:
            found.append((point, error))
        elif abs(error) > abs(found[-1][1]):
            found[-1] = (point, error)
    return [point for point, _ in found]


def remez(function, low, high, terms, weight):
    samples = chebyshev_points(low, high, SAMPLES)
    nodes = chebyshev_points(low, high, terms + 1)
    for _ in range(5):
        rows = [[x**j for j in range(terms)] + [(-1) ** k / weight(x)] for k, x in enumerate(nodes)]
        coefficients = list(lu_solve(matrix(rows), matrix([function(x) for x in nodes])))[:terms]
        errors = [(polyval(coefficients[::-1], x) - function(x)) * weight(x) for x in samples]
        nodes = extremes(samples, errors)
        if len(nodes) != terms + 1:
            break
    return tuple(map(float, coefficients)), float(max(map(abs, errors)))


def sinc(q):
    return sin(sqrt(q)) / sqrt(q)


# name: (function, low, high, weight, terms in float64 and in float32)
FITS = {
    "sine": (lambda q: (sinc(q) - 1) / q, 0, (pi * 0.501) ** 2, lambda q: q / sinc(q), (8, 4)),
    "cosine": (lambda q: (cos(pi * sqrt(q)) - 1) / q, 0, 0.2501, lambda q: q, (8, 4)),
    "arctangent": (lambda q: (atan(sqrt(q)) / sqrt(q) - 1) / q, 0, 0.172, lambda q: q, (11, 4)),
    "exp": (
        lambda r: (exp(r) - 1 - r) / r**2,
        -log(2) * 0.5005,
        log(2) * 0.501,
        lambda _: 1,
        (10, 5),
    ),
    "exp, between the entries of its table": (
        lambda r: (exp(r) - 1 - r) / r**2,
        -log(2) * 0.5005 / 16,
        log(2) * 0.501 / 16,
        lambda r: r**2 + 1e-30,
        (5,),
    ),
    "log": (lambda q: (2 * atanh(sqrt(q)) / sqrt(q) - 2) / q, 0, 0.0295, lambda q: q, (7, 3)),
}

if __name__ == "__main__":
    for name, (function, low, high, weight, sizes) in FITS.items():
        for terms in sizes:
            print(name, *remez(function, mp.mpf(low), mp.mpf(high), terms, weight))
