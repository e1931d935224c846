"""Seeded random programs on arrays of users' real sizes, for comparing with NumPy.

`program(seed)` is the source of a module with `f(x)`, for four numbers in [-3, 3]. With an odd seed
the data are whole numbers and every step is exact, so whole points give exact ties. Each step is
tried on real arrays, and dropped if NumPy rejects it.
"""

import random
import warnings

import numpy as np

# Past NumPy's buffer of 8,192 cells, and past 16-bit indices.
SHAPES = [
    *((8193,), (8760,), (8760, 1), (1, 8200), (1025, 8), (8, 1100), (9, 1, 1000), (4380, 2, 1)),
    *((65_537,), (100_000,), (66_000, 1), (257, 256), (3, 22_000), (1, 33_000, 2), (41, 40, 41)),
]
MOST_CELLS = 300_000

# {a} and {b} are arrays, {k} is a coordinate, {axis} one of a's axes and {n} a small count.
VIEWS = """
    {a}[..., None]; {a}[None]; {a}[:, None]; {a}.T; {a}[::-1]; {a}[..., ::-1]; {a}[{n}:]
    {a}[..., :-{n}]; {a}[::2]; {a}.ravel(); {a}.reshape(-1, 1); {a}.reshape(1, -1); {a}.squeeze()
    {a}.reshape(-1, {n}); {a}.reshape({n}, -1, 1); np.swapaxes({a}, 0, -1); {a}[..., 0]
    np.expand_dims({a}, {axis}); {a}[..., -1:]; np.moveaxis({a}, {axis}, 0); {a}.T.flatten()
    np.broadcast_to({a}[..., None], (*{a}.shape, 2)); np.atleast_2d({a}).T
    np.lib.stride_tricks.sliding_window_view({a}.ravel(), {n})
"""
MOVES = """
    np.roll({a}, {n}, {axis}); np.flip({a}, {axis}); np.concatenate([{a}, {b}], {axis})
    np.stack([{a}, {b}], -1); np.column_stack([{a}.ravel(), {b}.ravel()]); np.tile({a}, 2)
    np.repeat({a}, 2, {axis}); {a}[shuffled(len({a}))]; {a}.ravel()[shuffled({a}.size)[:, None]]
    np.take({a}, shuffled({a}.shape[{axis}]), {axis}); {a}[table({a}.shape) > 0]
    np.append({a}, x[{k}]); np.pad({a}, 1); np.delete({a}, {n}, {axis})
    {a}[int(abs(x[{k}])) :][: len({a}) - 3]; {a}.ravel()[(abs({b}) * 1000).astype(int) % {a}.size]
"""
ARITHMETIC = """
    {a} - x[{k}]; {a} * x[{k}] + {b}; abs({a} - {b}); np.maximum({a}, x[{k}]); -{a} / 2
    np.where({a} > x[{k}], {a}, {b}); ({a} >= {b}) * x[{k}]; np.clip({a}, -2, 1); np.sign({a})
    {a}[..., None] - x[:{n}]; {a}[:, None] * table(({n}, *{a}.shape[1:])); np.floor({a} / 2)
    np.diff({a}, axis={axis}); np.cumsum({a}, {axis}) / 64; np.maximum.accumulate({a}, {axis})
    {a}.sum({axis}); {a}.min({axis}); {a} - {a}.max({axis}, keepdims=True); {a} - {a}.min()
    {a}.argmax({axis}) / 8; ({a} <= x[{k}]).sum({axis}); {a} + {a}[{a} > x[{k}]].size / 1024
    {a} + np.argmin({b}) / 1024; np.sort({a}[..., :9], -1); np.count_nonzero({a}, {axis}) / 8
"""
PRODUCTS = """
    {a} @ table(({a}.shape[-1], {n})); table(({n}, len({a}))) @ {a}; {a} @ table({a}.shape[-1:])
    {a}[..., None] @ x[None, :{n}]; {a}.reshape(-1, {n}) @ x[:{n}].reshape({n}, 1); {a}.T @ {b}
    np.outer({a}, x[:{n}]); np.dot({a}, {b}.T); np.einsum('i...,i...->...', {a}, {b})
    np.convolve({a}.ravel(), x[:{n}], 'same'); np.tensordot({a}, x[:1], 0); np.kron({a}, x[:2])
"""
INEXACT = """
    np.tanh({a}); np.hypot({a}, {b}); np.exp(-({a} ** 2)); np.cos({a} * x[{k}]); {a}.mean({axis})
    np.linalg.norm({a}, axis={axis}); {a} - {a}.std({axis}, keepdims=True); np.tanh({a}) ** 3
    np.interp({a}, np.arange(-4.0, 5), table((9,))); np.polyval(x, np.sin({a})); abs({a} + 1j * {b})
"""
WRITES = """
    {new}[..., 0] = x[{k}]; {new}[{n}:] += {a}[:-{n}]; {new}[{new} < x[{k}]] = 0.5
    {new}[::2] *= x[{k}]; {new}[..., None][..., 0] -= {b}; {new}.T[-1] = {a}.T[0]
    {new}[int(x[{k}])] = 1.5; {new}[shuffled(len({a}))] = {a}; {new}[:] = {new}[::-1]
"""

HEADER = """
import numpy as np

def table(shape):
    values = np.random.default_rng(len(shape)).normal(0, 1.5, shape)
    return np.rint(values) if WHOLE else values

def shuffled(count):
    return np.random.default_rng(count).permutation(count)

def reading(values):
    # Each place has its own weight, so one wrong cell shows.
    return np.sum(values * np.cos(np.arange(values.size)).reshape(values.shape))
"""


def _rules(text):
    return [rule.strip() for line in text.strip().splitlines() for rule in line.split(";")]


def _is_usable(value, whole):
    if not isinstance(value, np.ndarray) or not value.ndim or not 0 < value.size <= MOST_CELLS:
        return False
    return np.abs(value).max() < (2**20 if whole else 2**10)


def program(seed: int) -> str:
    rng, whole = random.Random(seed), bool(seed % 2)
    shape = rng.choice(SHAPES)
    header = f"WHOLE = {whole}\n{HEADER}\nDATA = table({shape})\n"
    names = {"x": np.array([3.0, -3.0, 2.0, -2.0])}
    exec(header, names)
    groups = [VIEWS, VIEWS, MOVES, ARITHMETIC, PRODUCTS, WRITES, *([] if whole else [INEXACT])]
    lines = [f"v0 = DATA {rng.choice('-*')} x[{rng.randrange(4)}]"]
    exec(lines[0], names)
    steps = rng.randint(3, 7)
    while len(lines) < steps:
        # Mostly the latest array, so that steps build on one another.
        a, new = f"v{max(len(lines) - rng.choice([1, 1, 1, 2]), 0)}", f"v{len(lines)}"
        b = rng.choice([f"v{k}" for k in range(len(lines))] + ["DATA", f"{a}[::-1]"])
        group = rng.choice(groups)
        rule = rng.choice(_rules(group))
        rule = f"{{new}} = {{a}} * 1.0; {rule}" if group is WRITES else f"{{new}} = {rule}"
        axis, k, n = rng.randrange(names[a].ndim), rng.randrange(4), rng.randint(1, 4)
        line = rule.format(a=a, b=b, new=new, axis=axis, k=k, n=n)
        if _is_too_large(rule, eval(a, names), eval(b, names)):
            continue
        try:
            with warnings.catch_warnings(action="error"):
                exec(line, names)
        except (ValueError, IndexError, TypeError, RuntimeWarning):
            continue
        if _is_usable(names[new], whole):
            lines.append(line)
    result = " + ".join(f"reading(v{k})" for k in {len(lines) - 1, rng.randrange(len(lines))})
    return "\n    ".join([f"{header}\ndef f(x):", *lines, f"return {result}\n"])


def _is_too_large(rule, a, b):
    """Whether a step on two arrays might ask NumPy for gigabytes."""
    if "{b}" not in rule:
        return False
    if "@" in rule or "dot" in rule:
        axis = -1 if "dot" in rule else 0
        return a.size * b.size > MOST_CELLS * a.shape[axis] * b.shape[axis] or a.ndim + b.ndim > 4
    return a.shape != b.shape and (a.size * b.size > MOST_CELLS or "einsum" in rule)
