"""Series and frames. Where pandas 2.2 and later versions differ, the function is refused."""

import pickle
from typing import Any

import pandas as pd

from fastpso.common.imports import import_now
from fastpso.frontend.library.pandas.frames import from_real, holds_objects, stored_column
from fastpso.frontend.library.pandas.labelled import Fixed
from fastpso.frontend.library.pandas.series import Series

import_now(__name__, "constructors", "methods")


def adapted(reader: Any, value: Any) -> Any:
    """The stand-in for one of pandas' objects, or None for a function or a class."""
    if callable(value) and not isinstance(value, pd.core.base.PandasObject):
        return None
    if type(value) is pd.Series:
        column = stored_column(value)
        return column if type(column) is Fixed else Series(column, value.index, value.name)
    if type(value) is pd.DataFrame and value.columns.is_unique and value.columns.nlevels == 1:
        return from_real(value)
    return Fixed(value)


def summary(value: Any) -> Any:
    """A fingerprint of the data. A bare `object()` matches nothing, and so forces a new trace."""
    if isinstance(value, pd.DataFrame):
        parts = [column for _, column in value.items()]
    elif isinstance(value, pd.Series | pd.Index | pd.Timestamp | pd.Timedelta):
        parts = [value]
    else:
        return object()
    # Pickling the user's own objects may run their code.
    return object() if any(map(holds_objects, parts)) else pickle.dumps(value)
