"""Long lists of records, and loops over the columns of a whole swarm, against Python."""

import collections
import dataclasses

import numpy as np
import pytest

from fastpso.backends.cpu.probe import Probe
from fastpso.frontend import Untraceable
from fastpso.frontend.code.refusal import Cause

from support.comparing import POINTS, assert_same, traced_launch

Pair = collections.namedtuple("Pair", "low high")


@dataclasses.dataclass
class Site:
    name: str
    span: Pair


def orders(count):
    return [
        {"id": f"order {k}", "day": k % 365, "price": np.sin(k), "kind": "abc"[k % 3]}
        for k in range(count)
    ]


def test_a_sum_over_fifty_thousand_dicts():
    rows = orders(50_000)

    def misfit(x):
        return sum((x[0] * r["day"] - r["price"]) ** 2 for r in rows if r["kind"] != "b")

    assert_same(misfit, POINTS[:2])


def test_records_keep_their_types_gaps_and_layouts():
    amounts = [3, 2.5, None, True, np.float32(0.1), np.int64(-7), "n/a"]
    rows = [{"amount": amounts[k % 7], "site": Site(str(k), Pair(k, k / 3))} for k in range(900)]
    for row in rows[::5]:
        row["extra"] = [row["site"].span.high, 2]

    def total(x):
        found = 0.0
        for row in rows:
            amount, (low, high) = row["amount"], row["site"].span
            if amount is not None and not isinstance(amount, str):
                found += float(amount) * x[0] + isinstance(amount, int) + low // 2 * high * x[1]
            found = 0.999 * found + sum(row.get("extra", ())) * x[2]
        return found + rows[int(abs(x[3]) * 200)]["site"].span.high

    assert_same(total, POINTS[:6])


def test_a_write_to_a_record_is_refused():
    rows = orders(2000)

    def repriced(x):
        for row in rows:
            row["price"] = x[0]
        return x[1]

    with pytest.raises(Untraceable) as caught:
        traced_launch(repriced)
    assert caught.value.cause is Cause.EFFECT


def test_a_field_of_many_texts_can_still_be_used():
    rows = orders(600)
    assert_same(lambda x: sum(x[0] * len(r["id"]) for r in rows), POINTS[:2])


def by_columns(points, other_row=False):
    total = 1.0
    for k in range(1, points.shape[1]):
        total += k * points[:, k] ** 2 - np.cos(points[::-1, k - 1] if other_row else points[:, 0])
    return total


def test_a_loop_over_a_swarms_columns_keeps_its_rows_apart():
    points = np.random.default_rng(0).uniform(-3, 3, (8, 30))
    launch = traced_launch(by_columns, [(-3, 3)] * 30, vectorized=True)
    np.testing.assert_allclose(Probe(launch, 8).scores(points)[:, 0], by_columns(points), 1e-12)
    with pytest.raises(Untraceable, match="other rows"):
        traced_launch(by_columns, [(-3, 3)] * 30, args=(True,), vectorized=True)
