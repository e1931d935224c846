"""Prints a whole program, with its entry function exported as `entry`."""

from fastpso.compiler import ir
from fastpso.compiler.layout import ALIGNMENT
from fastpso.compiler.llvm.builder import Globals, literal, type_of
from fastpso.compiler.llvm.function import FunctionPrinter
from fastpso.compiler.llvm.sharing import SharingPrinter

# Without these LLVM splits 512-bit vectors in two on processors that have them.
ATTRIBUTES = 'nounwind "min-legal-vector-width"="512" "prefer-vector-width"="512"'
# Past this many duplicated lines, inlining costs more compile time than it saves in calls.
_INLINING_BUDGET = 2500


def print_module(
    program: ir.Module, features: frozenset[str] = frozenset(), shareable: bool = False
) -> str:
    """If `shareable`, other threads can take parts of the parallel loops."""
    shared, board = Globals(program.layout.lanes, features), program.layout.fields["board"]
    printers = (
        SharingPrinter(f, shared, board) if shareable else FunctionPrinter(f, shared)
        for f in program.functions
    )
    texts = {printer.function: printer.print("INLINING #0") for printer in printers}
    whole = "\n".join(texts.values())
    parts = []
    for function, text in texts.items():
        copies = whole.count(f" @{function.name}(") - 2
        inlining = "alwaysinline" if copies * text.count("\n") <= _INLINING_BUDGET else ""
        parts.append(text.replace("INLINING", "cold noinline" if function.cold else inlining, 1))
    parts.append(_export(program.entry, shared.lanes))
    for (kind, table), name in shared.tables.items():
        entries = ", ".join(str(literal(entry, kind)) for entry in table)
        parts.append(f"{name} = internal constant [{len(table)} x {type_of(kind)}] [{entries}]")
    parts += shared.declarations
    parts += [f"{name} = {text}" for text, name in shared.metadata.items()]
    return "\n".join([*parts, f"attributes #0 = {{ {ATTRIBUTES} }}", ""])


def _export(entry: ir.Function, lanes: int) -> str:
    numbers = [f"{type_of(var.kind)} %{var.name}" for var in entry.parameters]
    args = ", ".join(
        ["ptr %launch", "ptr %state", *[str(literal(True, "bool", lanes))] * 2, *numbers]
    )
    result = type_of(entry.results[0].kind) if entry.results else ""
    ending = f"%first = extractvalue {{{result}}} %all, 0\n  ret {result} %first"
    parameters = ", ".join(["ptr noalias readonly %launch", "ptr %state", *numbers])
    return (
        f"define {result or 'void'} @entry({parameters}) noinline alignstack({ALIGNMENT}) #0 {{\n"
        f"  %all = call {{{result}}} @{entry.name}({args})\n"
        f"  {ending if result else 'ret void'}\n}}"
    )
