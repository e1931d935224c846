"""`fastpso sweep`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from fastpso import checks
from fastpso.cli import options
from fastpso.cli.output import print_json, print_table, stdout_kept_for_json

_SHOWN = 5
_HIDDEN = ("runs", "q1", "q3", "mean", "std", "success_low", "success_high")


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
        float | None, typer.Option(help="Stop after these seconds; the same command goes on.")
    ] = None,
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
      fastpso report results
    """
    from fastpso.cli.studies.study_file import read_study
    from fastpso.sweeps import sweep

    given = {"store": store, "threads": threads, "max_time": max_time}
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
    (_show_json if as_json else _show_text)(done, arguments["store"])


def _show_json(study: Any, store: Path) -> None:
    print_json(
        {
            "store": str(store),
            "seed": study.seed,
            "best": study.best.reset_index().to_dict("records"),
            "summary": study.summary().reset_index().to_dict("records"),
        }
    )


def _show_text(study: Any, store: Path) -> None:
    from fastpso.sweeps.statistics import describe_troubles

    summary, troubles = study.summary(), study._troubles()
    shown = np.concatenate([study._standing.best_first(s)[:_SHOWN] for s in study._problems()])
    table = summary.iloc[shown].drop(columns=[*_HIDDEN, *(k for k in troubles if not troubles[k])])
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    print_table(rows, "The best settings first:", digits=4)
    counts = f"{summary['runs'].sum():,} runs of {len(summary):,} settings"
    print(f"\n{', '.join(filter(None, [counts, describe_troubles(troubles)]))}; seed {study.seed}")
    print(f"Stored in {store}. For all tables and plots: fastpso report {store}")
