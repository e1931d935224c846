"""What a function's bytecode shows about it. No source file is needed."""

import dis
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from types import CodeType

from fastpso.frontend.code.refusal import Cause, Line, Untraceable

NO_SOURCE = "Put the function in a file or a notebook cell, where its source can be read."


@dataclass(frozen=True)
class Facts:
    #: Each global or enclosed name that is read, with its attribute chain, as in ("np", "sin").
    references: tuple[tuple[tuple[str, ...], Line], ...]
    attributes: frozenset[str]
    imports: bool
    #: Whether it assigns to an item, or to a variable of an enclosing function.
    stores: bool
    refusal: tuple[str, Cause, str, Line] | None

    def check(self) -> None:
        if self.refusal:
            raise Untraceable(*self.refusal)


def place(code: CodeType, line: int | None) -> Line:
    return Line(code.co_filename, line or code.co_firstlineno, code.co_name)


def _codes(code: CodeType, outer: frozenset[str]) -> Iterator[tuple[CodeType, frozenset[str]]]:
    """The code and its nested code objects, each with the outer function's free variables."""
    yield code, outer
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant, outer & frozenset(constant.co_freevars))


@functools.lru_cache(maxsize=512)
def _facts(code: CodeType, filename: str) -> Facts:
    references: list[tuple[tuple[str, ...], Line]] = []
    attributes: set[str] = set()
    refusals: list[tuple[str, Cause, str, Line]] = []
    imports = stores = False
    for part, outer in _codes(code, frozenset(code.co_freevars)):
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        in_chain = False
        for step, following in zip(steps, [*steps[1:], steps[-1]], strict=True):
            op, name = step.opname, step.argval
            line = (step.positions and step.positions.lineno) or part.co_firstlineno
            where = place(part, line)
            if op in ("LOAD_GLOBAL", "LOAD_NAME") or (op == "LOAD_DEREF" and name in outer):
                references.append(((name,), where))
                in_chain = True
            elif op in ("LOAD_ATTR", "LOAD_METHOD") and in_chain:
                references[-1] = ((*references[-1][0], name), where)
            else:
                in_chain = False
                attributes.update([name] if op in ("LOAD_ATTR", "LOAD_METHOD") else [])
            imports = imports or op == "IMPORT_NAME"
            if op.startswith(("STORE_", "DELETE_")):
                stores = stores or "_FAST" not in op
                if op.endswith(("_GLOBAL", "_ATTR")) or (op.endswith("_DEREF") and name in outer):
                    reason = f"it assigns to `{name}`, which may outlive the call"
                    refusals.append((reason, Cause.EFFECT, "", where))
            elif op == "PUSH_EXC_INFO" and following.opname != "WITH_EXCEPT_START":
                reason = "it handles exceptions, and its source cannot be found"
                refusals.append((reason, Cause.AMBIGUOUS, NO_SOURCE, where))
    refusal = next(iter(refusals), None)
    return Facts(tuple(references), frozenset(attributes), imports, stores, refusal)


def facts(code: CodeType) -> Facts:
    # Code objects from different files can be equal.
    return _facts(code, code.co_filename)
