"""Answers a search from evaluations that were made before."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable

import numpy as np

from fastpso.backends.cpu.batches import Step
from fastpso.evaluating.evaluation import Evaluation


class Replay:
    """Each evaluation answers once, so a point that was evaluated twice gets both, in order."""

    def __init__(self, evaluations: Iterable[Evaluation] = ()) -> None:
        self._by_point: defaultdict[tuple[int, int, bytes], deque[Evaluation]] = defaultdict(deque)
        #: How many have not been asked for, by run and by whether they are polishing's.
        self.unclaimed: Counter[tuple[int, bool]] = Counter()
        for each in sorted(evaluations, key=lambda each: (each.polishing, each.number)):
            self._by_point[each.run, each.context[0], each.point.tobytes()].append(each)
            self.unclaimed[each.run, each.polishing] += 1

    def __bool__(self) -> bool:
        return bool(self._by_point)

    def answer(self, step: Step) -> None:
        times = [context[0] for context, count in step.contexts for _ in range(count)]
        for slot in np.flatnonzero(~step.scored).tolist():
            if found := self.take(int(step.runs[slot]), times[slot], step.points[slot]):
                step.scores[slot], step.scored[slot] = found.scores, True

    def take(self, run: int, time: int, point: np.ndarray) -> Evaluation | None:
        key = run, time, point.tobytes()
        if key not in self._by_point:
            return None
        found = self._by_point[key].popleft()
        if not self._by_point[key]:
            del self._by_point[key]
        self.unclaimed[run, found.polishing] -= 1
        return found
