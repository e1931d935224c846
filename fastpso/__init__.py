"""Swarm optimisers that compile a NumPy objective and the method into one loop."""

import importlib
import os
from typing import TYPE_CHECKING, Any

if not os.path.isdir(os.path.join(__path__[0], "kernels")):
    # A source tree without symbolic links, as on Windows: kernels/ lies beside this package.
    __path__.append(os.path.dirname(__path__[0]))

from fastpso import methods, problems
from fastpso.errors import CompileError, LogWarning, SlowEngineWarning
from fastpso.evaluating.log_format import load_log
from fastpso.objectives.constraints import Equal
from fastpso.objectives.outcome import Outcome
from fastpso.optimize import maximize, minimize
from fastpso.problems import Problem
from fastpso.result import Result
from fastpso.variables import Binary, Choice, Integer, Log, Permutation
from fastpso.version import __version__

if TYPE_CHECKING:
    from fastpso.asktell import Optimizer
    from fastpso.explaining import explain
    from fastpso.front import Front
    from fastpso.many import Fits, minimize_many
    from fastpso.multiobjective import pareto
    from fastpso.sweeps import load_study, sweep

__all__ = [
    "Binary",
    "Choice",
    "CompileError",
    "Equal",
    "Fits",
    "Front",
    "Integer",
    "Log",
    "LogWarning",
    "Optimizer",
    "Outcome",
    "Permutation",
    "Problem",
    "Result",
    "SlowEngineWarning",
    "__version__",
    "explain",
    "load_log",
    "load_study",
    "maximize",
    "methods",
    "minimize",
    "minimize_many",
    "pareto",
    "problems",
    "sweep",
]

# Imported on first use, to keep `import fastpso` quick.
_LAZY = {
    "Fits": "fastpso.many",
    "Front": "fastpso.front",
    "Optimizer": "fastpso.asktell",
    "explain": "fastpso.explaining",
    "load_study": "fastpso.sweeps",
    "minimize_many": "fastpso.many",
    "pareto": "fastpso.multiobjective",
    "sweep": "fastpso.sweeps",
}
_LAZY_PACKAGES = ("applications", "asktell", "compat", "plots", "sweeps")


def __getattr__(name: str) -> Any:
    if name in _LAZY_PACKAGES:
        return importlib.import_module(f"fastpso.{name}")
    if name not in _LAZY:
        raise AttributeError(f"module 'fastpso' has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY, *_LAZY_PACKAGES})
