"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import inspect
import re
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pytest
from scipy import special, stats

import fastpso
from fastpso.backends import launch
from fastpso.frontend.library import registry
from fastpso.graph import primitives as g
from fastpso.graph.core import Graph
from fastpso.graph.primitives import special_functions
from fastpso.graph.primitives.functions import FUNCTIONS
from fastpso.kernels import methods as kernel_methods
from fastpso.methods import base

from support.comparing import assert_same, module_of
from support.graphs import coordinate, program_of, scores_of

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


def walk_through(heading):
    """The blocks of code that a section of the architecture page tells its reader to add."""
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    return re.findall(r"```py\n(.*?)```", page.split(f"## {heading}")[1].split("\n## ")[0], re.S)


def test_the_walk_through_adds_a_working_library_function():
    (handler,) = walk_through("Adding a library function")
    registry.load("scipy")
    with mock.patch.dict(registry.HANDLERS):
        exec(handler, {"Any": Any})
        assert_same(lambda x: stats.variation(np.outer(x + 4, [1, 2]), ddof=1).sum())


def test_the_walk_through_adds_a_working_math_function(monkeypatch):
    kernel, record = walk_through("Adding a math function")
    exprel = module_of(f"from fastpso.kernels.math import INFINITY, expm1\n{kernel}").exprel
    monkeypatch.setitem(launch._TEXT_NAMES, "exprel", exprel)  # as listing it in `math` does
    with mock.patch.dict(FUNCTIONS), Graph().opened():
        exec(record, dict(vars(special_functions)))
        program = program_of(g.call("exprel", coordinate(0)))
    points = np.array([[-2.0], [0.0], [1e-9], [1.5]])
    np.testing.assert_allclose(scores_of(program, points), special.exprel(points), 1e-14)


def test_the_walk_through_adds_a_working_method(tmp_path, monkeypatch):
    kernel, parameters = walk_through("Adding a method")
    assert (kernel + parameters).count("\n") < 60
    (tmp_path / "bare_bones.py").write_text(kernel, "utf-8")
    monkeypatch.setattr(kernel_methods, "__path__", [*kernel_methods.__path__, str(tmp_path)])
    monkeypatch.setattr(base, "REGISTRY", dict(base.REGISTRY))
    exec(parameters, {"__name__": __name__})

    result = fastpso.minimize(fastpso.problems.get("g06"), method="bare_bones", runs=5, seed=1)
    assert result.success and result.fun == pytest.approx(-6961.814, rel=1e-2)
