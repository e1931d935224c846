"""Turns a study's TOML file into the arguments of `sweep`."""

import inspect
from pathlib import Path
from typing import Any

import numpy as np

from fastpso.cli.studies.settings_csv import read_settings
from fastpso.cli.studies.study_problems import load_problems
from fastpso.cli.studies.toml_text import as_list, as_text, read_toml
from fastpso.common import checks
from fastpso.sweeps import sweep
from fastpso.sweeps.design import grid_keys
from fastpso.sweeps.grid import MOST_SETTINGS, parse_grid

_NOT_IN_FILES = ("fun", "executor", "force_resume", "progress", "others")
_KEYS = (
    *("problem", "dims", "shift"),
    *(name for name in inspect.signature(sweep).parameters if name not in _NOT_IN_FILES),
)
_PARAMETERS = set(grid_keys()) - set(_KEYS)
_FIXED = set(_KEYS) - set(grid_keys())


def read_study(path: Path) -> dict[str, Any]:
    """Paths in the file are relative to its folder."""
    study = read_toml(path)
    try:
        return _arguments(study, path)
    except (TypeError, ValueError) as error:
        error.add_note(f"This is in the study {path}.")
        raise


def _arguments(study: dict[str, Any], path: Path) -> dict[str, Any]:
    for key in study:
        if key in _PARAMETERS:
            raise ValueError(f"{key} is a parameter of a method: move it below the line [grid]")
        checks.one_of("key", key, _KEYS)
    if "grid" not in study:
        raise ValueError('the key grid is missing: add a [grid] table, or grid = "settings.csv"')
    folder = path.parent
    study["grid"] = _grid(study["grid"], folder)
    load_problems(study, folder)
    if "args" in study:
        study["args"] = tuple(map(_argument, as_list(study["args"])))
    if isinstance(study.get("seed"), float):  # TOML's 1e3 is a float, exact only up to 2**53
        study["seed"] = checks.integer("seed", study["seed"], 0, 2**53)
    store = Path(as_text("store", study.get("store", f"{path.stem}.study"))).expanduser()
    return {**study, "store": folder / store}


def _argument(value: Any) -> Any:
    try:
        return np.array(value) if isinstance(value, list) else value
    except ValueError:
        raise ValueError(
            f"a table in args needs rows of one length, not {checks.show(value)}"
        ) from None


def _grid(grid: Any, folder: Path) -> dict[str, list[Any]] | list[dict[str, Any]]:
    if isinstance(grid, str):
        return read_settings(folder / grid, _FIXED)
    if isinstance(grid, dict):
        return {key: _levels(key, values) for key, values in grid.items()}
    if not isinstance(grid, list) or not all(isinstance(table, dict) for table in grid):
        raise TypeError(
            f"grid must be a [grid] table, [[grid]] tables or a CSV file, not {checks.show(grid)}"
        )
    products = [parse_grid(_grid(table, folder)) for table in grid]
    size = sum(map(len, products))
    checks.fits_in_memory(f"{size:,} settings", 400 * size, "use one [grid] table, or fewer values")
    return [product[index] for product in products for index in range(len(product))]


def _levels(key: str, values: Any) -> list[Any]:
    if key in _FIXED:
        raise ValueError(f"{key} cannot vary in a sweep: move it above the line [grid]")
    if not isinstance(values, dict):
        return [None if value == "none" else value for value in as_list(values)]
    for name in values:
        checks.one_of(f"key of the range of {key}", name, ("from", "to", "count", "scale"))
    scale = checks.one_of(f"scale of {key}", values.get("scale", "linear"), ("linear", "log"))
    least = 0 if scale == "log" else -np.inf
    ends = [
        checks.real(f"{key}.{end}", values.get(end), least, above=True) for end in ("from", "to")
    ]
    count = checks.integer(f"{key}.count", values.get("count"), 2, MOST_SETTINGS // 100)
    spaced = (np.geomspace if scale == "log" else np.linspace)(ends[0], ends[1], count)
    # 0.7, not 0.7000000000000001: the same on every machine, and as a user would type it.
    return [float(f"{value:.12g}") for value in spaced]
