"""The CUDA backend: particles are threads, and one launch advances many runs by many steps."""

from fastpso.backends.cuda.card import Card, open_card
from fastpso.backends.cuda.scheduler import prepare, run
from fastpso.backends.cuda.trial import objection

__all__ = ["Card", "objection", "open_card", "prepare", "run"]
