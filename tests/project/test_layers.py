"""Imports point one way."""

import ast
from pathlib import Path

import fastpso

#: Each may import only those before it.
LAYERS = """
    version errors common kernels compiler variables space graph objectives frontend backends jitted
    methods problems fingerprint evaluating solving summary result front optimize multiobjective
    explaining asktell sweeps cases many plots compat reading applications measurements cli
""".split()  # noqa: SIM905


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                package, layer, *_ = f"{node.module}.{alias.name}".split(".")
                if package == "fastpso" and layer in LAYERS:
                    yield layer


def test_no_layer_imports_a_later_one():
    root = Path(fastpso.__file__).parent
    entries = [
        entry for entry in root.iterdir() if entry.stem[0] not in "_." and entry.stem != "py"
    ]
    assert sorted(entry.stem for entry in entries) == sorted(LAYERS)
    upward = [
        (str(path.relative_to(root)), layer)
        for entry in entries
        for path in ([entry] if entry.suffix == ".py" else entry.rglob("*.py"))
        for layer in imported_layers(path)
        if LAYERS.index(layer) > LAYERS.index(entry.stem)
    ]
    assert upward == []
