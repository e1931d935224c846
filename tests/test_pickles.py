"""Results and problem definitions that an earlier release pickled still open, whole.

Pickles name the modules and attributes of their classes, so this fails if one of those moves.
"""

import pickle
from pathlib import Path

import numpy as np
import pytest

import fastpso

SAMPLE = Path(__file__).parent / "data" / "objects-v1.pickle"


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(SAMPLE.read_bytes())


def test_results_keep_their_numbers_and_names(stored):
    result, front, fits = stored["result"], stored["front"], stored["fits"]
    assert result.fun == pytest.approx(0.001) and len(result.history) == 2
    assert result.params["depth"] == 4 and result.params["order"].tolist() == [0, 1, 2, 3]
    assert str(stored["summary"]) == str(result.summary())
    assert len(front) == 6 and front.fun.sum(axis=1) == pytest.approx(1)
    assert fits.fun == pytest.approx([1.001, 2.001]) and fits.params[1]["unit"] is None
    assert stored["explanation"].engine == "cpu-simd"


def test_a_study_keeps_its_runs(stored):
    study = stored["study"]
    assert study.runs.w.tolist() == [0.5, 0.5, 0.7, 0.7]
    assert study.runs.fun.tolist() == pytest.approx([0.001] * 4)


def test_definitions_can_be_solved(stored):
    assert stored["method"] == fastpso.methods.PSO(w=0.6)
    result = fastpso.minimize(stored["problem"], method=stored["method"], runs=5, seed=1)
    assert result.fun == pytest.approx(-6961.814, rel=1e-2)
    result = fastpso.minimize(lambda p: -p["depth"], stored["bounds"], seed=1, max_iter=20)
    assert result.params["depth"] == 5
    result = fastpso.minimize(np.prod, [(-1, 1)] * 2, constraints=stored["equal"], seed=1)
    assert abs(result.x.sum()) <= 1e-3


def test_optimizers_go_on(stored):
    assert stored["optimizer"].ask()[0].keys() == stored["bounds"].keys()
    swarm = stored["pyswarms"]
    assert swarm.cost_history == pytest.approx([0.00875779398] * 5)
    swarm.optimize(lambda x: (x**2).sum(axis=1), 5, verbose=False)
    assert len(swarm.cost_history) == 10
