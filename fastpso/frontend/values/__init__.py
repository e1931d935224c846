"""What stands for the user's data: numbers, arrays and containers, and their operators.

These modules need one another. Where an import would close a cycle, one is looked up at the call,
as `frontend.values.operators`.
"""

from typing import TYPE_CHECKING

from fastpso.common.imports import import_now

if TYPE_CHECKING:
    from fastpso.frontend.values import (  # noqa: F401
        arrays,
        constants,
        elementwise,
        indexing,
        iteration,
        operators,
        structures,
    )

import_now(
    __name__,
    "operators",
    "arrays",
    "constants",
    "elementwise",
    "indexing",
    "iteration",
    "structures",
)
