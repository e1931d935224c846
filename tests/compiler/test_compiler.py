"""The kernel subset means what the same text means in Python, and the rest is refused."""

import numpy as np
import pytest

from fastpso.compiler.ir import KernelError

from support.kernel_runner import compile_kernel, elementwise

PAIRS = np.array([(a, b) for a in range(-9, 10) for b in (-4, -1, 1, 3, 7)]).T


@pytest.mark.parametrize(
    "expression",
    [
        "int(x) // int(y)",
        "int(x) % int(y)",
        "int(x) / int(y)",
        "int(x) >> 1",
        "(int(x) & 5) ^ ~int(y)",
        "abs(int(x)) - max(int(y), 2, -int(x))",
        "int(x / y)",
        "1.5 if -3 < x <= y or not y > 0 else -x",
        "(x > 0) + (y > 0)",
        "(2.5, -1.0, 4.0)[int(x) % 3]",
    ],
)
def test_operators_keep_their_meaning(expression):
    expected = [eval(expression, {"x": x, "y": y}) for x, y in PAIRS.T.astype(float).tolist()]
    assert elementwise(expression)(*PAIRS).tolist() == expected


@pytest.mark.parametrize("high", [0xABCD << 40, (7 << 32) + 5])
def test_masking_and_setting_halves_of_a_word(high):
    word = f"(u64(int(x)) * 0x123456789 & 0xFFFFFFFF | {high})"
    expected = [(x * 0x123456789 & 0xFFFFFFFF | high) % 999_983 for x in range(20)]
    assert elementwise(f"float({word} % 999_983)")(range(20)).tolist() == expected


COLLATZ = """
def steps(start: int):
    count, peak = 0, start
    while start != 1:
        if start % 2 == 0:
            following = start // 2
        else:
            following = 3 * start + 1
            for k in range(start % 3):
                count += k + 1
        start, peak = following, max(peak, following)
        count += 1
    return count, peak
"""


def test_lanes_take_their_own_branches_and_loops():
    python = {}
    exec(COLLATZ, python)
    starts = np.arange(1, 44)
    kernel = """
def kernel(s):
    for i in particles(s):
        s.out[0, i], s.out[1, i] = steps(int(s.given[0, i]))
"""
    out = compile_kernel(COLLATZ + kernel)(starts).read("out")[:, : len(starts)]
    assert out.T.tolist() == [list(python["steps"](start)) for start in starts]


@pytest.mark.parametrize("size", [3, 8, 21])
def test_scatters_gathers_and_reductions_ignore_the_padding(size):
    kernel = """
def kernel(s):
    total = 100
    least = 1000
    for i in each(s.n - 1):
        s.out[0, i] = s.given[0, s.n - 1 - i] + 1.0
        s.out[1, s.n - 1 - i] = s.given[0, i]
        total += int(s.given[0, i]) + 1
        least = min(least, int(s.given[0, i]))
    s.total = total * least
"""
    values = np.arange(size)[::-1] + 2
    state = compile_kernel(kernel)(values)
    out = state.read("out")
    assert out[0].tolist() == [*(values[:0:-1] + 1), *[0] * (out.shape[1] - size + 1)]
    assert out[1, :size].tolist() == [0, *values[-2::-1]]
    assert state.read("total") == (100 + (values[:-1] + 1).sum()) * 3


def test_literals_do_not_widen_float32():
    x = np.random.default_rng(1).random(100, np.float32)
    assert (
        elementwise("(x + 0.1) * 3 - x * 0.7", "float32")(x).tobytes()
        == ((x + 0.1) * 3 - x * 0.7).tobytes()
    )


@pytest.mark.parametrize(
    "line, message",
    [
        ("y = [x]", "outside the kernel subset"),
        ("y = x ** 2", "compile time"),
        ("y = x // 2", "takes integers"),
        ("print(x)", "cannot call print"),
        ("y = missing", "not defined"),
        ("s.total = 1", "same entry"),
        ("outer = x", "may only reduce"),
        ("outer += x", "depend on its order"),
        ("s.out[x, i] = 0.0", "convert it"),
        ("for j in particles(s): pass", "nested"),
        ("break", "left early"),
        ("kernel(s)", "nested|recursive"),
    ],
)
def test_refusals_name_the_file_and_line(line, message):
    text = f"""def kernel(s):
    outer = 0.0
    for i in particles(s):
        x = s.given[0, i]
        {line}
"""
    with pytest.raises(KernelError, match=rf"kernel\.py:[35]: .*({message})"):
        compile_kernel(text)
