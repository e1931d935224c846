"""Survival with several objectives in plain NumPy, a point at a time."""

import numpy as np


def dominates(one, other):
    return np.all(one <= other) and np.any(one < other)


def rooms(scaled, protected):
    if scaled.shape[1] == 2:
        order, found = np.argsort(scaled[:, 0]), np.full(len(scaled), np.inf)
        for left, here, right in zip(order, order[1:], order[2:], strict=False):
            found[here] = (scaled[right, 0] - scaled[here, 0]) * (scaled[left, 1] - scaled[here, 1])
        return found
    distances = np.sum(np.maximum(scaled[None] - scaled[:, None], 0) ** 2, axis=2)
    np.fill_diagonal(distances, np.inf)
    return np.where(protected, np.inf, distances.min(axis=1))


def survivors(values, violations, size, front_only):
    """The places in the pool of those that are kept, or None if an end must go and any may."""

    def beats(j, i):
        if violations[j] != violations[i]:
            return violations[j] < violations[i]
        return dominates(values[j], values[i]) or (j < i and np.all(values[j] == values[i]))

    places = range(len(values))
    counts = np.array([sum(beats(j, i) for j in places) for i in places])
    last = 0 if front_only else np.sort(counts)[min(size, len(counts)) - 1]
    safe, group = np.flatnonzero(counts < last), np.flatnonzero(counts == last)
    if len(safe) + len(group) > size:
        scaled = (values[group] - values[group].min(axis=0)) / np.ptp(values[group], axis=0)
        protected = np.isin(np.arange(len(group)), scaled.argmin(axis=0))
        while len(safe) + len(group) > size:
            if (room := rooms(scaled, protected)).min() == np.inf:
                return None
            kept = np.arange(len(group)) != room.argmin()
            group, scaled, protected = group[kept], scaled[kept], protected[kept]
    return np.concatenate([safe, group])
