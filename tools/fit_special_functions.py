"""Writes kernels/math/coefficients.py: the shortest fits that reach each precision.

Run as `python tools/fit_special_functions.py`; it needs mpmath and a few minutes.
"""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fit_polynomials import chebyshev_points
from mpmath import mp

mp.dps = 80
TARGET = Path(__file__).parents[1] / "kernels" / "math" / "coefficients.py"
TOLERANCES = (2.0**-54, 2.0**-25)
SAMPLES = 80
HEAD = '''"""Fits for the special functions, made by `tools/fit_special_functions.py`. Do not edit.

A polynomial goes from its constant term up. A ratio is a numerator and a denominator.
"""

from fastpso.kernels.language import per_precision

# fmt: off
'''


@dataclass(frozen=True)
class Fit:
    """`function` from `low` to `high`, in powers of its argument less `centre`."""

    meaning: str
    function: Callable[[Any], Any]
    low: float
    high: float
    centre: float = 0
    is_ratio: bool = False
    #: What the error is measured against, if not the value.
    scale: Callable[[Any], Any] | None = None


def solve(xs: list, ys: list, scales: list, above: int, below: int, rounds: int) -> tuple:
    """Least squares on p - y * q, weighted again by q and, after Lawson, by the errors."""
    powers = [[x**k for k in range(above)] for x in xs]
    rows = [p + [-y * each for each in p[1:below]] for p, y in zip(powers, ys, strict=True)]
    columns = list(zip(*rows, strict=True))
    emphasis, divisors = [1] * len(xs), [1] * len(xs)
    for step in range(rounds):
        weights = [e / (s * q) ** 2 for e, s, q in zip(emphasis, scales, divisors, strict=True)]
        weighted = [[w * c for w, c in zip(weights, each, strict=True)] for each in columns]
        normal = mp.matrix([[mp.fdot(row, column) for column in columns] for row in weighted])
        found = list(mp.lu_solve(normal, [mp.fdot(row, ys) for row in weighted]))
        top, bottom = found[:above], [1, *found[above:]]
        divisors = [mp.fdot(bottom, p[:below]) for p in powers]
        errors = [
            abs((mp.fdot(top, p) / q - y) / s)
            for p, q, y, s in zip(powers, divisors, ys, scales, strict=True)
        ]
        if step >= 2:
            emphasis = [e * error / max(errors) for e, error in zip(emphasis, errors, strict=True)]
    return top, bottom, max(errors)


def shortest(fit: Fit) -> list[tuple]:
    """For float64 and for float32."""
    points = chebyshev_points(mp.mpf(fit.low), mp.mpf(fit.high), SAMPLES)
    xs, ys = [x - fit.centre for x in points], [fit.function(x) for x in points]
    scales = [fit.scale(x) for x in points] if fit.scale else ys
    found, count = [], 2
    for tolerance in reversed(TOLERANCES):
        while True:
            sizes = count, count if fit.is_ratio else 1
            top, bottom, error = solve(xs, ys, scales, *sizes, rounds=3 if fit.is_ratio else 1)
            if error < 4 * tolerance:
                top, bottom, error = solve(xs, ys, scales, *sizes, rounds=7)
            if error <= tolerance:
                break
            count += 1
        parts = tuple(map(float, top)), tuple(map(float, bottom))
        found.append(parts if fit.is_ratio else parts[0])
    return found[::-1]


def gauss_legendre(count: int, bits: int) -> tuple[tuple[float, ...], ...]:
    """Rounded to `bits`, since a table that is indexed at run time is stored as it stands."""
    rule = mp.gauss_quadrature(count, "legendre01")
    with mp.workprec(bits):
        return tuple(tuple(float(+value) for value in part) for part in rule)


def in_square(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda square: function(mp.sqrt(square))


def in_inverse(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda inverse: function(1 / inverse)


def erfcx_rest(u: Any) -> Any:
    x = 4 * u / (1 - u)
    return ((x + 0.5) * mp.exp(x * x) * mp.erfc(x) - 0.5) / u


def ndtri_ratio(w: Any) -> Any:
    twice = mp.sqrt(-mp.expm1(-w))  # 2 * (p - 1/2)
    return 2 * mp.sqrt(2) * mp.erfinv(twice) / twice


def ndtri_tail_ratio(t: Any) -> Any:
    root = mp.exp(t / 2)
    return mp.findroot(lambda x: mp.log(mp.ncdf(-x)) + root**2, root) / root


def stirling_error(x: Any) -> Any:
    return mp.loggamma(x) - (x - 0.5) * mp.log(x) + x - mp.log(2 * mp.pi) / 2


def hankel(order: int, x: Any) -> Any:
    """(P + iQ) / sqrt(pi), of Hankel's expansion (DLMF 10.17.3)."""
    phase = x - (2 * order + 1) * mp.pi / 4
    return mp.hankel1(order, x) * mp.expj(-phase) * mp.sqrt(x / 2)


def far_bessel_fits(n: int) -> dict[str, Fit]:
    return {
        f"J{n}_P": Fit(
            f"Hankel's P{n}(x) / sqrt(pi), in 1 / x**2",
            in_square(in_inverse(lambda x: hankel(n, x).real)),
            *(0, 1 / 16),
            is_ratio=True,
        ),
        f"J{n}_Q": Fit(
            f"Hankel's Q{n}(x) * x / sqrt(pi), in 1 / x**2",
            in_square(in_inverse(lambda x: hankel(n, x).imag * x)),
            *(0, 1 / 16),
            is_ratio=True,
            scale=lambda square: 0.5 / mp.sqrt(square),
        ),
        f"I{n}_FAR": Fit(
            f"i{n}e(x) * sqrt(x), in 1 / x",
            in_inverse(lambda x: mp.besseli(n, x) * mp.exp(-x) * mp.sqrt(x)),
            *(0, 1 / 12),
        ),
        f"K{n}_FAR": Fit(
            f"k{n}(x) * exp(x) * sqrt(x), in 1 / x",
            in_inverse(lambda x: mp.besselk(n, x) * mp.exp(x) * mp.sqrt(x)),
            *(0, 1),
            is_ratio=True,
        ),
    }


DIGAMMA_ROOT = mp.findroot(mp.digamma, 1.5) - 1
FITS = {
    "ERF": Fit(
        "erf(x) / x - 1, in x**2", in_square(lambda x: mp.erf(x) / x - 1), 0, 1, scale=lambda _: 1
    ),
    "ERFCX": Fit(
        "((x + 1/2) * erfcx(x) - 1/2) / u, in u = x / (x + 4)",
        erfcx_rest,
        *(0, 1, 0.5),
        scale=lambda u: 0.5 / u,
    ),
    "NDTRI": Fit(
        "ndtri(p) / (p - 1/2), in w = -log(4 * p * (1 - p))",
        ndtri_ratio,
        *(0, 6, 3),
    ),
    "NDTRI_TAIL": Fit(
        "-ndtri(p) / sqrt(-log(p)), in log(-log(p))",
        ndtri_tail_ratio,
        *(1.99, 6.62, 4),
    ),
    "LOG_GAMMA": Fit(
        "gammaln(1 + t) / (t * (t - 1)), in t",
        lambda t: mp.loggamma(1 + t) / (t * (t - 1)),
        *(0, 1, 0.5),
    ),
    "STIRLING": Fit(
        "x times the error of Stirling's formula for gammaln(x), in 1 / x**2",
        in_square(in_inverse(lambda x: x * stirling_error(x))),
        *(0, 1 / 64),
        scale=lambda _: 1,
    ),
    "DIGAMMA": Fit(
        "digamma(1 + t) / (t - its root), in t",
        lambda t: mp.digamma(1 + t) / (t - DIGAMMA_ROOT),
        *(0, 1, 0.5),
    ),
    "DIGAMMA_FAR": Fit(
        "(log(x) - digamma(x) - 1 / (2 * x)) * x**2, in 1 / x**2",
        in_square(in_inverse(lambda x: (mp.log(x) - mp.digamma(x) - 0.5 / x) * x * x)),
        *(0, 1 / 64),
        scale=lambda _: 16,
    ),
    "EXP1": Fit("exp1(x) + log(x), in x", lambda x: mp.e1(x) + mp.log(x), 0, 1, 0.5, scale=mp.e1),
    "EXP1_FAR": Fit(
        "exp1(x) * exp(x) * x, in 1 / x",
        in_inverse(lambda x: mp.e1(x) * mp.exp(x) * x),
        *(0, 1),
        is_ratio=True,
    ),
    "J0": Fit("(j0(x) - 1) / x**2, in x**2", in_square(lambda x: (mp.j0(x) - 1) / x**2), 0, 16, 8),
    "J1": Fit(
        "j1(x) / x, in x**2", in_square(lambda x: mp.j1(x) / x), 0, 16, 8, scale=lambda _: 0.1
    ),
    "I0": Fit(
        "(i0(x) - 1) / x**2, in x**2", in_square(lambda x: (mp.besseli(0, x) - 1) / x**2), 0, 144
    ),
    "I1": Fit("i1(x) / x, in x**2", in_square(lambda x: mp.besseli(1, x) / x), 0, 144),
    "K0_LOG": Fit("i0(x), in x**2", in_square(lambda x: mp.besseli(0, x)), 0, 1),
    "K1_LOG": Fit("i1(x) / x, in x**2", in_square(lambda x: mp.besseli(1, x) / x), 0, 1),
    "K0": Fit(
        "k0(x) + log(x) * i0(x), in x**2",
        in_square(lambda x: mp.besselk(0, x) + mp.log(x) * mp.besseli(0, x)),
        *(0, 1),
    ),
    "K1": Fit(
        "(k1(x) - 1 / x - log(x) * i1(x)) / x, in x**2",
        in_square(lambda x: (mp.besselk(1, x) - 1 / x - mp.log(x) * mp.besseli(1, x)) / x),
        *(0, 1),
    ),
    **far_bessel_fits(0),
    **far_bessel_fits(1),
    "ATANH": Fit(
        "2 * (atanh(s) - s) / s**3, in s**2",
        in_square(lambda s: 2 * (mp.atanh(s) - s) / s**3),
        *(0, 1 / 9),
        scale=lambda _: 4,
    ),
    "LAMBERT": Fit(
        "(lambertw(x) + 1) / p, in p = sqrt(2 * (e * x + 1))",
        lambda p: (mp.lambertw((p * p / 2 - 1) / mp.e) + 1) / p,
        *(0, 0.61),
    ),
}


def literal(values: tuple, indent: str) -> str:
    if isinstance(values[0], tuple):
        parts = "".join(literal(part, indent + "    ") for part in values)
        return f"{indent}(\n{parts}{indent}),\n"
    wrapped = textwrap.fill(
        f"{values},", 100, initial_indent=indent, subsequent_indent=indent + " "
    )
    return wrapped + "\n"


def definition(name: str, comment: str, precisions: list[tuple]) -> str:
    body = "".join(literal(values, "    ") for values in precisions)
    return f"# {comment}.\n{name} = per_precision(\n{body})\n"


def main() -> None:
    text = HEAD
    for name, fit in FITS.items():
        centre = f", about {fit.centre:g}" if fit.centre else ""
        comment = f"{fit.meaning} from {fit.low:.3g} to {fit.high:.3g}{centre}"
        text += definition(name, comment, shortest(fit))
        print(name, flush=True)
    rules = [gauss_legendre(26, 53), gauss_legendre(12, 24)]
    text += definition("GAUSS_LEGENDRE", "Nodes and weights for an integral from 0 to 1", rules)
    TARGET.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
