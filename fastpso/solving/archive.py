"""Each run's non-dominated points, among all that the host has evaluated one by one."""

import numpy as np

from fastpso.backends.launch import Launch, RawResults
from fastpso.solving.request import Request
from fastpso.solving.standing import minimised


class Archive:
    """Keeps them in `raw.population`, which grows as needed. A free place there is NaN."""

    def __init__(self, request: Request, launch: Launch, raw: RawResults) -> None:
        values, self._request, self._raw = launch.values, request, raw
        self._dims, self._tolerances = values["dims"], launch.evaluator.tolerances
        self._objectives = [self._dims, *range(1 - values["objectives"], 0)]
        self._limits = slice(self._dims + 1, 1 - values["objectives"])
        raw.population = np.full((launch.rows, values["n"], values["record"]), np.nan, launch.dtype)

    @np.errstate(all="ignore")
    def offer(self, row: int, point: np.ndarray, scores: np.ndarray) -> None:
        members = self._raw.population[row]
        new = np.concatenate([point, minimised(self._request, scores)]).astype(members.dtype)
        if not np.isfinite(new[self._objectives]).all():
            new[self._objectives] = np.inf
        theirs, own = self._violations(members), self._violations(new[None])
        values, ties = members[:, self._objectives], theirs == own
        if ((theirs < own) | ties & (values <= new[self._objectives]).all(axis=1)).any():
            return
        members[(theirs > own) | ties & (values >= new[self._objectives]).all(axis=1)] = np.nan
        if not np.isnan(members[:, self._dims]).any():
            grown = self._raw.population, np.full_like(self._raw.population, np.nan)
            self._raw.population = np.hstack(grown)
            members = self._raw.population[row]
        members[np.isnan(members[:, self._dims]).argmax()] = new

    def _violations(self, members: np.ndarray) -> np.ndarray:
        """Infinite for a point that failed, and NaN for a free place."""
        limits, first = members[:, self._limits], members[:, self._dims]
        misses = np.maximum(limits[:, 1:] - self._tolerances.astype(members.dtype), 0)
        total = limits[:, :1].sum(axis=1) + misses.sum(axis=1)
        return np.where(np.isfinite(first) | (total > 0), total, first)
