"""Functions of a whole swarm, with four coordinates in [-3, 3]."""

import numpy as np

r = np.random.default_rng(0)
T = np.linspace(0, 1, 50)
Y = r.normal(size=50)
C = r.normal(size=(30, 4))
A = r.normal(size=(4, 4))


def apart_fit(X):
    return ((X[:, [0]] * np.exp(-X[:, 1:2] * T) - Y) ** 2).mean(axis=1)


def apart_mask(X):
    f = np.sum(X**2, 1)
    bad = X.sum(1) > 1
    f[bad] += 100 * X[bad, 0] ** 2
    f[X[:, 1] < -2] = 1e6
    return f


def apart_any(X):
    f = np.sum(X**2, 1)
    bad = X.sum(1) > 1
    if bad.any():
        f[bad] = 1e3
    return f


def apart_time(X):
    y = np.zeros(len(X))
    c = np.zeros_like(y)
    for k in range(200):
        y += 0.01 * (X[:, 0] - y * X[:, 1] ** 2)
        c += (y - 1) ** 2
    return c


def apart_hist(X):
    y = np.zeros((len(X), 50))
    for k in range(1, 50):
        y[:, k] = 0.9 * y[:, k - 1] + X[:, 0]
    return ((y - Y) ** 2).sum(1)


def apart_state(X):
    s = np.ones((X.shape[0], 4))
    for k in range(100):
        s = s + 0.01 * (s @ A) * np.tanh(X)
    return np.linalg.norm(s, axis=1)


def sim(p):
    y = 0
    out = []
    for k in range(50):
        y = 0.9 * y + p[0] if y < 1 else p[1]
        out.append(y)
    return np.mean((np.array(out) - Y) ** 2)


def apart_rows(X):
    out = []
    for p in X:
        out.append(sim(p))
    return np.array(out)


def apart_along(X):
    return np.apply_along_axis(sim, 1, X)


def apart_list(X):
    return [sim(p) for p in X]


def apart_map(X):
    return np.fromiter(map(sim, X), float)


def apart_dist(X):
    return np.sqrt(((X[:, None, :] - C[None]) ** 2).sum(-1)).min(1)


def apart_cat(X):
    return (
        np.diff(np.hstack([np.zeros((len(X), 1)), X, X, np.ones((len(X), 1))]), axis=1) ** 2
    ).sum(1)


def apart_cum(X):
    return (np.cumsum(np.tile(X, 3), axis=1) ** 2).sum(1)


def apart_tile(X):
    return ((X - np.tile(C[0], (X.shape[0], 1))) ** 2).sum(1)


def apart_ein(X):
    return np.einsum("ij,jk,ik->i", X, A, X)


def apart_sort(X):
    return np.sort(X, axis=1)[:, 1]


def apart_T(X):
    a, b, c, d = X.T
    return np.where(a > b, c, d) * np.maximum(a, 0)


def apart_check(X):
    if not np.logical_and(X >= -5, X <= 5).all():
        raise ValueError("range")
    return (X**2).sum(1)


def apart_while(X):
    out = np.empty(len(X))
    i = 0
    while i < len(X):
        out[i] = sim(X[i])
        i += 1
    return out


def apart_argmin(X):
    return C[np.argmin(((X[:, None, :] - C) ** 2).sum(-1), axis=1), 0]


def apart_solve(X):
    return np.array([np.linalg.solve(A + np.diag(p**2 + 5), C[0]).sum() for p in X])


def apart_tabs(X):
    return C[np.round(abs(X[:, 0]) * 5).astype(int), 1] + X[:, 1]


def mixing_mean(X):
    return X[:, 0] - X[:, 1].mean()


def mixing_carry(X):
    t = 0
    out = []
    for p in X:
        t += p[0]
        out.append(t)
    return np.array(out)


def mixing_rare(X):
    return X[:, 0] + (1e3 if (X[:, 1] > 2.99).any() else 0)


def mixing_big(X):
    return X[:, 0] + (len(X) > 20)


def mixing_big2(X):
    return X[:, 0] + (np.arange(len(X)) >= 16) * 1e-3
