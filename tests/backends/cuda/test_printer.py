"""Corners of the kernel subset that no method uses yet mean the same on a GPU as in Python."""

from types import SimpleNamespace

import numpy as np

from fastpso.backends import cuda
from fastpso.backends.launch import RawResults
from fastpso.backends.watch import Watch
from fastpso.objectives.functions import Evaluator

from support.internals import make_request, sphere

SLOTS = 70
# Expressions in integers a and b, each with its expected value where that differs from Python's.
OPERATIONS = {
    "a // b": "a // (b or 1)",
    "a % b": "a % (b or 1)",
    "i64(a) // b + i64(a) % b": "a // (b or 1) + a % (b or 1)",
    "u32(a) // u32(b) + u32(a) % u32(b)": "sum(divmod(a % 2**32, b % 2**32 or 1))",
    "a >> (b + 32)": "a >> b % 32",
    "u32(a) << b": "(a << b % 32) % 2**32",
    "(u64(a) >> 40) ^ 5": "(a % 2**64 >> 40) ^ 5",
    "abs(a) - ~b - -a": None,
    "((a > 0) ^ (b > 0)) + ((a > 1) & (b > 1))": None,
    "min(float(a), NAN) + max(float(b), NAN)": "a + b",
    "(2.5, -INFINITY, 4.0)[a % 3]": "(2.5, -np.inf, 4.0)[a % 3]",
    "rint(a / 2) + floor(b / 3) + int(a / 4)": "round(a / 2) + b // 3 + int(a / 4)",
    "max(a, -2147483648)": None,
}


def values_from(device, text, seed=0):
    """What an objective kernel gives the slots of the first population."""
    request = make_request(sphere, [(0, 1)], particles=SLOTS, max_iter=0)
    launch = request.launch(Evaluator("cpu-simd", text, np.empty(0), {"scratch_rows": 1}))
    launch.values.update(reports_population=True, seed=seed)
    raw = RawResults.blank(launch)
    cuda.run(device, launch, raw, Watch(keep_population=True))
    return raw.population[0, :, 1].tolist()


def test_operators(device):
    choice = "".join(
        f"        if s.seed == {k}:\n            s.x[1, i] = float({text})\n"
        for k, text in enumerate(OPERATIONS)
    )
    head = (
        "def objective(s):\n    for i in each(s.span):\n        a, b = i // 5 - 7, i % 5 * 3 - 6\n"
    )
    pairs = [{"a": i // 5 - 7, "b": i % 5 * 3 - 6, "np": np} for i in range(SLOTS)]
    for k, (text, meaning) in enumerate(OPERATIONS.items()):
        assert values_from(device, head + choice, k) == [eval(meaning or text, p) for p in pairs], (
            text
        )


EFFECTS = """
def bump(s):
    for i in each(s.span):
        s.scratch[0, s.span - 1 - i] += float(i)
    new = 3
    for i in each(s.span):
        new += int(s.scratch[0, i])
    return new

def objective(s):
    signed = s.scratch[0, 0] + bump(s) - 2 * s.scratch[0, 0]
    signed += bump(s) if s.span < 0 else 1
    while s.scratch[0, 1] < 200 and bump(s) > 0:
        s.scratch[0, 2] = s.scratch[0, 1] - bump(s) + s.scratch[0, 3]
    for k in range(int(s.scratch[0, s.span - 2])):
        signed += bump(s)
    for i in each(s.span):
        s.x[1, i] = s.scratch[0, i] + signed
"""


def test_calls_with_effects_run_in_pythons_order_and_only_where_python_runs_them(device):
    python = {"each": range}
    exec(EFFECTS, python)
    state = SimpleNamespace(span=SLOTS, scratch=np.zeros((1, SLOTS)), x=np.zeros((2, SLOTS)))
    python["objective"](state)
    assert values_from(device, EFFECTS) == state.x[1].tolist()
