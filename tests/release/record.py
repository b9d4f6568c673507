"""Describes the public surface, and makes the values whose pickles must keep loading.

Run with a release first on `PYTHONPATH`, this writes that release's record into a folder that is
named for its commit:

    PYTHONPATH=path/to/release python tests/release/record.py tests/release/9fcb73c

A record is never made again from later code.
"""

import dataclasses
import inspect
import json
import pickle
import sys
import typing
from decimal import Decimal
from fractions import Fraction
from importlib import import_module
from pathlib import Path

from kstar_stream import Edge, shortest_paths_many, shortest_paths_sync
from kstar_stream._cli.program import program
from kstar_stream.sources import MemorySource

MODULES = ["kstar_stream", "kstar_stream.sources", "kstar_stream.testing"]
PROTOCOLS = [
    *("__aenter__", "__aexit__", "__aiter__", "__anext__", "__enter__", "__exit__", "__iter__"),
    *("__next__", "__contains__", "__getitem__", "__len__", "__call__"),
]
# Users get these from searches, and are told not to construct them.
NOT_CONSTRUCTED = {"GraphPath", "PairStream", "PathStream", "SearchStats", "SyncPathStream"}


def names():
    """Every public function, class and member, by its dotted name."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, dotted = getattr(module, name), f"{module.__name__}.{name}"
            found[dotted] = _describe(value) if name not in NOT_CONSTRUCTED else {}
            if inspect.isclass(value):
                found[dotted]["bases"] = [base.__name__ for base in value.__mro__[1:-1]]
                found[dotted]["bases"] = list(filter(_is_public_class, found[dotted]["bases"]))
                for member in _members(value):
                    found[f"{dotted}.{member}"] = _describe(getattr(value, member, None))
    return found


def _is_public_class(name):
    modules = map(import_module, [*MODULES, "builtins"])
    return any(hasattr(module, name) for module in modules)


def _members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("kstar_stream")]
    members = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        members |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in members if not name.startswith("_") or name in PROTOCOLS)


def _describe(value):
    if not callable(value):
        return {}
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # an exception with the built-in constructor
        return {}
    positional, keywords, defaults, required = [], [], {}, []
    for each in parameters:
        if each.kind is each.VAR_KEYWORD:
            keywords += _unpacked(each.annotation)
        elif each.kind is not each.VAR_POSITIONAL and each.name != "self":
            if each.kind is not each.KEYWORD_ONLY:
                positional.append(each.name)
            if each.kind is not each.POSITIONAL_ONLY:
                keywords.append(each.name)
            if each.default is each.empty:
                required.append(each.name)
            elif isinstance(each.default, bool | int | float | str | tuple | None):
                defaults[each.name] = repr(each.default)
    return {
        "async": inspect.iscoroutinefunction(value),
        "positional": positional,
        "keywords": keywords,
        "required": required,
        "defaults": defaults,
    }


def _unpacked(annotation):
    """The keys of `**options: Unpack[SomeTypedDict]`."""
    if typing.get_origin(annotation) is not typing.Unpack:
        return []
    return list(typing.get_args(annotation)[0].__annotations__)


def flags():
    """What each flag and argument of each command takes."""
    found = {}
    for name, command in {"": program, **program.commands}.items():
        prefix = f"kstar-stream {name}".strip()
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        found[prefix] = f"{sum(each.required for each in arguments)} arguments"
        for option in (each for each in command.params if each not in arguments):
            takes = "nothing" if option.is_flag else "values" if option.multiple else "a value"
            for spelling in (*option.opts, *option.secondary_opts):
                found[f"{prefix} {spelling}"] = takes
    return found


def values():
    """Results of each kind. No two paths tie, so every release finds the same ones."""

    def graph(kind):
        return MemorySource(
            [
                ("a", (1, "b"), kind(1), {"road": ["A1"]}),
                ("a", (1, "b"), kind(11), "ferry"),
                ((1, "b"), 3, kind(2)),
                (3, "a", kind(4)),
            ]
        )

    return {
        "edge": Edge("a", 3, 1.5, {"road": "A1"}),
        "empty path": next(shortest_paths_sync(graph(int), "a", "a")),
        "loopless paths": list(shortest_paths_sync(graph(float), "a", 3, simple=True)),
        "walks": list(shortest_paths_sync(graph(int), "a", 3, k=3)),
        "fractions": list(shortest_paths_sync(graph(lambda n: Fraction(n, 3)), "a", 3, k=2)),
        "decimals": list(shortest_paths_sync(graph(Decimal), "a", 3, k=2)),
        "pair": next(shortest_paths_many(graph(int), [("a", 3)], k=2)),
        "failed pair": next(shortest_paths_many(graph(int), [("a", "z")], k=2)),
    }


def graphs():
    """Graphs in memory, each with paths from "a" to 3 that do not tie."""
    edges = [("a", (1, "b"), 1, {"road": ["A1"]}), ((1, "b"), 3, 2.5), ("a", 3, 9, "ferry")]
    return {
        "with data": MemorySource(edges, vertices=["island"]),
        "no weights": MemorySource([edge[:2] for edge in edges]),
        "undirected": MemorySource(edges, directed=False),
        "negative": MemorySource([*edges, ("a", 4, 7), (4, 3, -6)], allow_negative=True),
        "fractions": MemorySource([(u, v, Fraction(weight) / 3) for u, v, weight, *_ in edges]),
    }


def _write_json(path, entries):
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    _write_json(folder / "names.json", names())
    _write_json(folder / "flags.json", flags())
    (folder / "values.pickle").write_bytes(pickle.dumps(values()))
    (folder / "graphs.pickle").write_bytes(pickle.dumps(graphs()))
