"""Drop-in entry points for other optimisation libraries, one module for each."""

import importlib
from typing import Any

_MODULES = ("optuna", "pygmo", "pyswarm", "pyswarms", "scipy")


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'fastpso.compat' has no attribute {name!r}")
    return importlib.import_module(f"fastpso.compat.{name}")
