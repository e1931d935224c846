"""The CUDA backend: particles are threads, and one launch advances many runs by many steps."""

from fastpso.backends.cuda.device import Device, open_device
from fastpso.backends.cuda.scheduler import check_fits, prepare, run
from fastpso.backends.cuda.shapes import Shape, candidates
from fastpso.backends.cuda.trial import agrees_with_cpu
from fastpso.backends.cuda.tuning import Tuner

__all__ = [
    "Device",
    "Shape",
    "Tuner",
    "agrees_with_cpu",
    "candidates",
    "check_fits",
    "open_device",
    "prepare",
    "run",
]
