"""Writes the samples of saved optimizers and adapters that tests/data/ lacks for this version.

    python tools/make_checkpoint_samples.py

Run it after adding a method or a migration. Samples that exist are never rewritten: they stand for
what users have stored.
"""

import json
import pickle
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from fastpso.asktell.checkpoint import current_version
from fastpso.compat.optuna import SwarmSampler
from fastpso.compat.pygmo import Algorithm
from fastpso.methods import PSO

from support.asktell_cases import SAMPLES, drive_sample, sample_optimizers, snapshot


def write_adapters() -> None:
    method = PSO(w=(0.9, 0.4))
    adapters = {
        "optuna": SwarmSampler(method, particles=5, n_trials=20, seed=3),
        "pygmo": Algorithm(5, method, seed=3),
    }
    for name, adapter in adapters.items():
        path = SAMPLES.parent / "adapters" / f"{name}-v{adapter.__getstate__()['version']}.pickle"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(pickle.dumps(adapter))
            print(path)


def write_optimizers() -> None:
    folder = SAMPLES / f"v{current_version()}"
    folder.mkdir(parents=True, exist_ok=True)
    record = folder / "expected.json"
    expected = json.loads(record.read_bytes()) if record.exists() else {}
    for name, make in sample_optimizers().items():
        if name not in expected:
            optimizer = drive_sample(make(), name, steps=9)
            expected[name] = snapshot(optimizer)
            if name.endswith(".pickle"):
                (folder / name).write_bytes(pickle.dumps(optimizer))
            else:
                optimizer.save(folder / name)
            print(folder / name)
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in expected.items())
    record.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    write_optimizers()
    write_adapters()
