"""Saving and loading an `Optimizer`."""

import copy
import io
import json
import os
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpso
from fastpso import Choice, Integer, Optimizer
from fastpso.asktell import checkpoint
from fastpso.backends.cpu import jit

from support.asktell_cases import (
    SAMPLES,
    assert_same_result,
    bumpy,
    drive,
    drive_sample,
    optimizer_for,
    sample_optimizers,
    snapshot,
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.state"


def rewrite(path, change):
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].item())
    change(header, arrays)
    with path.open("wb") as file:
        np.savez(file, **{**arrays, "header": np.array(json.dumps(header).encode())})


@pytest.mark.parametrize("method", fastpso.methods.names())
def test_every_method_continues_with_the_same_bits(method):
    optimizer, twin = optimizer_for(method), optimizer_for(method)
    for step in range(8):
        expected = twin.ask()
        if step % 2:
            optimizer.ask()
        optimizer = pickle.loads(pickle.dumps(optimizer))
        if not step % 2:
            assert optimizer.ask().tobytes() == expected.tobytes()
        optimizer.tell(bumpy(expected))
        twin.tell(bumpy(expected))
    assert_same_result(drive(optimizer).result, drive(twin).result)


@settings(max_examples=15)
@given(st.integers(0, 12), st.integers(0, 2**128), st.integers(3, 11))
def test_every_argument_survives(steps, seed, particles):
    method = fastpso.methods.PSO(
        w=fastpso.methods.Schedule(np.float32(0.9), 0.4, "quadratic"),
        topology=np.roll(np.eye(particles, dtype=bool), 1, axis=0),
        penalty=np.inf,
    )
    optimizer = Optimizer(
        [(0.1, 0.7), Integer(-2.5, 9), Choice([0.1, 0.3, 7])],
        method,
        seed=seed,
        x0=[0.2, 1, 7],
        max_evals=10 * particles + 1,
        patience=8,
        maximize=True,
        inequalities=1,
        equalities=2,
        equality_tol=[0.3, 2],
        dtype="float32",
    )

    def advance(run, steps):
        asked = []
        while len(asked) < steps and not run.done:
            asked.append(x := run.ask())
            run.tell(bumpy(x), x[:, 1] - 5, x[:, :2] - 0.3)
        return [x.tobytes() for x in asked]

    advance(optimizer, steps)
    loaded = copy.deepcopy(optimizer)
    assert advance(loaded, 99) == advance(optimizer, 99)
    assert_same_result(loaded.result, optimizer.result)


def test_a_file_remembers_whether_points_were_asked_for(path):
    optimizer = drive(optimizer_for("pso", seed=None), steps=3)
    optimizer.save(path)
    with pytest.raises(RuntimeError, match="call ask"):
        Optimizer.load(path).tell(np.zeros(32))
    values = bumpy(optimizer.ask())
    optimizer.save(str(path))
    loaded = Optimizer.load(str(path))
    loaded.tell(values)
    assert_same_result(drive(loaded).result, drive(optimizer).result)
    assert os.listdir(path.parent) == [path.name]


def test_a_failed_save_keeps_the_earlier_file(path, monkeypatch):
    optimizer = drive(optimizer_for("pso"), steps=2)
    optimizer.save(path)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*run\.state"):
        drive(optimizer).save(path)
    assert Optimizer.load(path).result.nfev == 64
    assert os.listdir(path.parent) == [path.name]


def test_other_and_damaged_files_are_refused(path):
    optimizer_for("pso").save(path)
    whole, other = path.read_bytes(), io.BytesIO()
    np.savez(other, header=np.array([print], object))
    flipped = whole[:200] + bytes([whole[200] ^ 1]) + whole[201:]
    for data in (b"", b"text", whole[:-50], flipped, other.getvalue(), pickle.dumps([1])):
        path.write_bytes(data)
        with pytest.raises(ValueError, match=r"run\.state is not a saved Optimizer"):
            Optimizer.load(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header, arrays: header.update(version=999), "version 999.*upgrade fastpso"),
        (lambda header, arrays: header["scalars"].pop("step"), "differs in step"),
        (lambda header, arrays: header["scalars"].update(step=0.5), "differs in step"),
        (lambda header, arrays: arrays.update(v=arrays["v"][:1]), "differs in v"),
        (lambda header, arrays: arrays.update(speed=arrays.pop("v")), "differs in speed, v"),
    ],
)
def test_a_state_that_does_not_fit_is_refused(path, change, message):
    optimizer_for("pso").save(path)
    rewrite(path, change)
    with pytest.raises(ValueError, match=message):
        Optimizer.load(path)


def test_migrations_apply_to_older_files_only(path, monkeypatch):
    optimizer = drive(optimizer_for("pso"), steps=3)
    optimizer.save(path)
    rewrite(path, lambda header, arrays: arrays.update(speed=arrays.pop("v")))

    def rename(saved):
        saved.state["v"] = saved.state.pop("speed")

    monkeypatch.setattr(checkpoint, "MIGRATIONS", [*checkpoint.MIGRATIONS, rename])
    Optimizer.load(path).save(path)
    assert_same_result(drive(Optimizer.load(path)).result, drive(optimizer).result)


def recorded(version):
    return json.loads((SAMPLES / f"v{version}" / "expected.json").read_text())


def test_the_present_version_has_a_sample_of_every_method():
    assert recorded(checkpoint.current_version()).keys() == sample_optimizers().keys(), (
        "run tools/make_checkpoint_samples.py"
    )


@pytest.mark.parametrize(
    "sample",
    sorted(path for path in SAMPLES.glob("*/*") if path.suffix != ".json"),
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_stored_samples_open_whole_and_run_to_their_end(sample):
    """If a change to a kernel fails this, add to checkpoint.MIGRATIONS; never remake a sample."""
    pickled = sample.suffix == ".pickle"
    optimizer = pickle.loads(sample.read_bytes()) if pickled else Optimizer.load(sample)
    expected = recorded(sample.parent.name.removeprefix("v"))[sample.name]
    assert snapshot(optimizer) == expected
    result = drive_sample(optimizer, sample.name).result
    assert result.nit == 30 and result.nfev > expected["nfev"]
    if "front" in sample.name:
        assert result.fun[0, 0] <= expected["fun"][0][0]
        return
    sign = -1 if result.maximize else 1
    assert (result.violation, sign * result.fun) <= (expected["violation"], sign * expected["fun"])
    assert result.fun == bumpy(result.x)


def test_a_default_swarm_of_version_1_goes_on_with_its_random_links(path):
    numbers = {"w": 0.76, "c1": 0.8, "c2": 0.95, "neighbours": 6}
    method = fastpso.methods.PSO(topology="adaptive_random", restart=25, **numbers)
    optimizer = drive(optimizer_for(method), steps=3)
    optimizer.save(path)

    def as_version_1(header, arrays):
        header["version"] = 1
        left_out = dict.fromkeys([*numbers, "topology"])
        header["arguments"]["method"]["with"].update(left_out, restart="auto")
        del arrays["offsets"]

    rewrite(path, as_version_1)
    assert_same_result(drive(Optimizer.load(path)).result, drive(optimizer).result)


@pytest.mark.parametrize("saved_on, opened_on", [(8, 16), (16, 8)])
def test_a_file_opens_on_a_processor_with_other_lanes(monkeypatch, path, saved_on, opened_on):
    monkeypatch.setattr(jit, "lane_count", lambda _: saved_on)
    optimizer = drive(optimizer_for("pso", particles=20, dtype="float32"), steps=3)
    optimizer.save(path)
    monkeypatch.setattr(jit, "lane_count", lambda _: opened_on)
    assert_same_result(drive(Optimizer.load(path)).result, drive(optimizer).result)
