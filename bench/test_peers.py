"""The headline job in 10 runs, by CPU time. `fastpso bench --peers` is the steadier measure."""

import math
import time

import pytest

from fastpso.measurements.speed.ours import ours
from fastpso.measurements.speed.peers import PEERS
from fastpso.measurements.speed.work import Work

pytestmark = pytest.mark.benchmark(group="peers", timer=time.process_time)
WORK = Work(runs=10)


def test_fastpso(race):
    race(ours(WORK), WORK)


@pytest.mark.parametrize("name", PEERS)
def test_peer(race, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # PySwarms writes a log where it is imported
    pytest.importorskip(name)
    race(PEERS[name](WORK, math.inf), WORK, rounds=3)
