"""The box that a method searches, and the form in which the user's functions get its points."""

import sys

from fastpso.space import points
from fastpso.variables import Binary, Choice, Integer, Log, Permutation  # noqa: F401

# Pickles of earlier releases look for the variables here, and for `Form` in `fastpso.points`.
sys.modules["fastpso.points"] = points
