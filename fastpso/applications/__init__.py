"""Real problems, solved through the public interface."""

from fastpso.applications.feeders.network import Feeder, PowerFlow
from fastpso.applications.feeders.reconfiguration import (
    FeederFront,
    Reconfiguration,
    feeder_front,
    reconfigure,
)
from fastpso.applications.thresholding.search import Thresholding, threshold

__all__ = [
    "Feeder",
    "FeederFront",
    "PowerFlow",
    "Reconfiguration",
    "Thresholding",
    "feeder_front",
    "reconfigure",
    "threshold",
]
