"""How the values of a grid appear in tables and stores: as numbers, flags or text."""

import dataclasses
import math
import numbers
import zlib
from collections import Counter
from typing import Any

import numpy as np

from fastpso.methods import Method, Schedule
from fastpso.methods.base import as_method
from fastpso.problems import Problem
from fastpso.space.points import Form, Part
from fastpso.sweeps.grid import UNSET, Grid

Label = bool | int | float | str | None
_INFINITE = ("inf", "-inf")  # JSON has no number for these


def label(value: Any) -> Label:
    if value is UNSET:
        return ""
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else str(float(value))
    if isinstance(value, Method):
        return _method_label(value)
    if isinstance(value, Schedule):
        curve = "" if value.curve == "linear" else f" ({value.curve})"
        return f"{value.start} to {value.end}{curve}"
    if isinstance(value, tuple | list) and all(np.isscalar(item) for item in value):
        return f"({', '.join(map(str, value))})"
    if isinstance(value, tuple | list | np.ndarray) or hasattr(value, "toarray"):
        table = np.asarray(value.toarray() if hasattr(value, "toarray") else value, float)
        return f"matrix {zlib.crc32(table.tobytes()):08x}"
    return str(value)


def _method_label(method: Method) -> str:
    """The name, with the parameters that are not the defaults."""
    default = type(method)()
    changed = [
        f"{field.name}={label(getattr(method, field.name))}"
        for field in dataclasses.fields(method)
        if label(getattr(method, field.name)) != label(getattr(default, field.name))
    ]
    return f"{method.name}({', '.join(changed)})" if changed else method.name


def describe_form(form: Form) -> list[Any]:
    """As plain data, in which an option that is no number, flag or text has a label."""

    def part(each: Part) -> list[Any]:
        options = [
            label(option) if isinstance(option, Label) else getattr(option, "__name__", str(option))
            for option in each.options
        ]
        numbers = None if each.numbers is None else each.numbers.tolist()
        return [each.name, each.start, each.kind, each.size, options, numbers]

    return [form.container, list(map(part, form.parts))]


def rebuild_form(described: list[Any]) -> Form:
    parts = (
        Part(name, start, kind, size, tuple(options), numbers and np.array(numbers))
        for name, start, kind, size, options, numbers in described[1]
    )
    return Form(described[0], tuple(parts))


def problem_name(problem: Any) -> str:
    if isinstance(problem, Problem):
        return problem.name or problem_name(problem.fun)
    return problem if isinstance(problem, str) else getattr(problem, "__name__", "problem")


def label_grid(grid: Grid, fun: Any, method: Method) -> Grid:
    """`fun` and `method` are what a setting uses if it names none of its own."""
    labels: dict[str, list[Any]] = {}
    for key, values in grid.values.items():
        if key == "problem":
            labels[key] = _problem_labels([fun if value is UNSET else value for value in values])
        elif key == "method":
            named = {
                id(v): label(method if v is UNSET else as_method(v, None, None))
                for v in _once(values)
            }
            labels[key] = [named[id(value)] for value in values]
        else:
            labels[key] = list(map(label, values))
    return Grid(labels, grid.product)


def _once(values: list[Any]) -> list[Any]:
    return list({id(value): value for value in values}.values())


def identity(problem: Any) -> str | int:
    return problem if isinstance(problem, str) else id(problem)


def _problem_labels(problems: list[Any]) -> list[str]:
    """Statistics go by these labels, so different problems must never share one."""
    distinct = {identity(problem): problem for problem in problems}
    names = {key: problem_name(problem) for key, problem in distinct.items()}
    counts = Counter(names.values())
    for key, problem in distinct.items():
        if counts[names[key]] > 1 and isinstance(problem, Problem):
            names[key] += f" {problem.dims}-D"
    counts = Counter(names.values())
    for number, key in enumerate(distinct, 1):
        if counts[names[key]] > 1:
            names[key] += f" #{number}"
    return [names[identity(problem)] for problem in problems]


def typed_column(labels: list[Label]) -> np.ndarray:
    """Numbers if all are numbers or absent, which becomes NaN; flags if all are; or else text."""
    kinds = {type(item) for item in labels}
    if kinds in ({bool}, {int}, {float}):
        return np.array(labels)
    present = [item for item in labels if item not in (None, "")]
    if present and all(type(item) in (int, float) or item in _INFINITE for item in present):
        return np.array([np.nan if item in (None, "") else float(item) for item in labels])
    return np.array([str(item) for item in labels], object)


def describe(setting: dict[str, Any]) -> str:
    """One line for a setting, from its labels."""
    parts = [
        str(value) if key in ("problem", "method") else f"{key}={_short(value)}"
        for key, value in setting.items()
        if value != ""
    ]
    return ", ".join(parts) or "defaults"


def _short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
