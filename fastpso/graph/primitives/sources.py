"""What a kernel reads from outside: the point, the case, the time and constant tables."""

from typing import NamedTuple

from fastpso.graph.core.making import FLOAT, INT
from fastpso.graph.core.nodes import Node, Table, is_narrow
from fastpso.graph.core.primitive import Page, Primitive, Signature, alike, flat


class Point(NamedTuple):
    #: Its row in the swarm that a vectorized function gets, and its largest magnitude in the box.
    row: int
    largest: float


class Case(NamedTuple):
    #: How many numbers each case has.
    size: int


class OtherRowError(Exception):
    """A row's value reads another row of the swarm."""


def _coordinate(node: Node, texts: list[str], page: Page) -> str:
    if node.detail.row != page.row:
        raise OtherRowError
    return f"coordinate(s, {texts[0]}, i)"


#: The coordinate at an index.
INPUT = Primitive(
    "input",
    alike(1, INT, result=FLOAT),
    detail=Point,
    varies=True,
    size=lambda point, _: point.largest,
    text=_coordinate,
    slopes=flat,
)
#: The number at an index of the case of `minimize_many`.
CASE = Primitive(
    "case",
    alike(1, INT, result=FLOAT),
    detail=Case,
    text=lambda node, texts, _: f"s.cases[s.setting * {node.detail.size} + {texts[0]}]",
    slopes=flat,
)
TIME = Primitive("time", alike(0, FLOAT), text="float(s.recorded)", slopes=flat)


def _entry(node: Node, texts: list[str], page: Page) -> str:
    if node.kind is FLOAT:
        return f"s.data[{page.start(node.detail)} + i64({texts[0]})]"
    if is_narrow(node):
        return f"s.tables[{page.start(node.detail)} + i64({texts[0]})]"
    return f"wide_entry(s, {page.start(node.detail, wide=True)} + 2 * i64({texts[0]}))"


#: The entry at an index of a table.
DATA = Primitive(
    "data",
    [Signature((INT,), FLOAT), Signature((INT,), INT)],
    detail=Table,
    compute=lambda table, index: table.values[index],
    range=lambda table, _: (table.low, table.high),
    size=lambda table, _: max(-table.low, table.high),
    text=_entry,
    slopes=flat,
)


def smallest(node: Node) -> float:
    """The least magnitude that the node can have."""
    if node.value is not None:
        return abs(node.value)
    return node.detail.smallest if node.op is DATA else 0.0
