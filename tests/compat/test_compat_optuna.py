"""`SwarmSampler` inside Optuna, with the conformance tests that Optuna ships."""

import math
import pickle

import numpy as np
import optuna
import pytest
from optuna.testing import pytest_samplers

import fastpso
from fastpso.compat.optuna import SwarmSampler

from support.asktell_cases import SAMPLES, drive

optuna.logging.set_verbosity(optuna.logging.ERROR)


class TestConformance(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.SingleOnlySamplerTestCase,
):
    @pytest.fixture(params=["pso", "surrogate"])
    def sampler(self, request):
        # So few particles that the swarm moves within these short studies.
        return lambda: SwarmSampler(request.param, particles=3, seed=1)


def bowl(trial):
    return sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in "xyz")


def mixed(trial):
    return (
        (math.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 4) ** 2
        + (math.log2(trial.suggest_int("width", 1, 1024, log=True)) - 3) ** 2
        + (trial.suggest_int("depth", 1, 21, step=2) - 7) ** 2 / 10
        + (trial.suggest_float("share", 0, 1, step=0.1) - 0.3) ** 2
        + (trial.suggest_categorical("kind", ["a", None, 3.5]) is not None)
    )


def studied(objective, trials, direction="minimize", sampler=None, **options):
    study = optuna.create_study(direction=direction, sampler=sampler or SwarmSampler(seed=1))
    study.optimize(objective, trials, **options)
    return study


def parameters(study):
    return [trial.params for trial in study.trials]


@pytest.mark.parametrize("method", ["pso", "abc"])
def test_its_trials_are_the_points_of_an_optimizer(method):
    study = studied(bowl, 100, sampler=SwarmSampler(method, seed=1))
    points = [list(each.values()) for each in parameters(study)]
    asked = []
    optimizer = fastpso.Optimizer([(-5, 5)] * 3, method, particles=12, seed=1, x0=points[0])
    drive(optimizer, lambda x: asked.extend(x.tolist()) or ((x - 1) ** 2).sum(axis=1), steps=30)
    assert points == asked[:100]


def test_it_beats_random_search_on_mixed_parameters(monkeypatch):
    drawn, draw = [], SwarmSampler.sample_independent

    def counted(self, study, trial, *more):
        drawn.append(trial.number)
        return draw(self, study, trial, *more)

    monkeypatch.setattr(SwarmSampler, "sample_independent", counted)
    ours, random = (
        [studied(mixed, 150, sampler=kind(seed=seed)).best_value for seed in range(5)]
        for kind in (SwarmSampler, optuna.samplers.RandomSampler)
    )
    assert np.median(ours) < np.median(random) / 3
    assert set(drawn) == {0}, "Optuna replaced a proposal that was off the grid"


def test_maximize_mirrors_minimize():
    flipped = studied(lambda trial: -bowl(trial), 60, "maximize")
    assert parameters(flipped) == parameters(studied(bowl, 60))


def test_pruned_and_failed_trials_do_not_stop_it():
    def fragile(trial):
        if trial.number % 7 == 0:
            raise OSError
        value = bowl(trial)
        trial.report(-100, 0)
        if trial.params["x"] < 0:
            raise optuna.TrialPruned
        return math.nan if trial.number % 11 == 0 else value

    study = studied(fragile, 400, catch=OSError)
    assert {trial.state.name for trial in study.trials} == {"COMPLETE", "PRUNED", "FAIL"}
    assert study.best_value < 0.05


def test_an_enqueued_trial_draws_the_swarm_to_where_it_really_was():
    def needle(trial):
        return 0.0 if trial.suggest_float("x", 0, 1000) == 900 else 1 + trial.params["x"]

    study = studied(needle, 3, sampler=SwarmSampler(fastpso.methods.PSO(topology="star"), seed=1))
    study.enqueue_trial({"x": 900})
    study.optimize(needle, 300)
    assert min(abs(trial.params["x"] - 900) for trial in study.trials[-60:]) < 1


def test_under_hyperband_all_brackets_share_one_swarm():
    def staged(trial):
        trial.report(value := bowl(trial), 1)
        trial.should_prune()
        return value

    pruner = optuna.pruners.HyperbandPruner(1, 27)
    study = optuna.create_study(sampler=SwarmSampler(seed=1), pruner=pruner)
    study.optimize(staged, 40)
    assert parameters(study) == parameters(studied(bowl, 40))


def test_one_sampler_serves_study_after_study():
    sampler = SwarmSampler(seed=1)
    for objective in (bowl, lambda trial: -bowl(trial)):
        study = optuna.create_study(study_name="same", sampler=sampler)
        study.optimize(objective, 30)
        assert parameters(study) == parameters(studied(objective, 30))


def test_a_stored_sampler_opens():
    stored = pickle.loads((SAMPLES.parent / "adapters" / "optuna-v1.pickle").read_bytes())
    fresh = SwarmSampler(fastpso.methods.PSO(w=(0.9, 0.4)), particles=5, n_trials=20, seed=3)
    assert parameters(studied(bowl, 20, sampler=stored)) == parameters(
        studied(bowl, 20, sampler=fresh)
    )


def test_constraints():
    def fenced(trial):
        value = bowl(trial)
        trial.set_constraint("x", trial.params["x"] + 1)
        return value

    best = studied(fenced, 400).best_trial
    assert best.params["x"] <= -1 and best.value == pytest.approx(4, abs=0.2)


def test_threads():
    study = studied(bowl, 300, n_jobs=4)
    assert study.best_value < 0.1
    assert len(study.get_trials(states=[optuna.trial.TrialState.COMPLETE])) == 300


def test_a_late_result_still_counts():
    def with_a_straggler(sampler):
        study = studied(bowl, 5, sampler=sampler)
        late = study.ask()
        bowl(late)
        study.optimize(bowl, 30)
        return study, late

    (told, late), (untold, _) = (with_a_straggler(SwarmSampler(seed=1)) for _ in range(2))
    told.tell(late, -1)
    for study in (told, untold):
        study.optimize(bowl, 300)

    def distance(study):
        return min(math.dist(p.values(), late.params.values()) for p in parameters(study)[36:])

    assert distance(told) < distance(untold) / 3


def test_a_study_reloaded_from_sqlite_goes_on_unchanged(tmp_path):
    place = {"storage": f"sqlite:///{tmp_path}/study.db", "study_name": "kept"}
    sampler = SwarmSampler(particles=4, seed=1)
    optuna.create_study(sampler=sampler, **place).optimize(mixed, 7)
    for again in (SwarmSampler(particles=4, seed=1), pickle.loads(pickle.dumps(sampler))):
        study = optuna.load_study(sampler=again, **place)
        study.optimize(mixed, 4)
    assert parameters(study) == parameters(studied(mixed, 15, sampler=sampler))


def test_it_goes_on_from_the_best_after_the_planned_trials():
    study = studied(bowl, 60, sampler=SwarmSampler("lshade", n_trials=50, seed=1))
    assert study.trials[50].value == min(trial.value for trial in study.trials[:50])


@pytest.mark.parametrize("options", [{"method": "tpe"}, {"particles": 0}, {"n_trials": 0}])
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        SwarmSampler(**options)


def surrogate(seed=1):
    return SwarmSampler("surrogate", seed=seed)


def test_the_surrogate_beats_tpe_on_mixed_parameters():
    ours, theirs = (
        [studied(mixed, 60, sampler=kind(seed=seed)).best_value for seed in range(3)]
        for kind in (surrogate, optuna.samplers.TPESampler)
    )
    assert np.median(ours) < np.median(theirs) / 3


def test_the_surrogate_learns_from_any_samplers_trials_and_survives_lost_ones():
    def fragile(trial):
        trial.suggest_float("x", -5, 5)
        if trial.number % 5 == 0:
            raise optuna.TrialPruned
        return -bowl(trial)

    study = studied(fragile, 30, "maximize", optuna.samplers.RandomSampler(1))
    study.sampler = pickle.loads(pickle.dumps(surrogate()))
    study.enqueue_trial({"y": 4})
    study.optimize(fragile, 12)
    assert study.best_value > -0.01


def test_the_surrogate_models_constraints_under_threads():
    def fenced(trial):
        value = bowl(trial)
        trial.set_constraint("x", trial.params["x"] + 1)
        return value

    best = studied(fenced, 70, sampler=surrogate(), n_jobs=3).best_trial
    assert best.params["x"] <= -1 and best.value == pytest.approx(4, abs=0.01)


def test_two_surrogates_on_one_study_do_not_repeat_a_running_trial():
    study, points = studied(bowl, 12, sampler=surrogate()), []
    for _ in range(3):
        study.sampler = surrogate()
        bowl(trial := study.ask())
        points.append(tuple(trial.params.values()))
    assert len(set(points)) == 3
