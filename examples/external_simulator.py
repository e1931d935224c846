"""The lightest heat sink that stays under 55 °C, with a program as the simulator.

Stop it at any time and run it again: it goes on from heat_sink.jsonl.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import fastpso

PROGRAM = [sys.executable, str(Path(__file__).parent / "programs" / "heat_sink.py")]
BOUNDS = {"fins": fastpso.Integer(4, 30), "thickness": (0.5, 3), "height": (10, 60)}


def simulate(design):
    with tempfile.TemporaryDirectory() as folder:  # its own, since several run at once
        Path(folder, "design.json").write_text(json.dumps(design), "utf-8")
        command = [*PROGRAM, "design.json", "results.json"]
        done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
        if done.returncode:
            raise RuntimeError(done.stderr.strip())
        found = json.loads(Path(folder, "results.json").read_text("utf-8"))
    temperature = found["temperature"]
    return fastpso.Outcome(found["mass"], inequalities=[temperature - 55], temperature=temperature)


if __name__ == "__main__":
    result = fastpso.minimize(
        simulate,
        BOUNDS,
        method="auto",
        max_evals=120,
        workers=2,
        log="heat_sink.jsonl",
        on_error="skip",
        timeout=60,
        seed=1,
    )
    print(f"{result.fun:.1f} g with {result.params}")
    print(result.message)
