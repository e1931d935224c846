"""Lets Python score the few points that compiled code cannot, such as those where an ODE is stiff.

The runs are repeated from their seeds. They meet the same points, and look those scores up.
"""

import dataclasses

import numpy as np

from fastpso.objectives.functions import Evaluator

#: If runs still meet such points after this many repeats, compiled code is abandoned.
MOST_ROUNDS = 12
_LOOK_UP = """

def with_known_points(s: Run) -> None:
    score_known_points(s, {start}, {row})
    objective(s)
    restore_known_points(s, {row})
"""


def with_known_points(
    evaluator: Evaluator, known: list[tuple[np.ndarray, np.ndarray]]
) -> Evaluator:
    data, row = evaluator.values["data"], evaluator.values["scratch_rows"]
    table = [part for pair in known for part in pair]
    values = {"data": np.concatenate([data, [len(known)], *table]), "scratch_rows": row + 1}
    kernel = str(evaluator.kernel) + _LOOK_UP.format(start=len(data), row=row)
    return dataclasses.replace(evaluator, kernel=kernel, values={**evaluator.values, **values})
