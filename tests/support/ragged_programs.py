"""Seeded random programs on arrays whose length depends on the point, for comparing with NumPy.

`program(seed)` is the source of a module with `f(x)`, for four numbers in [-3, 3]. The arrays' axes
are equally long, or of length 1, so that mixing them up raises no error. Each step is tried on real
arrays, and dropped if NumPy rejects it.
"""

import random
import warnings

import numpy as np

SHAPES = [(4,), (5,), (4, 4), (4, 4), (5, 5), (4, 4, 4), (5, 1), (4, 1, 4)]

# `whole` has a fixed shape and `first` is its first column. {k} is a coordinate.
SELECTIONS = """
    whole[first > x[{k}] / 2]; whole[first < x[{k}]]; whole[: 1 + int(abs(x[{k}]))]
    whole[int(abs(x[{k}])) :]; whole[whole > x[{k}] / 2]; whole[np.flatnonzero(first < x[{k}])]
    whole[::-1][first > x[{k}] / 2]; whole[-1 - int(abs(x[{k}])) :]
"""
# {a} and {b} are such arrays, {axis} is one of a's axes and {n} a small count.
STEPS = """
    {a}[{a} > x[{k}]]; {a}[{b} < x[{k}]]; {a}[{a}.sum(-1) > 0]; {a}[{a}[:, 0] > x[{k}]]
    {a}[{n}:]; {a}[:{n}]; {a}[:-{n}]; {a}[-{n}:]; {a}[:, 0]; {a}[:, ::-1]; {a}[:, None]; {a}[0]
    {a}[-1]; {a}[{n}]; {a}[-1, 0]; {a}[:, {n}:]; {a}[:, [0, -1]]; {a}[:, [0, 0], [0, -1]]
    {a}[1:, -1]; {a}[0, [0, -1]]; {a}[:, 0, None, [0, -1]]; {a}[:, :, None]; {a}[: int(x[{k}])]
    {a}[:, first > 0]; {a}[:, int(x[{k}])]; {a}[int(x[{k}])]; {a}[..., 0]; {a}.T; {a}.ravel()
    whole[({a} > 0).astype(int)]; first[({a} > 0) * 2]; whole[{a} > 0]; whole[:, ({a} > 0) * 1]
    whole[: len({a})] * {a}; whole[({a} > 0) * 1, 0]; np.take(first, ({a} > 0) * 2)
    {a} * x[{k}] + {b}; {a} - first; {a} * whole[0]; {a} - whole[:1]; {a} - {a}[0]; {a} * whole
    np.where({a} > x[{k}], {a}, {b}); np.where({a} > 0, first, 1); np.clip({a}, x[{k}], 3)
    {a} > {b}; np.maximum({a}, {b}[:, :1]); {a} - {a}.mean(0); {a} - {a}.max(); {a} / len({b})
    {a}.sum({axis}); {a}.min({axis}); {a}.mean({axis}); {a}.prod({axis}); {a}.var({axis})
    {a}.sum({axis}, keepdims=True); {a} - {a}.max({axis}, keepdims=True); {a}.argmax({axis})
    {a}.argmin(); ({a} > 0).any({axis}); ({a} > 0).all({axis}); np.count_nonzero({a} > 0, {axis})
    np.cumsum({a}); np.cumsum({a}, {axis}); np.cumprod({a}, {axis}); np.diff({a}, axis={axis})
    np.maximum.accumulate({a}, {axis}); np.linalg.norm({a}, axis={axis}); np.linalg.norm({a})
    np.sort({a}, {axis}); np.argsort({a}, kind='stable'); np.median({a}); np.median({a}, {axis})
    np.percentile({a}, 30); np.ptp({a}, {axis}); np.nanmean({a}, {axis}); np.average({a}, {axis})
    np.flatnonzero({a} > 0); np.nonzero({a} > 0)[-1]; np.argwhere({a} > 0); np.sum({a}, (0, -1))
    np.concatenate([{a}, {b}]); np.append({a}, x[{k}]); np.hstack([{a}, {b}]); np.unique({a})
    {a} @ first; {a} @ whole; {a} @ {b}; first @ {a}; np.dot({a}, whole); np.dot({a}, {b})
    np.interp({a}, [-1, 0, 2], x[:3]); np.searchsorted([-1, 0, 2], {a}); np.polyval(x, {a})
    np.zeros_like({a}) + first; np.full({a}.shape, x[{k}]); np.ones(len({a})) * {a}; {a}.size
    np.arange(len({a})) * {a}; np.isin({a}, [0, 1]); np.trapezoid({a}, axis={axis}); sum({a})
    np.array([np.sum(row) for row in {a}]); np.array({a}.tolist()); {a}.reshape(-1); {a}.flatten()
    np.round({a}, 1); np.squeeze({a}); np.flip({a}, {axis}); np.roll({a}, 1, {axis}); max({a})
"""
# {new} is a copy of a.
WRITES = """
    {new}[{new} < x[{k}]] = 0.5; {new}[{b} > 0] *= 2; {new}[{a} > 0] = {b}[{a} > 0]; {new} += {b}
    {new}[{a}[:, 0] > 0] = first; {new}[{a}[:, 0] > 0] = x[{k}]; {new}[0] = x[{k}]; {new} *= first
    {new}[-1] += 1; {new}[{n}, 0] = 2; {new}[:, 0] = x[{k}]; {new}[{n}:] = 0; {new}[0] = whole[0]
    {new}[{a} > 0] = first; {new}[{a}.sum(-1) > 0] = 1; {new}[{a} > 0] = {a}[{a} > 0] * 2
"""
# {new} is a copy of `whole`.
SCATTERS = """
    {new}[: len({a})] = {a}; {new}[: len({a})] += {a}; {new}[({a} > 0) * 2] = x[{k}]
    {new}[{a} > 0] = 1; {new}[np.flatnonzero(first > x[{k}])] = whole[first > x[{k}]] * 2
    {new}[first > x[{k}]] = whole[0]; {new}[whole > x[{k}]] = -whole[whole > x[{k}]]
    {new}[:, : len({a})] = x[{k}]; {new}[0, : len({a})] = {a}; {new}[-len({a}) :] = first
    {new}[np.arange(len({a}))] = {a}; {new}[np.arange(len({a})), 0] = {a}; {new}[: len({a})] = 1
"""

HEADER = """
import numpy as np

def reading(values):
    # Each place has its own weight, so one wrong cell shows.
    if np.ndim(values) == 0:
        return values * 1.0
    total = 0.1 * values.ndim + 0.01 * len(values)
    while values.ndim > 1:
        values = (values * np.cos(np.arange(values.shape[-1]))).sum(-1)
    return total + np.sum(values * np.cumsum(np.ones_like(values, float)))
"""


def _rules(text):
    return [rule.strip() for line in text.strip().splitlines() for rule in line.split(";")]


def _step(rng, names, count):
    """The line that makes the next variable."""
    a, b = f"v{max(count - rng.choice([1, 1, 2]), 0)}", f"v{rng.randrange(count)}"
    group = rng.choice([SELECTIONS, *[STEPS] * 6, WRITES, SCATTERS])
    start = {WRITES: "{new} = {a} * 1.0; ", SCATTERS: "{new} = whole * 1.0; "}.get(group)
    rule = (start or "{new} = ") + rng.choice(_rules(group))
    axis, k, n = rng.randrange(np.ndim(names[a]) or 1), rng.randrange(4), rng.randint(1, 2)
    return rule.format(a=a, b=b, new=f"v{count}", axis=axis, k=k, n=n)


def program(seed: int) -> str:
    rng = random.Random(seed)
    data = np.random.default_rng(seed).normal(0, 1.5, rng.choice(SHAPES))
    # Eighths keep the arithmetic exact, so that at whole points no tie hangs on rounding.
    header = f"{HEADER}\nDATA = np.array({(np.rint(8 * data) / 8).tolist()})\n"
    # At this point most selections keep every row, so steps that need them all are tried too.
    names = {"x": np.array([-9.0, 0.0, 3.0, 1.0])}
    start = [
        f"whole = DATA - x[{rng.randrange(1, 4)}] / 4",
        "first = whole.reshape(len(whole), -1)[:, 0]",
    ]
    lines = [f"v0 = {rng.choice(_rules(SELECTIONS)).format(k=rng.randrange(4))}", "v1 = 1 - v0"]
    exec("\n".join([header, *start, *lines]), names)
    for _ in range(rng.randint(1, 2)):
        for _ in range(100):
            line = _step(rng, names, len(lines))
            try:
                with warnings.catch_warnings(action="error"):
                    exec(line, names)
            except (ValueError, IndexError, TypeError, AttributeError, ArithmeticError, Warning):
                continue
            lines.append(line)
            break
    result = " + ".join(f"reading(v{k})" for k in {0, 2, len(lines) - 1})
    lines = [*start, *lines, f"return {result}"]
    if seed % 2:  # an error that only the front end sees then gives a wrong value
        lines = ["try:", *(f"    {line}" for line in lines), "except Exception:", "    return -7.0"]
    return "\n    ".join([f"{header}\ndef f(x):", *lines]) + "\n"
