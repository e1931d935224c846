"""scikit-learn's fitted models and metrics. None of these files imports scikit-learn."""

from typing import Any

from fastpso.common.imports import import_now
from fastpso.frontend.library.fitted import models
from fastpso.frontend.library.fitted.models import summary
from fastpso.frontend.library.sklearn.wrappers import Pipeline

__all__ = ["adapted", "summary"]

import_now(__name__, "gaussian", "linear", "machines", "metrics", "transformers", "trees")


def adapted(reader: Any, value: Any) -> Any:
    if type(value).__name__ == "Pipeline":
        return Pipeline(reader, value)
    return models.adapted(reader, value)
