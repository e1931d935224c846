"""The point that a call returns for each of its settings, and what is known of it."""

from dataclasses import dataclass

import numpy as np

from fastpso.backends.launch import RawResults


@dataclass(eq=False)
class Answers:
    """Arrays with an entry for each setting. Points are decoded, and values are minimised."""

    #: The run that each comes from.
    row: np.ndarray
    x: np.ndarray
    value: np.ndarray
    violation: np.ndarray
    status: np.ndarray
    #: True also where rounding alone puts a constraint above zero, and no point truly meets it.
    feasible: np.ndarray
    #: Whether the numbers are those of the user's own functions, and not of compiled code.
    checked: np.ndarray

    @classmethod
    def of(cls, raw: RawResults, runs: int, checked: bool = True) -> "Answers":
        """The best of each `runs` rows, as the engine scored it."""
        if runs == len(raw.value):
            row = np.array([raw.best_row()])
        else:
            order = np.lexsort((raw.value.reshape(-1, runs), raw.violation.reshape(-1, runs)))
            row = order[:, 0] + runs * np.arange(len(order))
        x, value, violation = raw.x[row], raw.value[row].astype(float), raw.violation[row]
        if not (started := raw.evaluations[row] > 0).all():
            x[~started] = value[~started] = violation[~started] = np.nan
        status, feasible = raw.status[row], violation == 0
        return cls(row, x, value, violation.astype(float), status, feasible, started & checked)

    def write_to(self, raw: RawResults) -> None:
        with np.errstate(over="ignore"):
            for name in ("x", "value", "violation", "status"):
                getattr(raw, name)[self.row] = getattr(self, name)

    def take(self, other: "Answers", where: np.ndarray) -> None:
        for name, array in vars(self).items():
            array[where] = getattr(other, name)[where]
