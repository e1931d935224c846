"""Traces the user's objective and constraints into one kernel."""

import collections
import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastpso.frontend import library, loops
from fastpso.frontend.code.refusal import Cause, Untraceable, effect, endless, is_strict
from fastpso.frontend.interpreter import objects, outside
from fastpso.frontend.library import array_methods, products, sequences
from fastpso.frontend.paths import heap
from fastpso.frontend.paths.dispatch import Dispatch
from fastpso.frontend.paths.flow import Flow, LoopPolicy, PathEnded
from fastpso.frontend.scores import Scores, read_scores
from fastpso.frontend.values import structures
from fastpso.graph import primitives as g
from fastpso.graph.arrays.elements import UnsupportedTypeError
from fastpso.graph.core import Graph, Node, Program, TooLargeError, graph, walk
from fastpso.graph.passes import run_passes
from fastpso.graph.writing import write
from fastpso.objectives.functions import Evaluator, Functions, Traits
from fastpso.space.box import Space

_MOST_NODES = 30_000
# More than this, and LLVM takes many seconds over the unrolled code.
_MOST_LINES = 14_000
# Beyond this an evaluation takes so long that Ctrl-C would wait for it.
_MOST_WORK = 2**29
_MOST_ARMS = 32
_SHORTEST_ROLLED = (3, loops.LONG + 1, 8 * loops.LONG, math.inf)
_SINGLE_ROUNDING = 2.0**-15
_TRIAL_ROWS = (11, 13, 17)
_ROWS_MIX = (
    "Compute each row's value from that row alone, or write a function of one point and drop "
    "`vectorized=True`."
)
_REPORT = "This is a fault of fastpso, not of your function. Please report it."
_MOST_REMEMBERED, _MOST_REMEMBERED_BYTES, _MOST_VARIANTS = 64, 2**27, 4
_recent: collections.deque[tuple[Any, outside.Log, Evaluator | Untraceable]] = collections.deque()
_lock = threading.Lock()


def trace(
    functions: Functions,
    space: Space,
    unroll: bool = False,
    read_only: bool = False,
    counts: bool = False,
) -> Evaluator:
    """Raises `Untraceable` unless the kernel computes what the functions do.

    With `unroll`, only very long loops stay loops, so more is computed from constants in advance.
    With `read_only`, a function that writes to its point is refused.
    With `counts`, it may count its calls, and the caller must then keep `traits.counters` right.
    """
    root, key = functions.roots, (_key(functions, space), unroll, read_only, counts)
    with _lock:
        entries = [entry for entry in reversed(_recent) if entry[0] == key][:_MOST_VARIANTS]
    found = next((result for _, log, result in entries if log.holds_for(root)), None)
    if found is None:
        tracing = _Tracing(functions, space, read_only, counts)
        try:
            found = tracing.evaluator(_SHORTEST_ROLLED[2 * unroll :])
        except Untraceable as refusal:
            found = refusal.again()
        if functions.cases is None:
            _remember(key, tracing.log, found)
    if isinstance(found, Untraceable):
        raise found.again()
    return found


def _key(functions: Functions, space: Space) -> Any:
    separate = functions.separate_constraints
    limits = [(c.lower.tobytes(), c.upper.tobytes(), c.tolerance) for c in separate]
    kind = type(functions.fun)
    code = getattr(functions.fun, "__code__", None) if kind.__module__ == "builtins" else None
    flags = functions.feasible_only, functions.vectorized, functions.moving, functions.cases is None
    options = *flags, functions.form is None, functions.objectives
    return code or kind, options, limits, space.dtype, space.dims, _largest_input(space)


def _remember(key: Any, log: outside.Log, result: Evaluator | Untraceable) -> None:
    if isinstance(result, Evaluator) and result.program:
        log.bytes += result.values["data"].nbytes + result.program.nbytes
    with _lock:
        _recent.append((key, log, result))
        while (
            len(_recent) > _MOST_REMEMBERED
            or sum(e[1].bytes for e in _recent) > _MOST_REMEMBERED_BYTES
        ):
            _recent.popleft()


def _largest_input(space: Space) -> float:
    options = [block.stop - block.start for block in space.blocks]
    ends = np.concatenate([space.low, space.high, options, *space.choices.values()])
    return float(np.abs(ends).max())


class _Tracing:
    def __init__(self, functions: Functions, space: Space, read_only: bool, counts: bool) -> None:
        self.functions, self.space, self.read_only = functions, space, read_only
        self.root = functions.roots
        self.hidden: set[Any] | None = set() if counts else None
        self.log, self.single = outside.Log(library), space.dtype.itemsize == 4

    def evaluator(self, limits: tuple[float, ...]) -> Evaluator:
        """Trace, and on a refusal unroll more: a rolled loop can hide a needed constant."""
        refusal: Any = None
        shortest_chosen = 0.0
        for shortest in limits:
            if shortest_chosen < shortest:
                policy = LoopPolicy(shortest)
                try:
                    return self._with_counters_hidden(policy)
                except Untraceable as error:
                    if error.cause not in loops.CURED_BY_UNROLLING:
                        raise (
                            refusal if refusal and error.cause is Cause.SIZE else error
                        ) from None
                    refusal, shortest_chosen = error, policy.shortest_chosen
        raise refusal

    def _with_counters_hidden(self, policy: LoopPolicy) -> Evaluator:
        while True:
            known = len(self.hidden or ())
            try:
                return self._with_policy(policy)
            except Untraceable:
                if len(self.hidden or ()) == known:
                    raise

    @contextlib.contextmanager
    def _reading(self, policy: LoopPolicy, apart: int = 0) -> Iterator[Flow]:
        current, reader = Flow(policy, _dispatch()), outside.Reader(self.root, library, self.hidden)
        with contextlib.ExitStack() as stack:
            stack.enter_context(Graph(_MOST_NODES, apart).opened())
            stack.callback(heap.active.reset, heap.active.set(current))
            stack.callback(outside.active.reset, outside.active.set(reader))
            stack.enter_context(np.errstate(all="ignore"))
            try:
                yield current
            except Exception as error:
                refusal = _as_refusal(error, current)
                refusal.where = refusal.where or current.where
                refusal.has_jitted = reader.has_jitted
                raise refusal from None if refusal is error else error
            finally:
                self.log = reader.log

    def _scores(self, rows: int) -> Callable[[int], Scores]:
        largest = _largest_input(self.space)
        return read_scores(
            self.functions, self.root, self.space.dims, largest, rows, self.read_only
        )

    def _with_policy(self, policy: LoopPolicy) -> Evaluator:
        if self.functions.vectorized:
            self._check_rows(policy)
        with self._reading(policy) as current:
            scores = self._scores(1)(0)
            current.where = None
            fault, arms = g.any_of(dict.fromkeys(current.faults)), list(current.arms)[:_MOST_ARMS]
            program = run_passes(_program(scores, fault, arms), validating=is_strict())
            if (work := program.work) > _MOST_WORK:
                raise endless()
            if any(node.op is g.TO_SINGLE for node in walk(program.outputs.rows)):
                current.tolerance = max(current.tolerance, _SINGLE_ROUNDING)
            kernel = write(program, self.single)
            if kernel.text.count("\n") > _MOST_LINES:
                raise Untraceable(
                    f"its loops unroll to over {_MOST_LINES:,} operations", Cause.SIZE
                )
        values = {
            "data": kernel.data,
            "tables": kernel.tables,
            "scratch_rows": kernel.scratch_rows,
            "cases": _case_table(self.functions.cases, self.space.dtype),
        }
        traits = Traits(
            work=work,
            library_calls=current.library_calls,
            tolerance=current.tolerance,
            remarks=tuple(current.remarks),
            arms=kernel.arms,
            arms_switch=kernel.arms_switch,
            counters=tuple(current.counts.read().items()),
            could_unroll=policy.shortest_chosen < _SHORTEST_ROLLED[2],
        )
        return Evaluator(
            "cpu-simd",
            kernel.text,
            np.array(scores.tolerances),
            values,
            traits=traits,
            objectives=len(program.outputs.objectives),
            outcome=scores.outcome,
            program=program,
        )

    def _check_rows(self, policy: LoopPolicy) -> None:
        """Check that rows do not mix: sample rows must give the kernel of a swarm of one."""
        count = next(
            rows for rows in _TRIAL_ROWS if rows not in (self.space.dims, self.functions.objectives)
        )
        kernels, steps = [], []
        for rows, followed in ((1, [0]), (count, [0, count // 2, count - 1])):
            with self._reading(policy, count) as current:
                scores = self._scores(rows)
                current.where = None
                steps.append({k: step / rows for k, step in current.counts.read().items()})
                for row in followed:
                    program = _program(scores(row), g.boolean(False), [])
                    kernels.append(write(program, self.single, row))
        if steps[0] != steps[1]:
            raise effect("with vectorized=True, it counts its calls and not their rows")
        if not all(kernels[0].is_like(other) for other in kernels):
            reason = (
                "with vectorized=True, a row's value depends on its place or on the swarm's size"
            )
            raise Untraceable(reason, Cause.ERROR, _ROWS_MIX)


def _dispatch() -> Dispatch:
    return Dispatch(
        merged=structures.merged,
        for_each=loops.for_each,
        call=objects.call,
        attribute=objects.attribute,
        array_attribute=array_methods.attribute,
        matmul=products.matmul,
        is_among=sequences.is_among,
        index_of=sequences.index_of,
        count_of=sequences.count_of,
        sorted_list=sequences.sorted_list,
        adapted=library.result,
    )


def _program(scores: Scores, fault: Node, arms: list[Node]) -> Program:
    return Program(scores.outputs, fault, tuple(arms), tuple(graph().loops.values()))


def _case_table(cases: np.ndarray | None, dtype: np.dtype) -> Any:
    """The cases as the kernel reads them: floats, two for each complex number."""
    if cases is None:
        return ()
    if cases.dtype.kind in "iu":
        if max(-int(cases.min()), int(cases.max())) > 2 ** (np.finfo(dtype).nmant + 1):
            raise Untraceable(f"its cases have integers that {dtype} cannot hold", Cause.SIZE)
    return np.ascontiguousarray(cases).view(float) if cases.dtype.kind == "c" else cases


def _as_refusal(error: Exception, current: Flow) -> Untraceable:
    if isinstance(error, Untraceable):
        return error
    if isinstance(error, PathEnded):
        return Untraceable(f"it raises {current.last_error}", Cause.ERROR)
    if isinstance(error, g.OtherRowError):
        reason = "with vectorized=True, a row's value cannot be told apart from the other rows"
        return Untraceable(reason, Cause.ERROR, _ROWS_MIX)
    if isinstance(error, TooLargeError | RecursionError | MemoryError):
        return Untraceable(
            str(error) if isinstance(error, TooLargeError) else "it is too large or too deep",
            Cause.SIZE,
        )
    if isinstance(error, UnsupportedTypeError):
        return Untraceable(str(error))
    if is_strict():
        raise error
    return Untraceable(
        f"reading it raised {type(error).__name__}: {error}", Cause.INTERNAL, _REPORT
    )
