"""What `fastpso sweep` and `fastpso merge` print of a study."""

from pathlib import Path

from fastpso.cli.output import print_json, print_table
from fastpso.sweeps.overview import leaders
from fastpso.sweeps.statistics import describe_troubles
from fastpso.sweeps.study import Study


def show_study(study: Study, store: Path, as_json: bool) -> None:
    if as_json:
        best, summary = (t.reset_index().to_dict("records") for t in (study.best, study.summary()))
        print_json({"store": str(store), "seed": study.seed, "best": best, "summary": summary})
        return
    table = leaders(study)
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    print_table(rows, "The best settings first:", digits=4)
    counts = f"{study._outline.rows:,} runs of {study._outline.settings:,} settings"
    troubles = describe_troubles(study._troubles())
    print(f"\n{', '.join(filter(None, [counts, troubles]))}; seed {study.seed}")
    print(f"Stored in {store}. For all tables and plots: fastpso report {store}")
