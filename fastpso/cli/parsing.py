"""Turns the text of arguments into problems, bounds and methods."""

import ast
import contextlib
import dataclasses
from collections.abc import Iterable
from typing import Any

from fastpso import problems
from fastpso.cli import user_code
from fastpso.common import checks
from fastpso.methods.base import Method, as_method
from fastpso.problems import Problem
from fastpso.space.box import Space
from fastpso.variables import Binary, Choice, Integer, Log, Permutation

_WORDS = {"true": True, "false": False, "none": None, "inf": float("inf")}


def parse_value(text: str) -> Any:
    """A Python literal, such as 0.6 or the pair 0.9,0.4; anything else is a string."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return _WORDS.get(text.lower(), text)


def build_method(
    name: str,
    parameters: Iterable[str] | None,
    space: Space | None = None,
    finds_front: bool | None = False,
) -> Method:
    method = as_method(name, space, finds_front)
    allowed = [field.name for field in dataclasses.fields(method)]
    values = {}
    for parameter in parameters or ():
        key, equals, text = map(str.strip, parameter.partition("="))
        if not equals:
            raise ValueError(f"--param takes NAME=VALUE, not {parameter!r}")
        key = checks.one_of(f"parameter of {method.name}", key.replace("-", "_"), allowed)
        values[key] = parse_value(text)
    return type(method)(**values)


def _option(text: str) -> Any:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return _WORDS.get(text.lower(), text)


def _parse_variable(text: str) -> Any:
    kind, *parts = (part.strip() for part in text.split(":"))
    if kind == "choice" and all(parts):
        return Choice(map(_option, parts))
    if kind not in ("int", "log", "binary", "permutation"):
        kind, parts = "real", [kind, *parts]
    try:
        numbers = [float(part) for part in parts]
    except ValueError:
        kind, numbers = "unreadable", []
    match kind, numbers:
        case "real", [low, high]:
            return low, high
        case "int", [low, high]:
            return Integer(low, high)
        case "log", [low, high]:
            return Log(low, high)
        case "permutation", [size]:
            return Permutation(checks.integer("a permutation's size", size, 1))
        case "binary", []:
            return Binary()
    raise ValueError(
        "each of --bounds must be LOW:HIGH, log:LOW:HIGH, int:LOW:HIGH, choice:A:B:..., binary or "
        f"permutation:SIZE, not {text!r}"
    )


def parse_bounds(text: str) -> Any:
    """A list of variables, or a dict if they have names."""
    entries = text.split(",")
    named = [entry.partition("=") for entry in entries if "=" in entry.partition(":")[0]]
    if not named:
        return list(map(_parse_variable, entries))
    variables = {name.strip(): _parse_variable(rest) for name, _, rest in named}
    if len(variables) < len(entries):
        raise ValueError(f"--bounds must give each variable a name of its own, or none: {text!r}")
    return variables


def fit_bounds(variables: Any, dims: Any, dashes: str = "--") -> Any:
    """Repeats a single variable `dims` times. `dashes` prefixes option names in messages."""
    if dims is None:
        return variables
    dims = checks.integer(f"{dashes}dims", dims, 1, 2**24)
    if dims in (len(variables), count_numbers(variables)):
        return variables
    if count_numbers(variables) != 1 or isinstance(variables, dict):
        raise ValueError(f"{dashes}bounds has {len(variables)} entries for {dims} variables")
    return variables * dims


def count_numbers(variables: Any) -> int:
    entries = variables.values() if isinstance(variables, dict) else variables
    return sum(entry.size if isinstance(entry, Permutation) else 1 for entry in entries)


def load_problem(
    target: str, dims: int | None = None, bounds: str | None = None, shift: int | None = None
) -> Problem:
    """`target` is a built-in problem's name, or file.py:name."""
    file, _, name = target.rpartition(":")
    if target.endswith(".py"):
        raise ValueError(f"name the function too, as in {target}:objective")
    if not file:
        if dims is None and bounds and "," in bounds:
            dims = bounds.count(",") + 1
        found = problems.get(target, dims=dims, shift=shift)
    elif shift is not None:
        raise ValueError(f"--shift {shift} applies only to built-in problems")
    else:
        found = user_code.Loader().load(file, name)
    if not isinstance(found, Problem):
        if bounds is None:
            raise ValueError(f"{target} needs --bounds, as in --bounds -5:5 --dims 10")
        return Problem(found, fit_bounds(parse_bounds(bounds), dims), name=name)
    if dims not in (None, found.dims):
        raise ValueError(f"--dims is {dims}, but {target} has {found.dims} variables")
    if bounds is None:
        return found
    box = fit_bounds(parse_bounds(bounds), found.dims)
    return dataclasses.replace(found, bounds=box, optimum=None, best_x=None)
