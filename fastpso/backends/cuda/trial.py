"""Compares a few iterations of a job on a card and on the CPU, before the card is trusted."""

import dataclasses

from fastpso.backends import cpu
from fastpso.backends.cuda.card import Card
from fastpso.backends.cuda.programs import kernel_text
from fastpso.backends.cuda.scheduler import run
from fastpso.backends.cuda.shapes import Shape
from fastpso.backends.job import UNLIMITED, Job, Outcome
from fastpso.backends.watch import Watch

_TRIAL_RUNS = 3
_TRIAL_ITERATIONS = 4


def agrees_with_cpu(card: Card, job: Job, shape: Shape) -> bool:
    key = kernel_text(job, shape.placement), shape
    if key not in card.agreements:
        limits = {"max_iter": _TRIAL_ITERATIONS, "max_evals": UNLIMITED, "target": float("nan")}
        # The best point alone can be the same by luck, so every member is compared.
        values = job.values | limits | {"reports_population": True}
        trial = dataclasses.replace(job, values=values, rows=min(job.rows, _TRIAL_RUNS))
        on_cpu, on_card = Outcome.blank(trial), Outcome.blank(trial)
        cpu.run(trial, on_cpu, Watch(), threads=1)
        run(card, trial, on_card, Watch(keep_population=True), shape)
        pairs = zip(on_cpu.buffers().values(), on_card.buffers().values(), strict=True)
        card.agreements[key] = all(one.tobytes() == other.tobytes() for one, other in pairs)
    return card.agreements[key]
