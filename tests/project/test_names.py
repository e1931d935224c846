"""What a bare `import fastpso` offers."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import fastpso


def test_dir_lists_every_public_name():
    assert set(fastpso.__all__) <= set(dir(fastpso))
    assert all(hasattr(fastpso, name) for name in dir(fastpso))


def test_the_result_of_minimize_many_is_exported():
    assert isinstance(fastpso.minimize_many(lambda x, c: x[0], [(0, 1)], [1]), fastpso.Fits)


@pytest.mark.parametrize("name", ["sweeps.merge", "compat.scipy.differential_evolution"])
def test_packages_need_no_import_of_their_own(name):
    subprocess.run([sys.executable, "-c", f"import fastpso; fastpso.{name}"], check=True)


def test_the_oldest_typer_allowed_works_with_the_current_click():
    """Before 0.18, Typer with Click 8.5 passes None for a missing argument."""
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    needs = {each.name: each for each in map(Requirement, project["project"]["dependencies"])}
    assert "0.17.4" not in needs["typer"].specifier


def test_a_subclass_does_not_replace_a_built_in_method():
    with pytest.warns(UserWarning, match="still means the built-in"):

        class Mine(fastpso.methods.DE):
            name = "pso"

    def run(method):
        options = {"method": method, "seed": 1, "max_iter": 5}
        return fastpso.minimize(lambda x: x @ x, [(-1, 1)] * 3, **options).fun

    assert run("pso") == run(fastpso.methods.PSO()) != run(Mine()) == run("de")
