"""One frozen parameter class for each method."""

from typing import TYPE_CHECKING, Any

from fastpso.methods.base import Method, import_families, names
from fastpso.methods.schedule import Schedule
from fastpso.methods.velocity import FIPS, PSO, PSO1995, SPSO2006, SPSO2011, Constriction

if TYPE_CHECKING:  # imported on first use, to keep `import fastpso` quick
    from fastpso.methods.anneal import Anneal
    from fastpso.methods.auto import Auto
    from fastpso.methods.bees import ABC, CBABC
    from fastpso.methods.binary import BinaryPSO
    from fastpso.methods.clpso import CLPSO
    from fastpso.methods.cmaes import CMAES
    from fastpso.methods.cuckoo import Cuckoo
    from fastpso.methods.evolution import DE, LSHADE
    from fastpso.methods.fireflies import EFA, Firefly
    from fastpso.methods.fronts import MOPSO, NSGA2, NSGA2DE
    from fastpso.methods.hybrids import HEA, PSOSA, SDEA
    from fastpso.methods.seekers import HSO, SOA
    from fastpso.methods.surrogate import Surrogate
    from fastpso.methods.tribes import TRIBES

__all__ = [
    "ABC",
    "CBABC",
    "CLPSO",
    "CMAES",
    "DE",
    "EFA",
    "FIPS",
    "HEA",
    "HSO",
    "LSHADE",
    "MOPSO",
    "NSGA2",
    "NSGA2DE",
    "PSO",
    "PSO1995",
    "PSOSA",
    "SDEA",
    "SOA",
    "SPSO2006",
    "SPSO2011",
    "TRIBES",
    "Anneal",
    "Auto",
    "BinaryPSO",
    "Constriction",
    "Cuckoo",
    "Firefly",
    "Method",
    "Schedule",
    "Surrogate",
    "names",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'fastpso.methods' has no attribute {name!r}")
    return next(vars(family)[name] for family in import_families() if name in vars(family))


def __dir__() -> list[str]:
    return __all__
