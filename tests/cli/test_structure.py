"""The command line is a user of the library like any other."""

import ast
import dataclasses
import graphlib
import inspect
import itertools
import re
from importlib import import_module

import pytest

from kstar_stream import sources
from kstar_stream._cli import options, program
from kstar_stream._cli.flags import Kind
from kstar_stream.sources import MemorySource
from kstar_stream.sources._files import read_graph, read_nodes
from kstar_stream.sources._files.request import Options
from tests.cli.running import ROADS, TRIP, run, run_here
from tests.support.data import ROOT

PACKAGE = "kstar_stream._cli"
TREES = {
    f"{PACKAGE}.{file.stem}".removesuffix(".__init__"): ast.parse(file.read_text("utf-8"))
    for file in sorted((ROOT / "kstar_stream/_cli").glob("*.py"))
}


def imports(tree):
    """`(module, name)` for each import from this project, those inside functions too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            found = [(node.module, alias.name) for alias in node.names]
        else:
            found = [(alias.name, None) for alias in node.names] if type(node) is ast.Import else []
        yield from (each for each in found if each[0].startswith("kstar_stream"))


@pytest.mark.parametrize("module", TREES)
def test_only_public_names_are_used(module):
    packages = {}
    for origin, name in imports(TREES[module]):
        if origin.startswith(PACKAGE):
            continue
        assert "._" not in origin and not (name or "").startswith("_"), (origin, name)
        if name and name not in import_module(origin).__all__:
            packages[name] = import_module(f"{origin}.{name}")
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value)
            if owner in packages:
                assert node.attr in [*packages[owner].__all__], f"{owner}.{node.attr}"
            if node.attr.startswith("_") and not node.attr.endswith("__"):
                is_named_tuple_s = node.attr in ("_asdict", "_fields", "_replace")
                assert is_named_tuple_s or owner in ("self", "os"), f"{owner}.{node.attr}"


def test_imports_run_one_way():
    needs = {module: {origin for origin, _ in imports(tree)} for module, tree in TREES.items()}
    order = [each for each in graphlib.TopologicalSorter(needs).static_order() if each in TREES]
    assert order[-1] == PACKAGE


@pytest.mark.parametrize("step", ["from_file", "__contains__"])
def test_a_stray_value_error_looks_like_a_bug(monkeypatch, step):
    monkeypatch.setattr(MemorySource, step, lambda *_, **__: int("x"))
    result = run_here(*TRIP)
    assert result.code == 70
    assert "Traceback" in result.err and "this is a bug" in result.err


def test_a_user_s_words_are_never_taken_for_an_option():
    result = run("paths", ROADS, "max_cost=3", "Vienna")
    assert "no vertex 'max_cost=3'" in result.err


def test_running_out_of_memory_says_what_to_do(monkeypatch):
    def exhaust(*_, **__):
        raise MemoryError

    for step, cure in [("__contains__", "--max-expansions"), ("from_file", "--table")]:
        monkeypatch.setattr(MemorySource, step, exhaust)
        result = run(*TRIP)
        assert (result.code, "out of memory" in result.err, cure in result.err) == (4, True, True)


def keywords(function):
    return set(inspect.getfullargspec(function).kwonlyargs)


LAYOUT = {field.name for field in dataclasses.fields(Options)}


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (Kind.FILE, keywords(read_graph) - {"optional_data"} | LAYOUT),
        (Kind.DATABASE, keywords(sources.SQLSource)),
        (Kind.API, keywords(sources.HTTPSource) - {"session", "name"}),
        (Kind.SPARQL, keywords(sources.SPARQLSource)),
        (Kind.CYPHER, keywords(sources.CypherSource)),
    ],
)
def test_a_graph_has_a_flag_for_each_option_of_its_source(kind, expected):
    flags = {flag.keyword for flag in itertools.chain(*options.GRAPH) if kind in flag.kinds}
    assert flags - {"unweighted", "text_vertices", "user_agent"} == expected


def test_so_do_the_files_of_nodes_and_pairs():
    assert {flag.keyword for flag in options.NODE_FILE} == keywords(read_nodes) | LAYOUT
    pairs = keywords(sources.read_pairs) | LAYOUT - {"decimal"}
    assert {flag.keyword for flag in options.PAIRS_FILE} == pairs


def test_every_option_that_a_reader_names_is_a_flag():
    named = set()
    for file in (ROOT / "sources/_files").glob("*.py"):
        named |= {*re.findall(r'(?:\{(?=\w+=)|option\(")(\w+)', file.read_text("utf-8"))}
    sections = options.COLUMNS, options.FILES, options.NODE_FILE, options.PAIRS_FILE
    assert "missing_weight" in named
    assert named - {flag.keyword for flag in itertools.chain(*sections)} == set()


@pytest.mark.parametrize("command", program.program.commands)
def test_help_has_the_everyday_flags_and_the_rest_on_request(command):
    def flags(text):
        return set(re.findall(r"^  (?:-o, )?(--?[a-z][\w-]*)", text, re.MULTILINE))

    short, whole = run(command, "--help").out, run(command, "--help-all").out
    every = [each for each in program.program.commands[command].params if hasattr(each, "keyword")]
    assert flags(whole) == {flag.opts[0] for flag in every if not flag.hidden}
    assert "--weight-column" in flags(short) and "--encoding" not in flags(short)
    assert "--help-all" in short


def test_the_manual_names_every_flag():
    manual = set(re.findall(r"--?[a-z][\w-]*", (ROOT / "docs/cli.md").read_text("utf-8")))
    commands = program.program.commands.values()
    flags = [
        each for command in commands for each in command.params if isinstance(each, options.Flag)
    ]
    assert {flag.opts[0] for flag in flags if not flag.hidden} - manual == set()
