"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import inspect
import re
from pathlib import Path

import pytest

import fastpso
from fastpso.kernels import methods as kernel_methods
from fastpso.methods import base

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    page: re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S) for page in PAGES
}


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLES[page]], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    names = {"__name__": "__main__" if page.name == "costly.md" else "example"}
    for number, example in enumerate(EXAMPLES[page]):
        script = tmp_path / f"example_{number}.py"  # the front end reads the source from its file
        script.write_text(example, "utf-8")
        exec(compile(example, script, "exec"), names)
    if page.name in ("README.md", "tutorial.md", "architecture.md"):
        shown = re.findall(r"```text\n(.*?)```", page.read_text("utf-8"), re.S)
        assert capsys.readouterr().out.split() == "".join(shown).split()


def test_the_readme_shows_the_example_that_it_names():
    script = (ROOT / "examples" / "solar_battery.py").read_text("utf-8")
    assert script.endswith(EXAMPLES[ROOT / "README.md"][0])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    names = [*fastpso.__all__, *inspect.signature(fastpso.minimize).parameters]
    assert [name for name in names if f"`{name}`" not in reference] == ["__version__"]


def test_the_walk_through_adds_a_working_method(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    kernel, parameters = re.findall(
        r"```py\n(.*?)```", page.partition("## Adding a method")[2], re.S
    )
    assert (kernel + parameters).count("\n") < 60
    (tmp_path / "bare_bones.py").write_text(kernel, "utf-8")
    monkeypatch.setattr(kernel_methods, "__path__", [*kernel_methods.__path__, str(tmp_path)])
    monkeypatch.setattr(base, "REGISTRY", dict(base.REGISTRY))
    exec(parameters, {"__name__": __name__})

    result = fastpso.minimize(fastpso.problems.get("g06"), method="bare_bones", runs=5, seed=1)
    assert result.success and result.fun == pytest.approx(-6961.814, rel=1e-2)
