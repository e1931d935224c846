"""CMA-ES in plain NumPy, a candidate at a time, with the kernel's random numbers."""

import itertools

import numpy as np
from scipy.stats import rankdata

from oracles import naive_random


def generations(fun, low, high, mean, sigma, size, diagonal, seed):
    """Yields the candidates of each generation of the first run. Works in the unit cube."""
    n, mu = len(mean), size // 2
    raw = np.log(mu + 0.5) - np.log(np.arange(1, size + 1))
    mass, negative_mass = (part.sum() ** 2 / np.sum(part**2) for part in (raw[:mu], raw[mu:]))
    c_sigma = (mass + 2) / (n + mass + 5)
    d_sigma = 1 + c_sigma + 2 * max(0, np.sqrt((mass - 1) / (n + 1)) - 1)
    c_path = (4 + mass / n) / (n + 4 + 2 * mass / n)
    speed = (n + 2) / 3 if diagonal else 1
    c_one = speed * 2 / ((n + 1.3) ** 2 + mass)
    c_mu = min(1 - c_one, speed * 2 * (0.25 + mass - 2 + 1 / mass) / ((n + 2) ** 2 + mass))
    alpha = min(1 + c_one / c_mu, 1 + 2 * negative_mass / (mass + 2), (1 - c_one - c_mu) / n / c_mu)
    weights = np.where(raw > 0, raw / raw[:mu].sum(), alpha * raw / -raw[mu:].sum())
    chi = np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
    interval = 1 if diagonal else max(1, int(0.5 / n / (c_one + c_mu)))

    mean = (mean - low) / (high - low)
    covariance, factor, sigma_path, path = np.eye(n), np.eye(n), np.zeros(n), np.zeros(n)
    for generation in itertools.count(1):
        z = np.empty((size, n))
        for i in range(size):
            key = naive_random.stream(seed, 0, generation, naive_random.MOVE, i // 4 * 2)
            z[i] = [(-1) ** i * naive_random.normal_pair(key, d)[i // 2 % 2] for d in range(n)]
        y = z @ factor.T
        wanted = mean + sigma * y
        points = low + wanted.clip(0, 1) * (high - low)
        yield points

        ranks = rankdata([fun(x) for x in points], "ordinal")
        beyond = np.sum((wanted - wanted.clip(0, 1)) ** 2 / np.diag(covariance), axis=1) / sigma**2
        w = weights[rankdata(ranks / size + 0.1 * beyond, "ordinal").astype(int) - 1]
        positive = w.clip(0)
        norm = np.linalg.norm(positive[::2] - positive[1::2])

        mean = mean + sigma * positive @ y
        sigma_path *= 1 - c_sigma
        sigma_path += np.sqrt(c_sigma * (2 - c_sigma)) * positive @ z / norm
        stride = np.linalg.norm(sigma_path) / chi
        calm = stride / np.sqrt(1 - (1 - c_sigma) ** (2 * generation)) < 1.4 + 2 / (n + 1)
        path = (1 - c_path) * path + calm * np.sqrt(c_path * (2 - c_path)) * positive @ y / norm
        covariance *= 1 + (not calm) * c_one * c_path * (2 - c_path) - c_one - c_mu * w.sum()
        covariance += c_one * np.outer(path, path)
        for i in range(size):
            scale = 1 if w[i] > 0 else n / (z[i] @ z[i])
            covariance += c_mu * w[i] * scale * np.outer(y[i], y[i])
        if diagonal:
            covariance = np.diag(np.diag(covariance))
        if generation % interval == 0:
            factor = np.linalg.cholesky(covariance)
        sigma *= np.exp(min(1, c_sigma / d_sigma * (stride - 1)))
        sigma = min(sigma, 0.4 / np.sqrt(np.diag(covariance).max()))
