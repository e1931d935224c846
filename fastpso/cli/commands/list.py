"""`fastpso list`."""

import dataclasses
import inspect
from typing import Annotated, Any

import typer

from fastpso import checks, methods, problems
from fastpso.cli import options
from fastpso.cli.output import print_json, print_table
from fastpso.methods.base import REGISTRY


def command(
    kind: Annotated[
        str | None,
        typer.Argument(help="methods, problems, or a method's name to see its parameters."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the methods, their parameters and the built-in problems.

    Example: fastpso list pso
    """
    makers = {"methods": _methods, "problems": _problems}
    if kind is None:
        tables = {name: make() for name, make in makers.items()}
    elif checks.one_of("list", kind, [*makers, *methods.names()]) in makers:
        tables = {kind: makers[kind]()}
    else:
        tables = {"parameters": _parameters(kind)}
    if as_json:
        print_json(tables)
        return
    for number, (title, rows) in enumerate(tables.items()):
        print_table(rows, "\n" * bool(number) + title.capitalize(), digits=10)
    if kind in REGISTRY:
        for family in REGISTRY[kind].__mro__[:-1]:
            print(f"\n{inspect.getdoc(family)}")


def _methods() -> list[dict[str, Any]]:
    return [
        {"name": name, "class": kind.__name__, "about": (kind.__doc__ or "").partition("\n")[0]}
        for name, kind in REGISTRY.items()
    ]


def _parameters(name: str) -> list[dict[str, Any]]:
    method = REGISTRY[name]()
    return [
        {"name": field.name, "default": repr(getattr(method, field.name))}
        for field in dataclasses.fields(method)
    ]


def _problems() -> list[dict[str, Any]]:
    found = {name: problems.get(name) for name in problems.names()}
    return [
        {"name": name, "dims": p.dims, "constrained": bool(p.constraints), "optimum": p.optimum}
        for name, p in found.items()
    ]
