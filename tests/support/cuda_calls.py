"""A small call, and ways to spoil the emulated device."""

import fastpso

from support.internals import rastrigin

BOX = [(-5.12, 5.12)] * 3


def solve(fun=rastrigin, **options):
    return fastpso.minimize(fun, BOX, **{"backend": "cuda", "seed": 1, "max_iter": 10, **options})


def same_runs(result, **options):
    return result.runs.x.tobytes() == solve(backend="cpu", **options).runs.x.tobytes()


def unfused(text):
    return text.replace("return ::fma(a, b, c);", "return a * b + c;")
