"""Digests of bytecode that ignore a function's location and formatting."""

import dis
import hashlib
from collections.abc import Iterator
from types import CodeType
from typing import Any

_LAYOUT = ("NOP", "EXTENDED_ARG")
_JUMPS = frozenset(dis.hasjrel) | frozenset(dis.hasjabs)


def short_hash(*pieces: Any) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        data = memoryview(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        digest.update(data.nbytes.to_bytes(8))
        digest.update(data)
    return digest.hexdigest()[:24]


def code_digest(code: CodeType) -> str:
    """A hash that ignores the file's name, line numbers, comments and docstrings."""
    steps: list[dis.Instruction] = []
    numbers = {}
    for step in dis.get_instructions(code):
        numbers[step.offset] = len(steps)
        if step.opname not in _LAYOUT:
            steps.append(step)
    lines = [
        f"{step.opname} {numbers[step.argval] if step.opcode in _JUMPS else _operand(step.argval)}"
        for step in steps
    ]
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return short_hash(repr(arguments), *lines)


def _operand(value: Any) -> str:
    if isinstance(value, CodeType):
        return code_digest(value)
    if isinstance(value, frozenset):  # its order changes from process to process
        return str(sorted(map(_operand, value)))
    return repr(value)


def keywords(code: CodeType) -> list[tuple[str, ...]]:
    """The names of the keyword arguments in its calls, which Python 3.11's `dis` does not show."""
    steps = (step for step in dis.get_instructions(code) if step.opname == "KW_NAMES")
    own = [code.co_consts[step.arg or 0] for step in steps]
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return own + [names for each in inner for names in keywords(each)]


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _steps(constant)


def assigned_names(code: CodeType) -> set[str]:
    """The globals and closure variables that the code itself sets, such as a count of its calls."""
    own = {step.argval for step in dis.get_instructions(code) if step.opname == "STORE_DEREF"}
    return own | {step.argval for step in _steps(code) if step.opname == "STORE_GLOBAL"}


def imports(code: CodeType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each module that the code imports as it runs, with dots if relative, and the names taken."""
    steps = [step for step in _steps(code) if step.opname not in _LAYOUT]
    for level, wanted, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            yield "." * level.argval + step.argval, wanted.argval or ()
