"""Writes a program as the text of an objective kernel."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.graph import primitives as g
from fastpso.graph.arrays import MOST_FUSED
from fastpso.graph.core import Kind, Loop, Node, Primitive, Program, Storage, TooLargeError
from fastpso.graph.primitives import storage_of
from fastpso.graph.primitives.text import placeholder, spelled, typed
from fastpso.graph.writing.page import Page
from fastpso.graph.writing.schedule import Block, Liveness, frontier

_HEAD = ["def objective(s: Run) -> None:", "    fault = 0", "    for i in each(s.span):"]
_MOST_SCRATCH_ROWS = 2**22
# Conditional code that costs this much goes under an `if`, to be skipped when no lane needs it.
_WORTH_SKIPPING = 80
_DEEPEST_GUARD = 12


@dataclass(frozen=True)
class Kernel:
    text: str
    data: np.ndarray
    tables: np.ndarray
    scratch_rows: int
    #: The index of a flag in `data`. If it is set, the kernel writes each branch's mask to scratch.
    arms_switch: int | None
    arms: int

    def is_like(self, other: "Kernel") -> bool:
        pools = (self.data, other.data), (self.tables, other.tables)
        return self.text == other.text and all(a.tobytes() == b.tobytes() for a, b in pools)


def write(program: Program, single: bool, row: int = 0) -> Kernel:
    """In float32 if `single`, for this row of a vectorized function's swarm."""
    return _Writer(program, Page(single, row)).write()


class _Writer:
    def __init__(self, program: Program, page: Page) -> None:
        self._program, self._page = program, page
        self._liveness = Liveness(program.roots)
        self._lines: list[str] = []
        self._depth = 3
        self._serials = itertools.count()
        self._open = 0
        self._rows = 0
        #: The variable of each number computed so far, and the first scratch row of each buffer.
        self._names: dict[Any, Any] = {}
        #: The buffers that the present block may overwrite.
        self._owned: set[Node] = set()

    def write(self) -> Kernel:
        outputs, fault = self._program.outputs.rows, self._program.fault
        names, self._rows = self._names, len(self._program.arms)
        block = Block([*outputs, fault], 0, names, self._liveness)
        self._nodes(block, block.order, 0)
        for row, node in enumerate(outputs):
            self._say(f"s.x[s.dims + {row}, i] = {names[node]}")
        arms = [arm for arm in self._program.arms if arm in names]
        switch = self._export(arms) if arms else None
        if fault.value is not False:
            self._say(f"fault = max(fault, i + 1 if {names[fault]} else 0)")
        ending = [] if fault.value is False else ["    s.fault = fault"]
        text = "\n".join([*_HEAD, "        if s.active[i]:", *self._lines, *ending, ""])
        data, tables = map(self._page.pool, (Kind.FLOAT, Kind.INT))
        return Kernel(text, data, tables, self._rows, switch, len(arms))

    def _export(self, arms: list[Node]) -> int:
        with self._under(f"if {self._page.number(0.0, 'arms')} != 0.0:"):
            for row, arm in enumerate(arms):
                self._say(f"s.scratch[{row}, i] = 1.0 if {self._names[arm]} else 0.0")
        return len(self._page.pool(Kind.FLOAT)) - 1

    def _say(self, line: str) -> None:
        self._lines.append("    " * self._depth + line)

    @contextmanager
    def _under(self, head: str | None) -> Iterator[None]:
        if head:
            self._say(head)
        self._depth += bool(head)
        yield
        self._depth -= bool(head)

    def _fresh(self, prefix: str) -> str:
        return f"{prefix}{next(self._serials)}"

    def _variable(self, text: str) -> str:
        name = self._fresh("v")
        self._say(f"{name} = {text}")
        return name

    @contextmanager
    def _inside(self, loop: Loop) -> Iterator[None]:
        outer = self._open, len(self._names), self._owned
        self._open, self._owned = self._open | loop.bit, set()
        counter = self._names[loop] = self._fresh("k")
        with self._under(f"for {counter} in range({loop.extent}):"):
            yield
        self._open, known, self._owned = outer
        while len(self._names) > known:
            self._names.popitem()

    def _compute(self, roots: list[Node]) -> None:
        block = Block(
            frontier(roots, self._open, self._liveness), self._open, self._names, self._liveness
        )
        self._nodes(block, block.order, 0)

    def _nodes(self, block: Block, nodes: list[Node], level: int) -> None:
        """Emit the nodes in order, with each costly run under an `if` on its shared condition."""
        total = sum(node.op.cost for node in nodes if node.varies)
        if total < _WORTH_SKIPPING or level > _DEEPEST_GUARD:
            self._in_order(block, nodes)
            return
        nodes = [node for node in nodes if not node.varies] + [n for n in nodes if n.varies]

        def condition(node: Node) -> Any:
            return block.guards[node][level : level + 1] if node.varies else ()

        plain: list[Node] = []
        for guard, group in itertools.groupby(nodes, condition):
            stretch = list(group)
            if guard and sum(node.op.cost for node in stretch) >= _WORTH_SKIPPING:
                self._in_order(block, plain)
                plain = []
                if guard[0][0] in self._names:
                    self._guarded(block, stretch, level, *guard[0])
                    continue
            plain += stretch
        self._in_order(block, plain)

    def _guarded(
        self, block: Block, nodes: list[Node], level: int, test: Node, truth: bool
    ) -> None:
        inside, names = set(nodes), self._names
        loops = [node for node in nodes if node.op is g.LOOP]
        results = [user for loop in loops for user in block.users[loop] if user not in inside]
        nodes = [node for node in nodes + results if node not in names]
        inside.update(results)
        escaping = {
            node: self._variable(placeholder(node))
            for node in nodes
            if node.kind < Kind.BUFFER
            if node in block.roots or not inside.issuperset(block.users[node])
        }
        with self._under(f"if {'' if truth else 'not '}{names[test]}:"):
            self._say("pass")
            self._nodes(block, nodes, level + 1)
            for node, name in escaping.items():
                self._say(f"{name} = {names[node]}")
        for node in nodes:
            if node.kind < Kind.BUFFER:
                # Variables assigned under the `if` are unset in the lanes that skipped it.
                names[node] = escaping.get(node) or placeholder(node)

    def _in_order(self, block: Block, nodes: list[Node]) -> None:
        def sums(node: Node) -> int:
            return block.heights[node] if node.op is g.REDUCE else 0

        for height, group in itertools.groupby((n for n in nodes if n not in self._names), sums):
            if not height:
                for node in group:
                    self._node(block, node)
                continue
            by_loop: dict[Loop, list[Node]] = {}
            for node in group:
                by_loop.setdefault(node.detail.loop, []).append(node)
            for loop, members in by_loop.items():
                for start in range(0, len(members), MOST_FUSED):
                    self._reduce(loop, members[start : start + MOST_FUSED])

    def _node(self, block: Block, node: Node) -> None:
        names = self._names
        name: Any = None
        match node.op:
            case g.LITERAL:
                name = f"({spelled(node.value)})"
            case g.COUNTER:
                name = names[node.detail.loop]
            case g.CARRIED | g.RESULT:
                owner = node.inputs[0] if node.inputs else node.detail.loop
                name = names[owner, node.detail.carry]
            case g.UNDEFINED if node.kind is Kind.BUFFER:
                name = self._reserve(storage_of(node))
            case g.BUFFER:
                name = self._reserve(storage_of(node))
                self._writes(node.inputs, name, storage_of(node))
            case g.UPDATE:
                name = self._taken_over(block, node, node.inputs[0])
                self._writes(node.inputs[1:], name, storage_of(node))
            case g.READ:
                buffer, index = node.inputs
                name = self._variable(self._load(names[buffer], storage_of(buffer), names[index]))
            case g.LOOP:
                self._loop(block, node)
            case _:
                name = self._variable(self._page.text(node, [names[e] for e in node.inputs]))
        names[node] = name
        if node.kind is Kind.BUFFER:
            self._owned.add(node)

    def _start_fold(self, total: Node, term: Node, fold: Primitive) -> str:
        start: Any = fold.identity
        if term.kind is Kind.INT:
            start = min(max(start, term.low), term.high) if math.isinf(start) else start
            return self._variable(typed(total, spelled(start)))
        return self._variable(spelled(float(start) if term.kind is Kind.FLOAT else bool(start)))

    def _fold(self, node: Node, total: str, term: Node, fold: Primitive) -> None:
        names = self._names
        is_dot = fold is g.ADD and term.op is g.MUL and term.kind is Kind.FLOAT
        if is_dot and node.free and term.free & ~node.free:
            # An entry of a matrix product: use a fused multiply-add, as BLAS does.
            step = f"fma({names[term.inputs[0]]}, {names[term.inputs[1]]}, {total})"
        else:
            like = Node(fold, term.kind, (node, term))
            like.low, like.high = node.low, node.high
            step = self._page.text(like, [total, names[term]])
        self._say(f"{total} = {step}")

    def _reduce(self, loop: Loop, nodes: list[Node]) -> None:
        totals = [self._start_fold(node, node.inputs[0], node.detail.step) for node in nodes]
        with self._inside(loop):
            self._compute([node.inputs[0] for node in nodes])
            for node, total in zip(nodes, totals, strict=True):
                self._fold(node, total, node.inputs[0], node.detail.step)
        self._names.update(zip(nodes, totals, strict=True))

    def _span(self, storage: Storage) -> int:
        """Scratch rows for each cell: an integer takes two if the rows are float32."""
        return 2 if self._page.single and storage.kind is Kind.INT else 1

    def _reserve(self, storage: Storage) -> int:
        start = self._rows
        self._rows += (storage.size or 0) * self._span(storage)
        if self._rows > _MOST_SCRATCH_ROWS:
            raise TooLargeError(f"each particle would need over {_MOST_SCRATCH_ROWS:,} numbers")
        return start

    def _row(self, start: int, storage: Storage, index: str) -> str:
        return f"{start} + {'2 * ' * (self._span(storage) - 1)}{index}"

    def _load(self, start: int, storage: Storage, index: str) -> str:
        row = self._row(start, storage, index)
        if storage.kind is Kind.INT:
            return f"load_integer(s, {row}, i)"
        return f"s.scratch[{row}, i]" + " != 0.0" * (storage.kind is Kind.BOOL)

    def _store(self, start: int, storage: Storage, index: str, value: str) -> None:
        row = self._row(start, storage, index)
        if storage.kind is Kind.INT:
            self._say(f"store_integer(s, {row}, i, {value})")
        else:
            value = f"1.0 if {value} else 0.0" if storage.kind is Kind.BOOL else value
            self._say(f"s.scratch[{row}, i] = {value}")

    def _writes(self, writes: tuple[Node, ...], start: int, storage: Storage) -> None:
        names = self._names
        for write in writes:
            if write.op is g.PUT:
                index, value, mask = write.inputs
                text = names[value]
                if not mask.value and not index.varies:  # a blend compiles quicker than a branch
                    text = (
                        f"({text} if {names[mask]} else {self._load(start, storage, names[index])})"
                    )
                with self._under(None if mask.value or not index.varies else f"if {names[mask]}:"):
                    self._store(start, storage, names[index], text)
            elif write.op is g.EACH:
                with self._inside(write.detail.loop):
                    self._compute(list(write.inputs))
                    self._writes(write.inputs, start, storage)
            else:
                self._scan(write, start, storage)

    def _scan(self, scan: Node, start: int, storage: Storage) -> None:
        (index, term), (loop, fold) = scan.inputs, scan.detail
        like = Node(g.UNDEFINED, term.kind, ())  # unbounded, so an integer is 64-bit
        total = self._start_fold(like, term, fold)
        with self._inside(loop):
            self._compute([index, term])
            self._fold(like, total, term, fold)
            self._store(start, storage, self._names[index], total)

    def _copy(self, source: int, storage: Storage, target: int | None = None) -> int:
        target = self._reserve(storage) if target is None else target
        k, rows = self._fresh("k"), (storage.size or 0) * self._span(storage)
        with self._under(f"for {k} in range({rows}):"):
            self._say(f"s.scratch[{target} + {k}, i] = s.scratch[{source} + {k}, i]")
        return target

    def _taken_over(self, block: Block, node: Node, buffer: Node) -> int:
        """Rows that hold the buffer, and that `node` may overwrite."""
        if buffer.op is g.UNDEFINED:
            return self._reserve(storage_of(buffer))
        if buffer in self._owned and (node, buffer) in block.last_uses:
            return int(self._names[buffer])
        return self._copy(self._names[buffer], storage_of(buffer))

    def _loop(self, block: Block, node: Node) -> None:
        names, (loop, storages) = self._names, node.detail
        (entry, again), (first, following) = node.inputs[:2], g.carries(node)
        live = self._liveness.of(node)
        homes = {k: self._taken_over(block, node, first[k]) for k in live if storages[k].size}

        def declared() -> dict[int, str]:
            numbers = (k for k in live if k not in homes)
            return {k: self._variable(_held(storages[k], names[first[k]])) for k in numbers}

        results = declared()
        with self._under(None if entry.value else f"if {names[entry]}:"):
            # Variables from outside an `if` would be blended at each assignment.
            cells = results if entry.value else declared()
            going = None if again.value else self._variable("True")
            with self._inside(loop):
                names.update({(loop, k): held for k, held in {**cells, **homes}.items()})
                if going:
                    self._say(f"if not any_lane({going}):\n{'    ' * self._depth}    break")
                with self._under(going and f"if {going}:"):
                    self._say("pass")
                    self._compute(self._liveness.body(node))
                    self._hand_on({homes[k]: following[k] for k in homes})
                    updates = {cells[k]: _held(storages[k], names[following[k]]) for k in cells}
                    self._assign({**updates, going: names[again]} if going else updates)
            if cells is not results:
                self._assign({results[k]: cells[k] for k in cells})
        names.update({(node, k): held for k, held in {**results, **homes}.items()})

    def _assign(self, values: dict[str, str]) -> None:
        if values:
            self._say(f"{', '.join(values)}, = {', '.join(values.values())},")

    def _hand_on(self, buffers: dict[int, Node]) -> None:
        """Copy each buffer to the scratch rows where the loop's next pass reads it."""
        moving = {home: node for home, node in buffers.items() if self._names[node] != home}
        sources = {
            home: self._copy(rows, storage_of(node)) if rows in moving else rows
            for home, node in moving.items()
            for rows in [self._names[node]]
        }
        for home, node in moving.items():
            self._copy(sources[home], storage_of(node), home)


def _held(storage: Storage, text: str) -> str:
    if storage.kind is not Kind.INT:
        return text
    return f"int({text})" if max(-storage.low, storage.high) < 2**31 else f"i64({text})"
