"""A stand-in for a simulator: `python heat_sink.py DESIGN.json RESULTS.json`. Lengths are in mm."""

import json
import math
import sys
from pathlib import Path

WIDTH, LENGTH, BASE = 80, 80, 4
POWER, AIR = 60, 25  # W, °C
CONDUCTIVITY, DENSITY = 0.2, 2.7e-3  # of aluminium: W/mm/K, g/mm³


def solve(fins, thickness, height):
    gap = (WIDTH - fins * thickness) / (fins - 1)
    if gap < 1:
        sys.exit(f"cannot mesh a gap of {gap:.2f} mm")
    transfer = 45e-6 * math.tanh(gap / 4) ** 2  # W/mm²/K; narrow gaps choke the flow
    decay = math.sqrt(2 * transfer / (CONDUCTIVITY * thickness))
    area = fins * 2 * LENGTH * math.tanh(decay * height) / decay + (fins - 1) * gap * LENGTH
    mass = DENSITY * LENGTH * (WIDTH * BASE + fins * thickness * height)
    return {"mass": mass, "temperature": AIR + POWER / (transfer * area)}


if __name__ == "__main__":
    design, results = map(Path, sys.argv[1:])
    results.write_text(json.dumps(solve(**json.loads(design.read_text("utf-8")))), "utf-8")
