"""`fastpso merge`."""

from pathlib import Path
from typing import Annotated

import typer

from fastpso.cli import options


def command(
    stores: Annotated[list[Path], typer.Argument(help="The folders that sweeps have written.")],
    store: Annotated[
        Path,
        typer.Option(
            "--store", "--output", "-o", help="The folder for the result; runs already there stay."
        ),
    ],
    force: Annotated[
        bool, typer.Option("--force", help="Join stores of other code, data or versions.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Join stores, as from several machines, into one that holds each run once.

    \b
    Example:
      fastpso merge laptop cluster --store all
    """
    from fastpso.cli.studies.printing import show_study
    from fastpso.sweeps import merge

    show_study(merge(stores, store, force=force), store, as_json)
