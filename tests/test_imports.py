"""Imports run one way, through the layers in docs/contributing.md. A few other rules follow."""

import ast
import re
from graphlib import TopologicalSorter
from importlib import import_module

from tests.support.data import ROOT

# Lowest first. A part imports only from earlier rows.
LAYERS = [
    ["_model"],
    ["messages", "_core", "_compiled", "_edges", "_errors", "_path"],
    ["_fetch", "_arguments"],
    ["_stream"],
    ["sources"],
    ["_api"],
    ["_disjoint", "_pairs", "_networkx", "testing"],
    ["export"],
    [""],
    ["_cli"],
    ["__main__"],
]
PUBLIC = ["kstar_stream", "kstar_stream.messages", "kstar_stream.sources", "kstar_stream.export"]


def find_modules():
    found = {}
    for folder, package in (("kstar_stream", "kstar_stream"), ("sources", "kstar_stream.sources")):
        for file in (ROOT / folder).rglob("*.py"):
            words = [package, *file.relative_to(ROOT / folder).with_suffix("").parts]
            found[".".join(words).removesuffix(".__init__")] = file
    return found


MODULES = find_modules()


def imports(module, *, deferred=True):
    """(module, name) for what `module` takes from this project; `deferred` looks in functions."""
    tree = ast.parse(MODULES[module].read_text(encoding="utf-8"))
    package = module if MODULES[module].name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(tree) if deferred else tree.body:
        if isinstance(node, ast.Import):
            yield from ((each.name, None) for each in node.names if each.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            parents = [package.rsplit(".", node.level - 1)[0]] if node.level else []
            origin = ".".join([*parents, *filter(None, [node.module])])
            for each in node.names:
                if f"{origin}.{each.name}" in MODULES:
                    yield f"{origin}.{each.name}", None
                elif origin in MODULES:
                    yield origin, each.name


IMPORTS = [(module, *imported) for module in MODULES for imported in imports(module)]


def part(module, depth=1):
    return "".join(module.split(".")[depth : depth + 1])


def test_each_part_imports_only_from_those_below_it():
    height = {name: row for row, names in enumerate(LAYERS) for name in names}
    assert {part(module) for module in MODULES} <= height.keys()
    upward = {
        (module, origin)
        for module, origin, _ in IMPORTS
        if part(module) != part(origin) and height[part(origin)] >= height[part(module)]
    }
    assert upward == set()


def test_no_modules_import_each_other_in_a_circle():
    needs = {name: {origin for origin, _ in imports(name, deferred=False)} for name in MODULES}
    assert set(TopologicalSorter(needs).static_order()) == MODULES.keys()


def test_the_command_line_uses_public_names_only():
    private = {
        (module, origin, name)
        for module, origin, name in IMPORTS
        if part(module) == "_cli" != part(origin)
        and not (origin in PUBLIC and name in (None, *import_module(origin).__all__))
    }
    assert private == set()


def test_remote_sources_do_not_import_the_file_readers():
    users = {part(module, 2) for module, origin, _ in IMPORTS if part(origin, 2) == "_files"}
    assert users & {"_sql", "_http", "_cache", "_tabular"} == set()


def test_the_core_does_no_input_or_output():
    for module in (name for name in MODULES if part(name) == "_core"):
        tree = ast.parse(MODULES[module].read_text(encoding="utf-8"))
        assert not any(isinstance(node, ast.AsyncFunctionDef) for node in ast.walk(tree)), module


def test_nothing_calls_the_private_parts_of_asyncio():
    assert [name for name, file in MODULES.items() if b"asyncio._" in file.read_bytes()] == []


def test_a_possessive_group_in_a_regular_expression_is_atomic():
    """Debian 12's Python 3.11.2 gets `(?:ab?c)*+` wrong, and `(?>ab?c)*+` right."""
    faults = []
    for name, file in MODULES.items():
        for number, line in enumerate(file.read_text(encoding="utf-8").splitlines(), 1):
            groups = []
            for token in re.findall(r"\\.|\(\)|\(\?[:>]|\(|\)(?:[*+?]\+)?", line):
                if token in ("(", "(?:", "(?>"):
                    groups.append(token)
                elif token[0] == ")":
                    opening = groups.pop() if groups else None
                    if token != ")" and opening != "(?>":
                        faults.append((name, number))
    assert faults == []
