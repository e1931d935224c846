"""The arguments of `Optimizer` and of the adapters as plain data, and back."""

import dataclasses
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.kernels.problem import CHOICE, INTEGER, LOG, PERMUTATION
from fastpso.methods import Schedule
from fastpso.methods.base import REGISTRY, Method
from fastpso.space.box import Space
from fastpso.space.points import Part
from fastpso.variables import Choice, Integer, Log, Permutation

_PACK_VERSION = 1


def describe_space(space: Space) -> Any:
    """A list with an entry for each variable; with names, under "named" and beside each name."""
    starts = np.unique(space.block_starts()).tolist()
    parts = space.form.parts if space.form else [None] * len(starts)
    entries = [_variable(space, d, part) for d, part in zip(starts, parts, strict=True)]
    names = space.form and space.form.names
    return {"named": list(map(list, zip(names, entries, strict=True)))} if names else entries


def _variable(space: Space, d: int, part: Part | None) -> Any:
    kind, low, high = space.kinds[d], space.low[d].item(), space.high[d].item()
    if part and part.options:
        return {"options": part.options}
    if kind in (CHOICE, LOG):
        return {"choice" if kind == CHOICE else "log": space.choices[d].tolist()}
    if kind == PERMUTATION:
        return {"permutation": int(high + 0.5)}
    return {"integer": [low + 0.5, high - 0.5]} if kind == INTEGER else [low, high]


def check_storable(described: Any) -> None:
    """Files hold no code, so an option of a Choice must be plain data."""
    entries = (
        dict(described["named"]) if isinstance(described, dict) else dict(enumerate(described))
    )
    for name, entry in entries.items():
        for option in entry.get("options", ()) if isinstance(entry, dict) else ():
            if not _is_storable(option):
                raise TypeError(
                    f"bounds[{name!r}] has the option {checks.show(option)}, but only strings, "
                    "numbers, True, False, None and tuples of those can be saved: choose among "
                    "names, and look the objects up"
                )


def _is_storable(option: Any) -> bool:
    if type(option) is tuple:
        return all(map(_is_storable, option))
    return option is None or type(option) in (str, int, float, bool)


def describe_method(method: Method) -> dict[str, Any]:
    """Defaults are written out too, since a later release may have others."""
    if type(method) not in REGISTRY.values():
        raise TypeError(
            "method must be one of the classes in fastpso.methods, so that it can be saved, "
            f"not a {type(method).__name__}"
        )
    given = (field.name for field in dataclasses.fields(method) if field.init)
    return {"method": method.name, "with": {name: _plain(getattr(method, name)) for name in given}}


def _plain(value: Any) -> Any:
    if isinstance(value, Schedule):
        return {"schedule": _plain(dataclasses.astuple(value))}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def rebuild(value: Any) -> Any:
    """The argument that a piece of plain data describes."""
    match value:
        case list():
            return tuple(map(rebuild, value))
        case {"named": entries}:
            return {name: rebuild(entry) for name, entry in entries}
        case {"choice": values} | {"options": values}:
            return Choice(map(rebuild, values))
        case {"log": ends}:
            return Log(*ends)
        case {"permutation": size}:
            return Permutation(size)
        case {"integer": limits}:
            return Integer(*limits)
        case {"schedule": parts}:
            return Schedule(*parts)
        case {"method": name, "with": parameters}:
            method = REGISTRY[checks.one_of("method", name, REGISTRY)]
            return method(**{key: rebuild(item) for key, item in parameters.items()})
    return value


def pack(method: Method, **numbers: int | None) -> dict[str, Any]:
    """What an adapter puts in a pickle."""
    return {"version": _PACK_VERSION, "method": describe_method(method), **numbers}


def unpack(state: dict[str, Any]) -> dict[str, Any]:
    if state["version"] > _PACK_VERSION:
        raise ValueError(
            f"the pickle has format version {state['version']}; this release reads up to version "
            f"{_PACK_VERSION}, so upgrade fastpso"
        )
    return {name: rebuild(value) for name, value in state.items() if name != "version"}
