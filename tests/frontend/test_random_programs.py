"""Random programs agree with Python at many points, in value or in exception.

Set FASTPSO_PROGRAMS to a larger number for a long run.
"""

import os

import pytest

from fastpso.frontend import Cause, Untraceable

from support.comparing import assert_same, module_of
from support.random_programs import program

BATCH = 10
SEEDS = int(os.environ.get("FASTPSO_PROGRAMS", "40"))


@pytest.mark.parametrize("first", range(0, SEEDS, BATCH))
def test_agree_with_python(first):
    refused = 0
    for seed in range(first, first + BATCH):
        text = program(seed)
        try:
            assert_same(module_of(text).f, tolerance=1e-5 if "float32" in text else 1e-9)
        except Untraceable as refusal:
            assert refusal.cause is not Cause.EFFECT and "reading it raised" not in refusal.reason
            refused += 1
        except AssertionError as error:
            error.add_note(f"seed {seed}:\n{text}")
            raise
    assert refused <= BATCH // 2
