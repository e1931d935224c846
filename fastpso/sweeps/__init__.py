"""Many settings, many runs of each: `sweep`, and the `Study` that it returns."""

from fastpso.sweeps.api import sweep
from fastpso.sweeps.storage.merging import merge
from fastpso.sweeps.storage.store import load_study
from fastpso.sweeps.study import Study
from fastpso.sweeps.tables import export

__all__ = ["Study", "export", "load_study", "merge", "sweep"]
