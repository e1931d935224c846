"""`fastpso sweep`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from fastpso.cli import options
from fastpso.cli.output import stdout_kept_for_json
from fastpso.common import checks


def command(
    study: Annotated[Path, typer.Argument(help="A TOML file, such as examples/study.toml.")],
    store: Annotated[
        Path | None, typer.Option(help="The folder for the results, in place of the file's.")
    ] = None,
    threads: options.Threads = None,
    scheduler: Annotated[
        str | None, typer.Option(help="The address of a Dask scheduler to do the work.")
    ] = None,
    max_time: Annotated[
        float | None, typer.Option(help="Stop after these seconds; run again to resume.")
    ] = None,
    extend: Annotated[
        bool, typer.Option("--extend", help="Add the file's further runs or settings to the store.")
    ] = False,
    force_resume: Annotated[
        bool,
        typer.Option("--force-resume", help="Add to a store of other code, data or versions."),
    ] = False,
    progress: Annotated[
        bool | None,
        typer.Option("--progress/--no-progress", help="By default, shown in a terminal."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Run the sweep that a TOML file describes, or what is missing of it.

    \b
    Examples:
      fastpso sweep examples/study.toml --store results
      fastpso sweep larger.toml --store results --extend
      fastpso report results
    """
    from fastpso.cli.studies.printing import show_study
    from fastpso.cli.studies.study_file import read_study
    from fastpso.sweeps import sweep

    given = {"store": store, "threads": threads, "max_time": max_time, "extend": extend or None}
    with stdout_kept_for_json(as_json), contextlib.ExitStack() as stack:
        arguments = read_study(study)
        arguments.update({name: value for name, value in given.items() if value is not None})
        if scheduler:
            client = checks.require("distributed", "dask").Client(scheduler, set_as_default=False)
            arguments["executor"] = stack.enter_context(client)
        try:
            done = sweep(**arguments, force_resume=force_resume, progress=progress)
        except KeyboardInterrupt:
            print(
                f"Finished runs are in {arguments['store']}; run again to go on.", file=sys.stderr
            )
            raise
    show_study(done, arguments["store"], as_json)
