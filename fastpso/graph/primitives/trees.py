"""Decision trees, as `kernels/trees.py` stores and walks them."""

from fastpso.graph.core.making import FLOAT, INT
from fastpso.graph.core.nodes import Kind, Node, Table
from fastpso.graph.core.primitive import Page, Primitive, Sensitivity, Signature, alike, flat

_WALK_COST = 100

#: An integer that is ordered as the float is, with NaN last. It is the same in both precisions.
ORDER_KEY = Primitive(
    "order_key",
    alike(1, FLOAT, result=INT),
    sensitivity=Sensitivity.JUMPS,
    text="order_key({0})",
    slopes=flat,
)


def _walk(node: Node, texts: list[str], page: Page) -> str:
    return f"find_leaf(s, {page.start(node.detail)}, {texts[0]}, {texts[1]}, {texts[2]}, i)"


#: Given a buffer of keys, a tree's number and a depth that most walks reach: the number of the leaf
#: at which the walk ends.
LEAF = Primitive(
    "leaf",
    [Signature((Kind.BUFFER, INT, INT), INT)],
    detail=Table,
    range=lambda *_: (0, 2**31 - 1),
    cost=_WALK_COST,
    text=_walk,
    slopes=flat,
)

#: A sum that is rounded to float32, for reductions that keep their total in that type.
ADD_SINGLE = Primitive(
    "add_single",
    alike(2, FLOAT),
    identity=0,
    text="float(f32({0} + {1}))",
    slopes=None,
)
