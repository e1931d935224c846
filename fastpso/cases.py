"""The data sets of `minimize_many`, as one array with a case along its first axis."""

import sys
from typing import Any

import numpy as np

from fastpso.common import checks


def parse_cases(cases: Any) -> np.ndarray:
    """Gaps become NaN. Masks stay as well, since the function may count on them."""
    try:
        table, mask = _with_mask(cases)
    except ValueError:
        raise ValueError(
            "cases must all have one shape: pad the shorter ones, and add a row of weights that "
            "is 0 in the padding"
        ) from None
    if table.dtype == object and table.ndim:
        table = _from_objects(table)
    if table.dtype.kind not in "biufc" or table.ndim == 0:
        raise TypeError(
            "cases must be an array of complex or real numbers, one row a case, "
            f"not {checks.show(cases)}"
        )
    if not table.size:
        raise ValueError(f"cases has shape {table.shape}, but needs at least one number")
    if not mask.any():
        return np.ascontiguousarray(table)
    table = np.ascontiguousarray(np.where(mask, np.nan, table))
    # NumPy's sum of a case that is wholly masked is no number, so such a case is plain NaN.
    is_empty = mask.all(axis=tuple(range(1, mask.ndim)), keepdims=True)
    return np.ma.masked_array(table, mask & ~is_empty, fill_value=np.nan)


def _with_mask(cases: Any) -> tuple[np.ndarray, np.ndarray]:
    """`np.asarray` drops the masks of arrays within a list, and `np.ma.asarray` those deeper in."""
    if any(map(_is_array, set(map(type, entries := _entries(cases))))):
        tables, masks = zip(*map(_with_mask, entries), strict=True)
        return np.stack(tables), np.stack(masks)
    table = np.asarray(cases)
    is_masked = np.ma.isMaskedArray(cases)
    return table, np.ma.getmaskarray(cases) if is_masked else np.zeros(table.shape, bool)


def _entries(cases: Any) -> Any:
    """The entries of a list or of a column of objects. Other arrays are read as they are."""
    if isinstance(cases, list | tuple):
        return cases
    array = np.asarray(cases)
    return array if array.dtype == object and array.ndim == 1 else ()


def _is_array(kind: type) -> bool:
    is_scalar = issubclass(kind, np.generic)
    return issubclass(kind, list | tuple) or (hasattr(kind, "__array__") and not is_scalar)


def _from_objects(table: np.ndarray) -> np.ndarray:
    """Frames give objects if their columns differ in type, or are nullable."""
    missing = getattr(sys.modules.get("pandas"), "NA", None)
    cells = [np.nan if cell is None or cell is missing else cell for cell in table.flat]
    is_complex = any(
        issubclass(kind, complex | np.complexfloating) for kind in set(map(type, cells))
    )
    try:
        return np.array(cells, complex if is_complex else float).reshape(table.shape)
    except (TypeError, ValueError):
        return table
