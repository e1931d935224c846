"""One run of active CMA-ES. Equation numbers are those of Hansen's tutorial (2016).

Samples are mirrored pairs (Brockhoff et al. 2010), and the Cholesky factor of the covariance takes
the place of its square root (Krause, Arbonès and Igel 2016). Steps are measured in box widths.
"""

from typing import Any

from fastpso.kernels.dense import cholesky, combination, dot, set_identity, triangular_product
from fastpso.kernels.language import (
    Grid,
    Vector,
    each,
    fma,
    grid,
    option,
    per_precision,
    scalar,
    serial,
    sqrt,
    vector,
)
from fastpso.kernels.math import exp, log
from fastpso.kernels.phases.search import each_free, place
from fastpso.kernels.phases.stalling import Stalling, has_stalled, is_blind, note_generation
from fastpso.kernels.random import MOVE, normal_pair, stream
from fastpso.kernels.ranking import rank_among
from fastpso.kernels.scores import NO_SLOT

_WIDEST = 0.4
_NARROWEST = per_precision(1e-16, 1e-8)
_WALL_PENALTY = 0.1  # ranks lost, as a share of the population, at one deviation out of bounds


def _matrix_rows(launch: Any) -> int:
    return 1 if launch.diagonal else each_free(launch)


def _most_pairs(launch: Any) -> int:
    return int(launch.n // 2 + 1)  # normals come two at a time


class CMA(Stalling):
    """Pair k is the candidates 2k and 2k + 1, at the mean plus and minus sigma times y[k]."""

    diagonal: bool = option(False)  # learn only the variances (Ros and Hansen 2008)

    mean: Vector[float] = vector(float, each_free)
    sigma: float = scalar(float)
    covariance: Grid[float] = grid(float, _matrix_rows, each_free)
    factor: Grid[float] = grid(float, _matrix_rows, each_free)
    sigma_path: Vector[float] = vector(float, each_free)
    covariance_path: Vector[float] = vector(float, each_free)
    path_deficit: float = scalar(float)  # the share of full variance that sigma_path still lacks

    pairs: int = scalar(int)
    weights: Vector[float] = vector(float)  # by rank
    c_sigma: float = scalar(float)
    d_sigma: float = scalar(float)
    c_path: float = scalar(float)
    c_one: float = scalar(float)
    c_mu: float = scalar(float)
    negative_sum: float = scalar(float)

    z: Grid[float] = grid(float, _most_pairs, each_free)
    y: Grid[float] = grid(float, _most_pairs, each_free)
    overshoot: Vector[float] = vector(float)
    rank: Vector[int] = vector(int)
    merit: Vector[float] = vector(float)
    mean_weight: Vector[float] = vector(float, _most_pairs)
    covariance_weight: Vector[float] = vector(float, _most_pairs)


def begin_cma(s: CMA, sigma: float, size: int) -> None:
    """Start at the origin, with `size` candidates in a generation, rounded up to pairs."""
    with serial():
        s.sigma = sigma
        s.pairs = (size + 1) >> 1
        s.generation = 0
        s.path_deficit = 1.0
    for d in each(s.free_count):
        s.mean[d] = s.origin[d]
        s.sigma_path[d] = 0.0
        s.covariance_path[d] = 0.0
        if s.diagonal:
            s.covariance[0, d] = 1.0
            s.factor[0, d] = 1.0
    if not s.diagonal:
        set_identity(s, s.covariance, s.free_count)
        set_identity(s, s.factor, s.free_count)
    _set_rates(s)


def _sum_and_mass(s: CMA, first: int) -> tuple[float, float]:
    total, squares = 0.0, 0.0
    for rank in range(first, first + s.pairs):
        total += s.weights[rank]
        squares = fma(s.weights[rank], s.weights[rank], squares)
    return abs(total), total * total / squares


def _set_rates(s: CMA) -> None:
    """Equations 49 to 58, with a quarter added in c_mu as pycma has it."""
    for rank in each(2 * s.pairs):
        s.weights[rank] = log((float(s.pairs) + 0.5) / float(rank + 1))
    positive, mass = _sum_and_mass(s, 0)
    negative, negative_mass = _sum_and_mass(s, s.pairs)
    n = float(s.free_count)
    speed = (n + 2.0) / 3.0 if s.diagonal else 1.0
    c_one = speed * 2.0 / ((n + 1.3) * (n + 1.3) + mass)
    c_mu = speed * 2.0 * (mass - 1.75 + 1.0 / mass) / ((n + 2.0) * (n + 2.0) + mass)
    c_mu = min(1.0 - c_one, c_mu)
    definite = max(0.0, 1.0 - c_one - c_mu) / (n * c_mu)
    negative_sum = min(1.0 + c_one / c_mu, 1.0 + 2.0 * negative_mass / (mass + 2.0), definite)
    with serial():
        s.c_sigma = (mass + 2.0) / (n + mass + 5.0)
        s.d_sigma = 1.0 + s.c_sigma + 2.0 * max(0.0, sqrt((mass - 1.0) / (n + 1.0)) - 1.0)
        s.c_path = (4.0 + mass / n) / (n + 4.0 + 2.0 * mass / n)
        s.c_one, s.c_mu, s.negative_sum = c_one, c_mu, negative_sum
    for rank in each(2 * s.pairs):
        s.weights[rank] *= 1.0 / positive if rank < s.pairs else negative_sum / negative


def _variance(s: CMA, d: int) -> float:
    return s.covariance[0, d] if s.diagonal else s.covariance[d, d]


def ask_cma(s: CMA) -> None:
    for d in each(s.free_count):
        for k in range(0, s.pairs, 2):
            s.z[k, d], s.z[k + 1, d] = normal_pair(stream(s, MOVE, k), d)
    for d in each(s.free_count):
        for k in range(s.pairs):
            if s.diagonal:
                s.y[k, d] = s.factor[0, d] * s.z[k, d]
            else:
                s.y[k, d] = triangular_product(s.factor, s.z, k, d)
    s.count = 2 * s.pairs
    for i in each(s.count):
        signed = s.sigma if i & 1 == 0 else -s.sigma
        overshoot = 0.0
        for d in range(s.free_count):
            wanted = fma(signed * s.side[d], s.y[i >> 1, d], s.mean[d])
            beyond = wanted - place(s, d, i, wanted)
            if beyond != 0.0:
                deviations = beyond / (s.sigma * s.side[d])
                overshoot += deviations * deviations / _variance(s, d)
        s.overshoot[i] = overshoot


def tell_cma(s: CMA) -> bool:
    """Whether the run goes on."""
    first, middle, outside = NO_SLOT, NO_SLOT, 0
    for i in each(s.count):
        rank = rank_among(s, s.x, i, 0, s.count)
        s.rank[i] = rank
        first = min(first, i if rank == 0 else NO_SLOT)
        middle = min(middle, i if rank == s.pairs else NO_SLOT)
        outside += int(s.overshoot[i] > 0.0)
    if is_blind(s, s.x, first):
        return _retreat(s)
    note_generation(s, first, middle)
    if outside > 0:
        _rank_with_walls(s)
    for k in each(s.pairs):
        _weigh_pair(s, k)
    stride, calm = _move_mean(s)
    _adapt_covariance(s, calm)
    if not _refactor(s):
        return False
    largest = 0.0
    for d in each(s.free_count):
        largest = max(largest, _variance(s, d))
    growth = exp(min(1.0, s.c_sigma / s.d_sigma * (stride - 1.0)))  # 44
    s.sigma = min(s.sigma * growth, _WIDEST / sqrt(largest))
    return s.sigma * sqrt(largest) > _NARROWEST and not has_stalled(s, s.count)


def _retreat(s: CMA) -> bool:
    """No candidate had a finite score, so move the mean to the best point and halve sigma."""
    if is_blind(s, s.best, 0):
        return False
    for d in each(s.free_count):
        s.mean[d] = s.best[s.free[d], 0]
    s.sigma *= 0.5
    return s.sigma > _NARROWEST


def _rank_with_walls(s: CMA) -> None:
    """The penalty is added to ranks, so that the scale of the values does not matter."""
    for i in each(s.count):
        s.merit[i] = fma(_WALL_PENALTY * float(s.count), s.overshoot[i], float(s.rank[i]))
    for i in each(s.count):
        ahead = 0
        for j in range(s.count):
            ahead += int((s.merit[j] < s.merit[i]) | ((s.merit[j] == s.merit[i]) & (j < i)))
        s.rank[i] = ahead


def _weigh_pair(s: CMA, k: int) -> None:
    plus, minus = s.weights[s.rank[2 * k]], s.weights[s.rank[2 * k + 1]]
    squares = 0.0
    for d in range(s.free_count):
        squares = fma(s.z[k, d], s.z[k, d], squares)
    against = (min(plus, 0.0) + min(minus, 0.0)) * float(s.free_count) / max(squares, 1e-30)  # 46
    s.mean_weight[k] = max(plus, 0.0) - max(minus, 0.0)
    s.covariance_weight[k] = max(plus, 0.0) + max(minus, 0.0) + against


def _move_mean(s: CMA) -> tuple[float, bool]:
    """Return sigma_path's length over its expected length, and the tutorial's h_sigma."""
    # Mirrored samples partly cancel, so this replaces the tutorial's sqrt(mu_eff).
    norm = 1.0 / sqrt(dot(s.mean_weight, s.mean_weight, s.pairs))
    intake = norm * sqrt(s.c_sigma * (2.0 - s.c_sigma))
    for d in each(s.free_count):
        pull = intake * combination(s.z, s.mean_weight, s.pairs, d)
        s.sigma_path[d] = fma(1.0 - s.c_sigma, s.sigma_path[d], pull)  # 43
    n = float(s.free_count)
    expected = sqrt(n) * (1.0 - 1.0 / (4.0 * n) + 1.0 / (21.0 * n * n))
    stride = sqrt(dot(s.sigma_path, s.sigma_path, s.free_count)) / expected
    deficit = s.path_deficit * (1.0 - s.c_sigma) * (1.0 - s.c_sigma)
    s.path_deficit = deficit if deficit > 1e-20 else 0.0
    calm = stride < sqrt(1.0 - deficit) * (1.4 + 2.0 / (n + 1.0))
    intake = norm * sqrt(s.c_path * (2.0 - s.c_path)) if calm else 0.0
    for d in each(s.free_count):
        step = combination(s.y, s.mean_weight, s.pairs, d)
        s.mean[d] = fma(s.sigma * s.side[d], step, s.mean[d])  # 42
        s.covariance_path[d] = fma(1.0 - s.c_path, s.covariance_path[d], intake * step)  # 45
    return stride, calm


def _adapt_covariance(s: CMA, calm: bool) -> None:
    """Equation 47."""
    keep = 1.0 - s.c_one - s.c_mu * (1.0 - s.negative_sum)
    keep += 0.0 if calm else s.c_one * s.c_path * (2.0 - s.c_path)
    for d in each(s.free_count):
        if s.diagonal:
            s.covariance[0, d] = fma(keep, s.covariance[0, d], _lesson(s, d, d))
        else:
            for e in range(d + 1):
                s.covariance[e, d] = fma(keep, s.covariance[e, d], _lesson(s, e, d))


def _lesson(s: CMA, e: int, d: int) -> float:
    total = 0.0
    for k in range(s.pairs):
        total = fma(s.covariance_weight[k] * s.y[k, e], s.y[k, d], total)
    return fma(s.c_mu, total, s.c_one * s.covariance_path[e] * s.covariance_path[d])


def _refactor(s: CMA) -> bool:
    if s.diagonal:
        least = 1.0
        for d in each(s.free_count):
            least = min(least, s.covariance[0, d])
            s.factor[0, d] = sqrt(s.covariance[0, d])
        return least > 0.0
    # With many variables the matrix changes slowly, and an older factor serves as well.
    interval = int(0.5 / (float(s.free_count) * (s.c_one + s.c_mu)))
    if interval > 1 and s.generation % interval != 0:
        return True
    return cholesky(s, s.covariance, s.factor, s.free_count)
