"""Tries a job on a card before it is trusted with it."""

import dataclasses

from fastpso.backends import cpu
from fastpso.backends.cuda.card import Card
from fastpso.backends.cuda.programs import block_shape, kernel_text
from fastpso.backends.cuda.scheduler import prepare, run
from fastpso.backends.job import UNLIMITED, Job, Outcome
from fastpso.backends.watch import Watch
from fastpso.errors import CompileError

_TRIAL_RUNS = 3
_TRIAL_ITERATIONS = 4


def objection(card: Card, job: Job, watch: Watch) -> str | None:
    """Why the card should not have the job, or None."""
    try:
        prepare(card, job, watch)
        shape = block_shape(job, card.shared_bytes)
        key = (kernel_text(job, shape), shape.team)
        if key not in card.agreements:
            card.agreements[key] = _agrees_with_cpu(card, job)
    except (CompileError, MemoryError, RuntimeError) as error:  # CuPy's errors are RuntimeErrors
        return f"{card.name} cannot run the job: {error}"
    if not card.agreements[key]:
        return f"{card.name} disagreed with the CPU in a short trial (see `fastpso doctor`)"
    return None


def _agrees_with_cpu(card: Card, job: Job) -> bool:
    limits = {"max_iter": _TRIAL_ITERATIONS, "max_evals": UNLIMITED, "target": float("nan")}
    # The best point alone can be the same by luck, so every member is compared.
    values = job.values | limits | {"reports_population": True}
    trial = dataclasses.replace(job, values=values, rows=min(job.rows, _TRIAL_RUNS))
    on_cpu, on_card = Outcome.blank(trial), Outcome.blank(trial)
    cpu.run(trial, on_cpu, Watch(), threads=1)
    run(card, trial, on_card, Watch(keep_population=True))
    pairs = zip(on_cpu.buffers().values(), on_card.buffers().values(), strict=True)
    return all(one.tobytes() == other.tobytes() for one, other in pairs)
