"""`fastpso report`."""

from pathlib import Path
from typing import Annotated

import typer

from fastpso.cli.output import check_output
from fastpso.common import files


def command(
    store: Annotated[Path, typer.Argument(help="The folder that a sweep has written.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The page; by default STORE.html.")
    ] = None,
) -> None:
    """Write one self-contained HTML page of a study's tables and plots.

    \b
    Example:
      fastpso report results -o results.html
    """
    from fastpso.cli.studies.report import render
    from fastpso.sweeps.storage.store import load_store

    study, manifest = load_store(store)
    folder = store.resolve()
    output = output or folder.with_name(f"{folder.name}.html")
    if output.resolve().parent == folder and not output.name.startswith("_"):
        raise ValueError(
            f"--output {output} is inside the store, where Parquet readers would take it for "
            "results: put it elsewhere, or begin its name with _"
        )
    check_output(output)
    files.write_output(output, render(study, manifest, folder.name).encode("utf-8"))
    print(output)
