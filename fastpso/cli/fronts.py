"""The output of `fastpso run` for a problem with several objectives."""

import csv
import io
from pathlib import Path
from typing import Any

import numpy as np

from fastpso.cli.output import print_fields, print_json, shown_point
from fastpso.common import checks, files
from fastpso.front import Front

_REPORTED = ("x", "params", "fun", "violation", "run", "success", "message", "nit", "nfev", "seed")


def parse_goals(text: str) -> list[bool]:
    goals = [word.strip().lower() for word in text.split(",")]
    return [checks.one_of("entry of --goals", goal, ("min", "max")) == "max" for goal in goals]


def write_csv(front: Front, path: Path) -> None:
    def cell(value: Any) -> Any:
        return " ".join(map(str, value)) if isinstance(value, np.ndarray) else str(value)

    columns, text = front.columns(), io.StringIO()
    rows = zip(*(map(cell, column) for column in columns.values()), strict=True)
    csv.writer(text).writerows([list(columns), *rows])
    files.write_output(path, text.getvalue().encode("utf-8"))


def show_front(front: Front, reference: Any, output: Path | None, as_json: bool) -> None:
    if output is not None:
        write_csv(front, output)
    if reference is None and front.success:
        reference = front.reference
    volumes = front.hypervolume(reference)
    chosen = front.compromise() if front.success else None
    if as_json:
        fields = {
            name: getattr(front, name) for name in (*_REPORTED, "failures", "method", "engine")
        }
        picked = chosen and chosen._asdict()
        print_json({**fields, "reference": reference, "hypervolume": volumes, "compromise": picked})
        return
    where = f", written to {output}" if output else "; --output FILE.csv writes them"
    lines = {"front": f"{len(front):,} points{where}"}
    if chosen:
        ranges = zip(front.fun.min(axis=0), front.fun.max(axis=0), strict=True)
        lines |= {f"f{k}": f"{low:.6g} to {high:.6g}" for k, (low, high) in enumerate(ranges)}
        over = f" (the median of {len(volumes):,} runs)" * (len(volumes) > 1)
        lines["volume"] = f"{np.median(volumes):.6g}{over}, up to {shown_point(reference)}"
        lines["compromise"] = shown_point(chosen.fun)
        lines["at"] = shown_point(chosen.x, chosen.params)
    lines |= {"message": front.message, "method": front.method, "nfev": f"{front.nfev:,}"}
    print_fields({**lines, "seed": str(front.seed), "engine": front.engine})
