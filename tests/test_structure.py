"""The package's imports point one way, and a class's name means one thing."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in ROOT.glob("addivlib/**/*.py")
}
# A folder may import from those before it.
LAYERS = ["core", "io", "solvers", "model", "config", "cohort", "simulation", "results", "report"]


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("addivlib."):
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in members)


def test_no_modules_import_each_other():
    graph = {name: set(imports(tree)) for name, tree in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_imports_point_down_the_layers():
    for name, tree in MODULES.items():
        if (folder := name.partition(".")[2].partition(".")[0]) in LAYERS:
            used = {target.split(".")[1] for target in imports(tree)}
            assert used <= set(LAYERS[: LAYERS.index(folder) + 1]), name


def test_no_two_public_classes_share_a_name():
    nodes = (node for tree in MODULES.values() for node in tree.body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []
