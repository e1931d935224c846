"""`fastpso reproduce`."""

import collections
from collections.abc import Iterable
from typing import Annotated, Any

import typer

from fastpso.cli import options
from fastpso.cli.output import print_json, print_table
from fastpso.common import checks
from fastpso.measurements.reproduction import studies
from fastpso.measurements.reproduction.verdicts import PERCENTAGES


def command(
    study: Annotated[
        list[str] | None, typer.Argument(help=f"{', '.join(studies.names())}; by default all.")
    ] = None,
    quick: Annotated[
        bool,
        typer.Option("--quick", help=f"{studies.QUICK_RUNS} runs each, without the longest rows."),
    ] = False,
    seed: Annotated[int, typer.Option(help="Another seed gives an independent repeat.")] = 1,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    as_json: options.Json = False,
) -> None:
    """Rerun published experiments, and print published beside measured with a verdict.

    Example: fastpso reproduce panek --quick
    """
    from fastpso.measurements.reproduction.measuring import Experiment
    from fastpso.solving.options import Execution

    chosen = [studies.load(name, quick) for name in dict.fromkeys(study or studies.names())]
    seed = checks.integer("--seed", seed)
    Execution(backend=backend, threads=threads)
    checks.require("pandas", "sweep")
    report: dict[str, Any] = {}
    try:
        for each in chosen:
            tables: dict[str, list[dict[str, Any]]] = {}
            entry = report[each.name] = {"title": each.title, "notes": each.notes, "tables": tables}
            if not as_json:
                print(f"== {each.name}: {each.title}\n\n{each.notes}")
            experiment = Experiment(each, seed, backend=backend, threads=threads)
            for title in each.tables:
                rows = tables[title] = []
                try:
                    for row in experiment.rows(title):
                        rows.append(row)
                finally:
                    if not as_json:
                        print_table([_as_text(row) for row in rows], f"\n{title}")
            entry["verdicts"] = counts = _tally(row for rows in tables.values() for row in rows)
            if not as_json:
                print(f"\n{each.name}: {', '.join(f'{k} {n}' for k, n in counts.items())}\n")
    finally:
        if as_json:
            print_json({"quick": quick, "seed": seed, "studies": report})


def _tally(rows: Iterable[dict[str, Any]]) -> dict[str, int]:
    return dict(collections.Counter(row["verdict"] for row in rows if row["verdict"]).most_common())


def _as_text(row: dict[str, Any]) -> dict[str, Any]:
    """A measured figure gets one digit more than the published one."""
    mantissa = (row["published"] or "").split(" ")[0].partition("e")[0]
    digits = max(4, 1 + len(mantissa.replace(".", "").lstrip("<>-0")))
    numbers = {key: row[key] for key in ("measured", "shifted") if row[key] is not None}
    unit = " %" if row["statistic"] in PERCENTAGES else ""
    return {
        **row,
        "statistic": row["statistic"].replace("_", " ") + unit,
        **{key: f"{number:.{digits}g}".replace("nan", "none") for key, number in numbers.items()},
    }
