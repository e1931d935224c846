"""Several independent searches as one `Proposer`, for a method that waits for each whole step.

A free worker goes to the first search that has a candidate. The last one must always have one.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fastpso.solving.overlapping import OverlappingSteps


class Alongside:
    def __init__(self, searches: Sequence[OverlappingSteps]) -> None:
        self._searches = {f"search{k}_": search for k, search in enumerate(searches)}

    def ask(self, count: int) -> np.ndarray:
        found: list[np.ndarray] = []
        for search in self._searches.values():
            found.append(search.ask(count - sum(map(len, found))))
        return np.vstack(found)

    def tell(self, points: np.ndarray, scores: np.ndarray, constraints: np.ndarray) -> None:
        searches, strangers = self._searches.values(), []
        for k, point in enumerate(points):
            if owner := next((each for each in searches if each.waits_for(point)), None):
                owner.tell(points[[k]], scores[[k]], constraints[[k]])
            else:
                strangers.append(k)
        for each in searches if strangers else ():
            each.tell(points[strangers], scores[strangers], constraints[strangers])

    def state(self) -> dict[str, np.ndarray]:
        states = ((prefix, search.state()) for prefix, search in self._searches.items())
        return {prefix + name: own[name] for prefix, own in states for name in own}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for prefix, search in self._searches.items():
            search.restore(
                {k.removeprefix(prefix): state[k] for k in state if k.startswith(prefix)}
            )
