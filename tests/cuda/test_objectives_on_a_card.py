"""All that the front end takes runs on a card, with the CPU's bits."""

import pytest
from branching_styles import reads_past_the_end, several_styles
from comparing import traced_job

import fastpso
from fastpso.backends import cpu, cuda
from fastpso.backends.job import Outcome
from fastpso.backends.watch import Watch

BOX = [(-2, 2)] * 4


def hinged(x, level):
    return max(x[0], level) if x[1] > 0 else level * x[2]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_card_gives_the_bits_that_the_cpu_gives_for_the_same_text(card, dtype):
    job = traced_job(several_styles, BOX, dtype=dtype)
    on_cpu, on_card = Outcome.blank(job), Outcome.blank(job)
    cpu.run(job, on_cpu, Watch(), threads=1)
    cuda.run(card, job, on_card, Watch())
    assert on_card.iterations.tolist() == [5]
    assert (on_card.x.tobytes(), on_card.value) == (on_cpu.x.tobytes(), on_cpu.value)


def test_minimize_takes_the_path_that_python_takes(card):
    options = {"args": (0.3,), "runs": 2, "max_iter": 10, "seed": 1}
    result = fastpso.minimize(hinged, BOX, backend="cuda", **options)
    assert result.engine == "cuda"
    expected = fastpso.minimize(hinged, BOX, compile=False, **options)
    assert result.runs.x.tobytes() == expected.runs.x.tobytes()


def test_an_index_out_of_range_on_a_card_raises_as_itself(card):
    with pytest.raises(IndexError, match="out of bounds"):
        fastpso.minimize(reads_past_the_end, BOX, backend="cuda", seed=1)
