"""From a model's scores to probabilities and classes."""

from typing import Any

import numpy as np

from fastpso.frontend.library.fitted.tables import labels
from fastpso.frontend.values.arrays import join
from fastpso.frontend.values.elementwise import apply


def columns(*parts: Any) -> Any:
    return join(np.column_stack, parts)


def sigmoid(scores: Any) -> Any:
    return 1 / (1 + apply(np.exp, -scores))


def shares(weights: Any) -> Any:
    return weights / weights.sum(axis=1, keepdims=True)


def softmax(scores: Any) -> Any:
    return shares(apply(np.exp, scores - scores.max(axis=1, keepdims=True)))


def with_complement(chances: Any) -> Any:
    """A column for each class, where two classes have only the second's."""
    return columns(1 - chances, chances) if chances.shape[1] == 1 else chances


def probabilities(scores: Any) -> Any:
    return with_complement(sigmoid(scores)) if scores.shape[1] == 1 else softmax(scores)


def best_class(classes: np.ndarray, scores: Any, threshold: float = 0.0) -> Any:
    """The first with the highest score. One column is the second class's, of two."""
    if scores.shape[1] == 1 and len(classes) > 1:
        return labels(classes, scores[:, 0] > threshold)
    return labels(classes, scores.argmax(axis=1))
