"""Passes, each of which makes a `Program` of a `Program`."""

from collections.abc import Callable

from fastpso.graph.core import Program
from fastpso.graph.core.validation import validate
from fastpso.graph.passes.shortcuts import with_shortcuts

#: Those that every traced program goes through, in this order.
PASSES: list[Callable[[Program], Program]] = [with_shortcuts]


def run_passes(program: Program, validating: bool) -> Program:
    for each in (lambda traced: traced, *PASSES):
        program = each(program)
        if validating:
            validate(program)
    return program
