"""Draws the chart of docs/performance.md from the output of `fastpso bench --json`.

fastpso bench --peers --json > peers.json
fastpso bench --grid --json > grid.json
python bench/chart.py peers.json grid.json -o docs/images/performance.png
"""

import argparse
import json
from pathlib import Path

import numpy as np
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from fastpso.measurements.speed.comparisons import GRID_GOAL


def draw_peers(axes, rows):
    job = ("function", "dims", "particles")
    rows = [row for row in rows if all(row[key] == rows[0][key] for key in job)]
    rows.sort(key=lambda row: -row["seconds"])
    colours = ["#2166ac" if row["library"].startswith("fastpso") else "#b0b0b0" for row in rows]
    bars = axes.barh([r["library"] for r in rows], [r["seconds"] for r in rows], color=colours)
    text = "{seconds:.3g} s ({times_slower:.1f}x), median value {median_value:.3g}"
    axes.bar_label(bars, [text.format(**row) for row in rows], padding=4)
    axes.set_xlim(0, 1.5 * rows[0]["seconds"])
    title = "{runs} runs, {particles} particles, {iterations:,} iterations, {dims}-D {function}"
    axes.set(title=title.format(**rows[0]), xlabel="CPU seconds on one core")
    axes.spines[["top", "right"]].set_visible(False)


def draw_grid(axes, rows):
    cells = {
        (
            f"{row['function'].replace('_', ' ')}, {row['topology']}",
            f"{row['dims']:,}-D\n{row['particles']:,}",
        ): row
        for row in rows
    }
    lines, columns = (list(dict.fromkeys(keys)) for keys in zip(*cells, strict=True))
    speedups = np.full((len(lines), len(columns)), np.nan)
    for (line, column), row in cells.items():
        place, text = (lines.index(line), columns.index(column)), f"{row['speedup']:.1f}"
        if row["goal_applies"]:
            speedups[place] = row["speedup"]
        else:
            text += f" ({row['share_of_peak']:.0%})"
        axes.text(*place[::-1], text, ha="center", va="center")
    axes.set_facecolor("#dddddd")
    goal = np.log2(GRID_GOAL)
    scale = TwoSlopeNorm(goal, goal - 5, goal + 5)
    axes.imshow(np.log2(speedups), cmap="RdBu", norm=scale, aspect="auto")
    axes.set_xticks(range(len(columns)), columns)
    axes.set_yticks(range(len(lines)), lines)
    title = (
        f"Speed-up over the fastest peer (red: under {GRID_GOAL}x)\n"
        f"Grey: {GRID_GOAL}x is past the core's peak, whose share is in brackets"
    )
    axes.set(title=title, xlabel="dimensions and particles")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("reports", nargs="+", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    arguments = parser.parse_args()
    report = {k: v for path in arguments.reports for k, v in json.loads(path.read_bytes()).items()}
    known = (("peers", draw_peers, 2.8), ("grid", draw_grid, 5))
    panels = [(draw, report[name], height) for name, draw, height in known if report.get(name)]
    if not panels:
        parser.error("the reports hold neither a --peers nor a --grid table")
    heights = [height for *_, height in panels]
    figure = Figure(figsize=(9, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for part, (draw, rows, _) in zip(parts, panels, strict=True):
        draw(part.subplots(), rows)
    figure.suptitle("{processor}, {compiled_for}".format(**report["hardware"]), fontsize="medium")
    figure.savefig(arguments.output, dpi=110)


if __name__ == "__main__":
    main()
