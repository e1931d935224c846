"""What several drop-ins do with their arguments."""

from typing import Any

import numpy as np

from fastpso.common import checks


def numbers(name: str, value: Any) -> np.ndarray:
    try:
        return np.array(value, float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold numbers, not {checks.show(value)}") from None


def global_seed() -> int:
    """Drawn from NumPy's global generator, so that `np.random.seed` repeats a script."""
    return int(np.random.randint(2**63, dtype=np.int64))
