"""The evaluated points, which all of the searches share."""

from dataclasses import dataclass

import numpy as np

# Values are subtracted before they are scaled, and constraints are squared. Neither may overflow.
_LARGEST_VALUE, _LARGEST_CONSTRAINT = 1e300, 1e100
# A repeated value stands for a failure if it is this many times the others' range above them.
_CLIFF = 10


@dataclass(eq=False)
class Archive:
    """A failed point has the value NaN and an infinite violation."""

    #: Decoded, and in the unit cube.
    points: np.ndarray
    u: np.ndarray
    #: In the minimising sign.
    values: np.ndarray
    violations: np.ndarray
    #: [point, constraint], signed, with the equalities last; NaN where they are not known.
    constraints: np.ndarray
    #: The tolerance of each equality.
    tolerances: np.ndarray

    @classmethod
    def empty(cls, points: np.ndarray, u: np.ndarray, tolerances: np.ndarray) -> "Archive":
        """`points` and `u` have no rows."""
        return cls(points, u, np.empty(0), np.empty(0), np.empty((0, 0)), tolerances)

    def __len__(self) -> int:
        return len(self.values)

    def add(
        self,
        points: np.ndarray,
        u: np.ndarray,
        values: np.ndarray,
        violations: np.ndarray,
        g: np.ndarray,
    ) -> None:
        """`g` has the signed constraints. The first rows that have any set their number."""
        if g.shape[1] and not self.constraints.shape[1]:
            self.constraints = np.full((len(self), g.shape[1]), np.nan)
        if g.shape[1] != self.constraints.shape[1]:
            g = np.full((len(u), self.constraints.shape[1]), np.nan)
        self.points, self.u = np.vstack([self.points, points]), np.vstack([self.u, u])
        self.values = np.append(self.values, _tamed(values, _LARGEST_VALUE))
        self.violations = np.append(self.violations, violations)
        self.constraints = np.vstack([self.constraints, _tamed(g, _LARGEST_CONSTRAINT)])

    def keep(self, rows: np.ndarray) -> None:
        self.points, self.u, self.values = self.points[rows], self.u[rows], self.values[rows]
        self.violations, self.constraints = self.violations[rows], self.constraints[rows]

    @property
    def failed(self) -> np.ndarray:
        return self.violations == np.inf

    def refused(self) -> np.ndarray:
        """The failed points, and those with a value such as 1e10 that stands for a failure."""
        values = np.unique(self.values[np.isfinite(self.values)])
        if len(values) < 4 or values[-1] - values[-2] < _CLIFF * (values[-2] - values[0]):
            return self.failed
        highest = self.values == values[-1]
        return self.failed | (highest & (highest.sum() > 1))

    @property
    def is_equality(self) -> np.ndarray:
        count = self.constraints.shape[1]
        return np.arange(count) >= count - len(self.tolerances)

    def ranked(self) -> np.ndarray:
        """The rows from best to worst, by violation and then value."""
        return np.lexsort((self.values, self.violations))

    def best(self) -> int:
        least = np.flatnonzero(self.violations == self.violations.min())
        return int(least[np.argmin(np.nan_to_num(self.values[least], nan=np.inf))])

    def excess(self, g: np.ndarray) -> np.ndarray:
        """How far each of the signed constraints `g` is from being met."""
        allowed = np.zeros(g.shape[-1])
        allowed[self.is_equality] = self.tolerances if g.shape[-1] else ()
        return np.maximum(np.where(self.is_equality, np.abs(g), g) - allowed, 0)


def _tamed(numbers: np.ndarray, largest: float) -> np.ndarray:
    return np.where(np.isfinite(numbers), numbers.clip(-largest, largest), np.nan)
