"""Imports point one way, as do look-ups such as `frontend.values.operators.operate`."""

import ast
import functools
import graphlib
from pathlib import Path

import pytest

import fastpso

#: Each may import only those before it.
LAYERS = """
    version errors common reading kernels compiler variables space surrogate graph objectives
    frontend backends jitted methods problems fingerprint evaluating solving summary result front
    optimize multiobjective explaining asktell sweeps cases many plots compat applications
    measurements cli
""".split()  # noqa: SIM905
ORDERS = {
    "fastpso": LAYERS,
    "fastpso.graph": ["core", "primitives", "arrays", "passes", "writing"],
    "fastpso.frontend": [
        *("code", "paths", "values", "loops", "interpreter", "library"),
        *("outputs", "scores", "tracer"),
    ],
}
#: The only modules that may need one another: values operate on values, and code calls code.
CYCLES = {
    "fastpso.frontend.values": """
        adoption arrays base columns constants dicts elementwise hooks indexing iteration lists
        numbers operators overlap records selections structures
    """,
    "fastpso.frontend.interpreter": """
        counting expressions functions objects outside replay statements
    """,
}

ROOT = Path(fastpso.__file__).parent
FOLDERS = {"fastpso": ROOT, "fastpso.kernels": Path(fastpso.kernels.__file__).parent}
FILES = {
    ".".join([package, *path.relative_to(folder).with_suffix("").parts]).removesuffix(
        ".__init__"
    ): path
    for package, folder in FOLDERS.items()
    for path in folder.rglob("*.py")
}


def running_nodes(tree):
    """The syntax nodes, apart from those that only a type checker reads."""
    nodes = [tree]
    for node in nodes:
        if getattr(getattr(node, "test", None), "id", "") != "TYPE_CHECKING":
            nodes += ast.iter_child_nodes(node)
    return nodes


def used_modules(text, nodes_of=ast.walk):
    """The project's modules that the text imports, or reaches as attributes of what it imports."""
    nodes, names, paths = list(nodes_of(ast.parse(text))), {}, []
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                paths.append(".".join(filter(None, [getattr(node, "module", ""), alias.name])))
                names[alias.asname or alias.name] = paths[-1]
    for node in nodes:
        attributes = []
        while isinstance(node, ast.Attribute):
            node, attributes = node.value, [node.attr, *attributes]
        if attributes and getattr(node, "id", None) in names:
            paths.append(".".join([names[node.id], *attributes]))
    found = set()
    for path in paths:
        while path and path not in FILES:
            path = path.rpartition(".")[0]
        found.add(path)
    return found - {""}


@functools.cache
def uses(module, nodes_of=ast.walk):
    """Without the packages around it, which it names only to look something up."""
    found = used_modules(FILES[module].read_text("utf-8"), nodes_of)
    return {each for each in found if not f"{module}.".startswith(f"{each}.")}


def test_a_look_up_counts_as_an_import():
    text = "from fastpso import frontend\ndef f(): return frontend.library.products.matmul()"
    assert "fastpso.frontend.library.products" in used_modules(text)


@pytest.mark.parametrize("package", ORDERS)
def test_no_part_uses_a_later_one(package):
    def part(module):
        inside = module.startswith(f"{package}.") and not module.endswith("__main__")
        return module.removeprefix(f"{package}.").partition(".")[0] if inside else None

    order = ORDERS[package]
    assert {part(module) for module in FILES} - {None} == set(order)
    upward = [
        (module, used)
        for module in filter(part, FILES)
        for used in filter(part, uses(module))
        if order.index(part(used)) > order.index(part(module))
    ]
    assert upward == []


def test_there_are_no_other_cycles():
    groups = {
        f"{room}.{name}": f"the cycle in {room}"
        for room, names in CYCLES.items()
        for name in names.split()
    }
    assert groups.keys() <= FILES.keys()
    needs = {}
    for module in FILES:
        own = groups.get(module, module)
        found = {groups.get(used, used) for used in uses(module, running_nodes)}
        needs.setdefault(own, set()).update(found - {own})
    graphlib.TopologicalSorter(needs).prepare()
