"""Compares a few iterations of a launch on the GPU and the CPU, before the GPU is trusted."""

import dataclasses

from fastpso.backends import cpu
from fastpso.backends.cuda.device import Device
from fastpso.backends.cuda.programs import kernel_text
from fastpso.backends.cuda.scheduler import run
from fastpso.backends.cuda.shapes import Shape
from fastpso.backends.launch import UNLIMITED, Launch, RawResults
from fastpso.backends.watch import Watch

_TRIAL_RUNS = 3
_TRIAL_ITERATIONS = 4


def agrees_with_cpu(device: Device, launch: Launch, shape: Shape) -> bool:
    key = kernel_text(launch, shape.placement), shape
    if key not in device.agreements:
        limits = {"max_iter": _TRIAL_ITERATIONS, "max_evals": UNLIMITED, "target": float("nan")}
        # The best point alone can be the same by luck, so every member is compared.
        values = launch.values | limits | {"reports_population": True}
        trial = dataclasses.replace(launch, values=values, rows=min(launch.rows, _TRIAL_RUNS))
        on_cpu, on_device = RawResults.blank(trial), RawResults.blank(trial)
        cpu.run(trial, on_cpu, Watch(), threads=1)
        run(device, trial, on_device, Watch(keep_population=True), shape)
        pairs = zip(on_cpu.buffers().values(), on_device.buffers().values(), strict=True)
        device.agreements[key] = all(one.tobytes() == other.tobytes() for one, other in pairs)
    return device.agreements[key]
