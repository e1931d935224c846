"""Prints a whole program, with its entry function exported as `entry`."""

from fastpso.compiler import ir
from fastpso.compiler.layout import ALIGNMENT, LANES
from fastpso.compiler.llvm.builder import ALL_LANES, Globals, literal, type_of
from fastpso.compiler.llvm.function import FunctionPrinter
from fastpso.compiler.llvm.team import BARRIER, TeamPrinter

# Without these LLVM splits 512-bit vectors in two on processors that have them.
ATTRIBUTES = f'nounwind "min-legal-vector-width"="{LANES * 64}" "prefer-vector-width"="512"'
# Past this many lines, copies of a function cost more in compilation than calls do in running.
_INLINING_BUDGET = 2500


def print_module(program: ir.Program, team: bool = False) -> str:
    """With `team`, the code is for several threads that share one run."""
    printer = TeamPrinter if team else FunctionPrinter
    shared = Globals()
    texts = {f: printer(f, shared).print("INLINING #0") for f in program.functions}
    whole = "\n".join(texts.values())
    parts = [BARRIER] if team else []
    for function, text in texts.items():
        copies = whole.count(f" @{function.name}(") - 2
        inlining = "alwaysinline" if copies * text.count("\n") <= _INLINING_BUDGET else ""
        parts.append(text.replace("INLINING", "cold noinline" if function.cold else inlining, 1))
    parts.append(_export(program.entry))
    for (kind, table), name in shared.tables.items():
        entries = ", ".join(str(literal(entry, kind)) for entry in table)
        parts.append(f"{name} = internal constant [{len(table)} x {type_of(kind)}] [{entries}]")
    parts += shared.declarations
    parts += [f"{name} = {text}" for text, name in shared.metadata.items()]
    return "\n".join([*parts, f"attributes #0 = {{ {ATTRIBUTES} }}", ""])


def _export(entry: ir.Function) -> str:
    numbers = [f"{type_of(var.kind)} %{var.name}" for var in entry.parameters]
    args = ", ".join(["ptr %job", "ptr %state", str(ALL_LANES), str(ALL_LANES), *numbers])
    result = type_of(entry.results[0].kind) if entry.results else ""
    ending = f"%first = extractvalue {{{result}}} %all, 0\n  ret {result} %first"
    parameters = ", ".join(["ptr noalias readonly %job", "ptr %state", *numbers])
    return (
        f"define {result or 'void'} @entry({parameters}) noinline alignstack({ALIGNMENT}) #0 {{\n"
        f"  %all = call {{{result}}} @{entry.name}({args})\n"
        f"  {ending if result else 'ret void'}\n}}"
    )
