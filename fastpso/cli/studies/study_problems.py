"""What a study's file says is to be solved: its problems, their size, bounds and constraints."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastpso import problems
from fastpso.cli.parsing import count_numbers, fit_bounds, parse_bounds
from fastpso.cli.studies.toml_text import as_list, as_text
from fastpso.cli.user_code import Loader
from fastpso.common import checks
from fastpso.problems import Problem
from fastpso.variables import Choice


def load_problems(study: dict[str, Any], folder: Path) -> None:
    """Replaces the keys that describe problems, in `study` and its grid, by `sweep`'s arguments."""
    grid = study["grid"]
    entries = [grid] if isinstance(grid, dict) else grid
    _check_places(study, entries)
    dims, shift, bounds = study.pop("dims", None), study.pop("shift", None), study.get("bounds")
    if dims is not None:
        dims = checks.integer("dims", dims, 1)
    elif bounds is not None and not _is_one_for_all(bounds):
        dims = count_numbers(_variables(bounds))
    loader = Loader()
    loaded: dict[str, Any] = {}

    def function(target: str) -> Callable[..., Any]:
        file, _, name = target.rpartition(":")
        if not file.endswith(".py"):
            raise ValueError(f'a function is named as "file.py:name", not {target!r}')
        return loader.load(str(folder / file), name)

    def problem(target: Any) -> Any:
        if as_text("problem", target) in loaded:
            return loaded[target]
        if ":" not in target and not target.endswith(".py"):
            plain = (dims, shift, bounds) == (
                None,
                None,
                None,
            )  # a bare name, as the grid may set dims
            return loaded.setdefault(target, target if plain else problems.get(target, dims, shift))
        if shift is not None:
            raise ValueError(f"shift = {shift} applies only to built-in problems, not to {target}")
        return loaded.setdefault(target, function(target))

    for entry in (entry for entry in entries if "problem" in entry):
        named = entry["problem"]
        entry["problem"] = list(map(problem, named)) if entry is grid else problem(named)
    if "problem" in study:
        study["fun"] = problem(study.pop("problem"))
    dims = _size(loaded, dims)
    if bounds is not None:
        study["bounds"] = fit_bounds(_variables(bounds), dims, dashes="")
    if "constraints" in study:
        named = as_list(study["constraints"])
        study["constraints"] = [function(as_text("constraints", name)) for name in named]


def _check_places(study: dict[str, Any], entries: list[dict[str, Any]]) -> None:
    if any("dims" in entry for entry in entries) and study.keys() & {"dims", "shift", "bounds"}:
        raise ValueError("with dims in the grid, no dims, shift or bounds can be given above it")
    if "problem" not in study and not all("problem" in entry for entry in entries):
        raise ValueError('the key problem is missing: give a name, or "file.py:function"')
    if "problem" in study and isinstance(study["grid"], dict) and "problem" in study["grid"]:
        raise ValueError("problem stands both above and below the line [grid]: keep one")


def _size(loaded: dict[str, Any], dims: int | None) -> int | None:
    """`dims` if it is given, or else the problems' own."""
    sizes = {name: each.dims for name, each in loaded.items() if isinstance(each, Problem)}
    if dims is None:
        return max(sizes.values(), default=None)
    if sizes and len(sizes) == len(loaded) and dims not in sizes.values():
        name, size = sizes.popitem()
        warnings.warn(f"{name} keeps its own {size} variables, not {dims}", stacklevel=1)
    return dims


def _is_one_for_all(bounds: Any) -> bool:
    """True of [0, 1] and "int:0:9", but not of [[0, 1]], which is a list of one variable."""
    if isinstance(bounds, str):
        return "," not in bounds and "=" not in bounds
    return bool(bounds) and all(isinstance(end, int | float) for end in as_list(bounds))


def _variables(bounds: Any) -> Any:
    if isinstance(bounds, dict):
        return {name: _named_variable(name, entry) for name, entry in bounds.items()}
    if isinstance(bounds, str):
        return parse_bounds(bounds)
    entries = [bounds] if _is_one_for_all(bounds) else as_list(bounds)
    if all(isinstance(entry, str) for entry in entries):
        return parse_bounds(",".join(entries)) if entries else []
    parsed = [parse_bounds(entry) if isinstance(entry, str) else [entry] for entry in entries]
    if any(isinstance(each, dict) for each in parsed):
        raise ValueError("to name the variables, give them in a [bounds] table")
    return [variable for each in parsed for variable in each]


def _named_variable(name: str, entry: Any) -> Any:
    """A pair of numbers, text as for --bounds, or a list of options that are not all numbers."""
    if isinstance(entry, str):
        return parse_bounds(f"{name}={entry}")[name]
    if isinstance(entry, list) and any(isinstance(each, str | bool) for each in entry):
        return Choice(None if each == "none" else each for each in entry)
    return entry
