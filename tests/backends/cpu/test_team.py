"""Sharing a run among threads keeps its bits, survives absent helpers, and stops if slower."""

import math
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastpso
from fastpso.backends.cpu import team
from fastpso.backends.cpu.board import Board

TIMES = np.linspace(0, 2, 5000)
READINGS = 1.5 * np.exp(-0.7 * TIMES)
OPTIONS = {"max_iter": 150, "seed": 1, "history": True}


def misfit(x):
    return np.sum((x[0] * np.exp(-x[1] * TIMES) - READINGS) ** 2)


def fit(fun=misfit, **options):
    return fastpso.minimize(fun, [(0, 2)] * 2, **{**OPTIONS, **options})


@pytest.fixture
def ranks(monkeypatch):
    """The ranks of the helper threads that started, with the core count faked as four."""
    started, help_out = set(), Board.help
    monkeypatch.setattr(team, "default_threads", lambda: 4)
    monkeypatch.setattr(team, "LEAST_JOB_WORK", 0)
    monkeypatch.setattr(Board, "help", lambda board, k: started.add(k) or help_out(board, k))
    return started


@pytest.mark.parametrize("particles, helpers", [(32, {1, 2, 3}), (19, {1, 2}), (8, set())])
def test_a_costly_run_takes_a_thread_for_each_vector(ranks, particles, helpers):
    shared, alone = (fit(particles=particles, threads=count) for count in (4, 1))
    assert ranks == helpers and shared.history.tobytes() == alone.history.tobytes()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("fastpso")]


def test_a_cheap_run_takes_no_helper(ranks):
    fit(lambda x: np.sum(x**2), threads=4)
    assert not ranks


def test_helpers_that_never_come_hold_nobody_up(ranks, monkeypatch):
    monkeypatch.setattr(Board, "help", lambda board, rank: ranks.add(rank))
    assert fit(threads=4).history.tobytes() == fit(threads=1).history.tobytes() and ranks


def test_an_error_in_any_threads_part_comes_through(ranks):
    def fails_near_the_answer(x):
        return misfit(x) + 1e-9 * math.log(abs(x[0] - 1.5) - 1e-4)

    with pytest.raises(ValueError, match=r"math domain error|expected a"):
        fit(fails_near_the_answer, threads=4)
    assert ranks


def test_a_callback_sees_the_same(ranks):
    def seen(threads):
        values = []
        fit(threads=threads, max_iter=20, callback=lambda result: values.append(result.fun))
        return values

    assert seen(4) == seen(1) and ranks


def speed_reached(count, speeds, launches):
    """The mean speed over `launches` of equal work, as a share of the best thread count's."""
    seconds = 0.0
    for _ in range(launches):
        taken = 1 / speeds[count.threads]
        count.learn(1000, taken)
        seconds += taken
    return launches / seconds / max(speeds.values())


@given(st.floats(0.3, 2))
def test_the_thread_count_settles_on_what_is_faster(gain):
    assert speed_reached(team.ThreadCount(2), {1: 1, 2: gain}, 300) > 0.9


def test_the_thread_count_follows_a_machine_that_gets_busy_and_then_free():
    count = team.ThreadCount(8)
    free, busy = {1: 1, 2: 1.9, 4: 3.6, 8: 6}, {1: 1, 2: 1.8, 4: 1.2, 8: 0.5}
    for speeds in (free, busy, free):
        speed_reached(count, speeds, 150)
        assert speed_reached(count, speeds, 200) > 0.95
