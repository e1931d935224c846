"""`fastpso list`."""

import dataclasses
import functools
import inspect
from typing import Annotated, Any

import typer

from fastpso import problems
from fastpso.cli import options
from fastpso.cli.output import print_json, print_table
from fastpso.common import checks
from fastpso.methods.base import REGISTRY


def command(
    kind: Annotated[
        str | None,
        typer.Argument(
            help="methods, problems, pareto-methods, pareto-problems, or a method's name for more."
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the methods, their parameters and the built-in problems.

    Example: fastpso list pso
    """
    makers: dict[str, Any] = {
        "methods": _methods,
        "problems": _problems,
        "pareto-methods": functools.partial(_methods, pareto=True),
        "pareto-problems": functools.partial(_problems, pareto=True),
    }
    if kind is None:
        tables = {name: make() for name, make in makers.items()}
    elif checks.one_of("list", kind, [*makers, *REGISTRY]) in makers:
        tables = {kind: makers[kind]()}
    else:
        tables = {"parameters": _parameters(kind)}
    if as_json:
        print_json(tables)
        return
    for number, (title, rows) in enumerate(tables.items()):
        print_table(rows, "\n" * bool(number) + title.capitalize().replace("-", " "), digits=10)
    if kind in REGISTRY:
        for family in REGISTRY[kind].__mro__[:-1]:
            print(f"\n{inspect.getdoc(family)}")


def _methods(pareto: bool = False) -> list[dict[str, Any]]:
    return [
        {"name": name, "class": kind.__name__, "about": (kind.__doc__ or "").partition("\n")[0]}
        for name, kind in REGISTRY.items()
        if kind.finds_front == pareto
    ]


def _parameters(name: str) -> list[dict[str, Any]]:
    method = REGISTRY[name]()
    return [
        {"name": field.name, "default": repr(getattr(method, field.name))}
        for field in dataclasses.fields(method)
    ]


def _problems(pareto: bool = False) -> list[dict[str, Any]]:
    found = {name: problems.get(name) for name in problems.names(pareto)}
    return [
        {
            "name": name,
            "dims": p.dims,
            "constrained": bool(p.constraints),
        }
        | ({"objectives": p.objectives} if pareto else {"optimum": p.optimum})
        for name, p in found.items()
    ]
