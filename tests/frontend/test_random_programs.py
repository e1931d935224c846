"""Random programs agree with Python at many points, in value or in exception.

Set FASTPSO_PROGRAMS to a larger number for a long run.
"""

import os

import numpy as np
import pytest

from fastpso.frontend import Cause, Untraceable

from support import large_programs, ragged_programs, random_programs, tied_programs
from support.comparing import POINTS, assert_same, module_of, python_outcome

BATCH = 10
SEEDS = int(os.environ.get("FASTPSO_PROGRAMS", "40"))


def compare_general(text):
    assert_same(module_of(text).f, tolerance=1e-5 if "float32" in text else 1e-9)


def compare_large(text):
    module = module_of(text)
    whole = np.concatenate([POINTS[40:42], [[3, -3, 3, -3], [0, 0, 0, 0]]])
    assert_same(module.f, whole if module.WHOLE else POINTS[:3], tolerance=1e-7)


def compare_ragged(text):
    assert_same(module_of(text).f, POINTS[24:], may_ask_python=True)


def compare_tied(text):
    module = module_of(text)
    assert_same(module.f, module.POINTS)


KINDS = {
    "general": (random_programs.program, compare_general),
    "large": (large_programs.program, compare_large),
    "ragged": (ragged_programs.program, compare_ragged),
    "tied": (tied_programs.program, compare_tied),
}


@pytest.mark.parametrize("first", range(0, SEEDS, BATCH))
@pytest.mark.parametrize("kind", KINDS)
def test_agree_with_python(kind, first):
    (program, compare), refused = KINDS[kind], 0
    for seed in range(first, first + BATCH):
        text = program(seed)
        try:
            compare(text)
        except Untraceable as refusal:
            assert refusal.cause is not Cause.EFFECT, text
            if refusal.cause is Cause.ERROR:  # inside a `try`, a false error is a wrong value
                outcomes = [python_outcome(module_of(text).f, x) for x in POINTS]
                assert all(isinstance(each, Exception) for each in outcomes), text
            refused += 1
        except AssertionError as error:
            error.add_note(f"seed {seed}:\n{text}")
            raise
    assert refused <= BATCH // 2
