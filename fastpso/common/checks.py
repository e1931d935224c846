"""Argument checks. Each message names the argument, its value and what is allowed."""

import importlib
import math
import numbers
import reprlib
from collections.abc import Collection, Iterator
from types import ModuleType
from typing import Any

import numpy as np

from fastpso.common import platforms


def show(value: Any) -> str:
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def listed(given: Any) -> Any:
    """For an argument that is read twice, since an iterator would be empty the second time."""
    return list(given) if isinstance(given, Iterator) else given


def unmasked(values: Any) -> np.ndarray:
    """An array with NaN for what is masked. Under a mask lies no value: for `np.ma.masked`, 0."""
    array = np.asarray(values)
    if hasattr(values, "mask") and np.ma.is_masked(values):
        return np.where(values.mask, np.nan, array)
    return array


def integer(name: str, value: Any, least: int = 0, most: int = 2**62) -> int:
    """A float such as 1e6 passes, since budgets are often written that way."""
    if isinstance(value, bool) or not isinstance(value, int | numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {show(value)}")
    number: Any = value
    if not least <= number <= most or number != int(number):
        allowed = f"from {least} to {most:,}" if number > most else f"of at least {least}"
        raise ValueError(f"{name} must be a whole number {allowed}, not {show(value)}")
    return int(number)


def real(
    name: str, value: Any, least: float = -math.inf, most: float = math.inf, *, above: bool = False
) -> float:
    """A finite number in a range, which `above` makes open at its lower end."""
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real):
        raise TypeError(f"{name} must be a number, not {show(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not (math.isfinite(number) and least <= number <= most) or (above and number == least):
        limits = [f"{'above' if above else 'at least'} {least:g}"] if least > -math.inf else []
        limits += [f"at most {most:g}"] if most < math.inf else []
        raise ValueError(f"{name} must be {' and '.join(['finite', *limits])}, not {show(value)}")
    return number


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {show(value)}")
    return bool(value)


def one_of(name: str, value: Any, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return value
    import difflib

    typed = str(value).lower()
    transposed = [option for option in allowed if sorted(option.lower()) == sorted(typed)]
    nearest = transposed or difflib.get_close_matches(typed, list(allowed), n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise ValueError(f"unknown {name} {show(value)}.{hint} Choose from: {', '.join(allowed)}")


def function(name: str, value: Any) -> None:
    if not callable(value):
        raise TypeError(f"{name} must be callable, not {show(value)}")


def fits_in_memory(what: str, size: float, advice: str) -> None:
    if size > 2**26 and size > (limit := platforms.total_memory()):
        raise MemoryError(
            f"{what} would take {size / 1e9:,.1f} GB, and this machine has {limit / 1e9:,.1f} GB: "
            f"{advice}"
        )


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which comes with fastpso's {extra!r} extra: "
            f'in a clone of fastpso, run pip install ".[{extra}]"'
        ) from error
