"""Seeded random programs that take decisions at exact ties, for comparing with Python.

Their arithmetic is what IEEE 754 or Python fixes to the last bit. Each decision compares a formula
at x with the same formula at round constants, which `POINTS` often equal, or rounds it, or divides
by the difference. A value that is one ulp off therefore changes the result.
"""

import random

import numpy as np

ROUND = [-3.0, -2.0, -1.0, -0.5, -0.1, 0.0, 0.1, 0.2, 0.3, 0.4, 0.45, 0.7, 1.0, 1.5, 2.0, 2.5, 3.0]
# {0} and {1} are formulas.
STEPS = """
    {0} + {1}; {0} - {1}; {0} * {1}; {0} / (1 + abs({1})); -{0}; 0.1 * {0}; {0} / 3; {0} + 0.2
    {0} ** 2; {0} ** 3; {0} ** 4; {0} ** 5; (0.3 + abs({0})) ** -2; (0.7 + abs({0})) ** -3
    math.pow({0}, 6); math.sqrt(abs({0})); abs({0}); min({0}, {1}); max({0}, 0.2); np.square({0})
    {0} % 0.5; {0} // 0.1; math.fmod({0}, 0.3); round({0}, 1); round(float({0}), 1); np.rint({0})
    math.floor(10 * {0}); math.ceil({0} / 0.1); int({0} * 10); math.copysign(0.3, {0})
    sum([float({0}), 0.4, float({1}), 0.1]); sum([0.1, {0}, 0.2, 1, float({1})])
    sum(float(v) * 0.1 for v in ({0}, {1}, 3)); math.fsum([{0}, 0.1, {1}, 0.3])
    statistics.fmean([{0}, {1}, 0.1]); statistics.mean([float({0}), float({1}), 0.1])
    np.sum([{0}, 0.4, {1}, 0.1]); np.mean([{0}, {1}, 0.3]); np.cumsum([{0}, 0.1, {1}])[-1]
    np.prod([{0}, 0.1, {1}]); np.clip({0}, -0.3, 0.7); math.radians({0}); np.degrees({0})
    np.polyval([0.1, 0.2, 0.3], {0}); np.median([{0}, {1}, 0.1, 0.2]); np.sign({0})
"""
# {0} is a formula of the point, and {1} is the same formula of constants.
DECISIONS = """
    {0} <= {1}; {0} < {1}; {0} == {1}; np.sign({0} - {1}); np.tanh(1 / np.float64({1} - {0}))
    np.isnan(np.sqrt({1} - {0})); min(1, 1e30 * max(0, {0} - {1})); math.floor({0} - {1}) % 3
    np.heaviside({0} - {1}, 0.5); np.isfinite(np.log(abs({0} - {1}))); np.argmax([{1}, {0}])
    np.searchsorted([{1}], {0}); np.digitize({0}, [{1}]); 2 if {0} > {1} else 1
    np.sign(np.cos(np.radians(90 * round(x[0])))); np.sin(np.pi * round(x[1])) > 0
"""


def _rules(text):
    return [rule.strip() for line in text.strip().splitlines() for rule in line.split(";")]


def _formula(rng, depth):
    if not depth:
        return rng.choice(["{p}[K]", "float({p}[K])"]).replace("K", str(rng.randrange(4)))
    parts = [_formula(rng, rng.randrange(depth)) for _ in range(2)]
    return "(" + rng.choice(_rules(STEPS)).format(*parts) + ")"


def program(seed: int) -> str:
    """The source of a module with `f(x)`, and `POINTS` at which to compare it."""
    rng = random.Random(seed)
    tie, terms, limits = [rng.choice(ROUND) for _ in range(4)], [], []
    for k in range(4):
        formula = _formula(rng, rng.randint(1, 3))
        limits.append(f"LIMIT{k} = {formula.format(p='TIE')}")
        decision = rng.choice(_rules(DECISIONS)).format(formula.format(p="x"), f"LIMIT{k}")
        terms.append(f"{1 + k / 7} * ({decision})")
    others = np.random.default_rng(seed).choice(ROUND, (14, 4))
    points = [tie, [3.0] * 4, *np.where(np.arange(56).reshape(14, 4) % 3, tie, others).tolist()]
    return "\n".join(
        [
            "import math, statistics, numpy as np",
            f"TIE, POINTS = np.array({tie}), np.array({points})",
            *limits,
            f"def f(x):\n    return {' + '.join(terms)}\n",
        ]
    )
