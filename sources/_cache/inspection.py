"""Finds what chooses a source's edges besides its key, without running any of the user's code.

From a function it follows closures, defaults and globals. From a module, a class or an object it
follows the attributes that the code found so far mentions. It stays out of libraries' code.

This is a guess, which may see too much or too little. identity.py allows for both, so it needs no
more special cases. Files hold its names and digests, so a digest may change only with its name.
"""

import dis
import hashlib
import inspect
import os
import sys
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from types import CodeType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any

from kstar_stream._model.source import GraphSource
from kstar_stream.sources._fingerprint import VALUE_MODULES, Settings, closure_of, describe
from kstar_stream.sources._secrets import is_secret_name, redact

_EDGE_METHODS = ("successors", "predecessors", "successors_many", "predecessors_many")
_MOST_VALUES = 300
_MOST_ITEMS = 200_000
# Methods that Python calls although no code mentions them.
_IMPLICIT = ("__call__", "__getitem__", "__getattr__", "__iter__", "__contains__", "__str__")
# Objects from these modules only hold attributes, so they are read like the user's own.
_NAMESPACE_MODULES = {"argparse", "types"}
_CONTAINERS = (list, tuple, deque, dict, set, frozenset)


def key_of(graph: GraphSource) -> str:
    """The graph's key, and its class too if that changed the edges but inherited the key."""
    kind, keyed = type(graph), _class_with_key(graph)
    same_edges = all(getattr(kind, name) is getattr(keyed, name, None) for name in _EDGE_METHODS)
    suffix = "" if same_edges or keyed is GraphSource else f" as {kind.__qualname__}"
    # A spawned worker process knows the main script by another name.
    return graph.cache_key().replace("__mp_main__", "__main__") + suffix


def _class_with_key(graph: GraphSource) -> type:
    return next(owner for owner in type(graph).__mro__ if "cache_key" in vars(owner))


class Inspection:
    """A quick digest of each value, named by the way to it, such as `successors.config.region`."""

    def __init__(self, graph: GraphSource) -> None:
        self.digests: dict[str, str] = {}
        self.has_user_code = False
        self.stated = Settings()
        """The plain settings that a built-in source gives. All other values are guesses."""
        self._pending: deque[tuple[str, object]] = deque()
        self._visited: dict[int, object] = {id(graph): graph}  # held, so that no id is reused
        self._unread: list[tuple[str, dict[str, object]]] = []  # attributes not yet mentioned
        self._mentioned = set(_IMPLICIT)
        self._own_packages: set[str] = set()
        self._items_left = 0
        self._add_source("self", graph)
        for _ in range(_MOST_VALUES):
            if not self._pending:
                self._queue_mentioned_attributes()
            if not self._pending:
                break
            # A value may be too large, changing just now, or a proxy that fails when it is touched.
            with suppress(Exception):
                self._read(*self._pending.popleft())

    def _queue_mentioned_attributes(self) -> None:
        for name, attributes in self._unread:
            for attribute in sorted(self._mentioned & attributes.keys()):
                self._pending.append((f"{name}.{attribute}", attributes.pop(attribute)))

    def _add_source(self, name: str, graph: GraphSource) -> None:
        """A class that defines `cache_key` vouches for its own methods, but not for overrides."""
        keyed, prefix = _class_with_key(graph), "" if name == "self" else f"{name}."
        hook = vars(keyed).get("_cache_settings")
        settings: Settings = hook(graph) if hook else Settings()
        decisive = {prefix + setting: value for setting, value in settings.decisive.items()}
        suggestive = {prefix + setting: value for setting, value in settings.suggestive.items()}
        self._pending += decisive.items()
        self.digests |= {setting: _digest(describe(value)) for setting, value in suggestive.items()}
        if not self.has_user_code:  # otherwise it is only a guess that the code uses this source
            plain = {setting: value for setting, value in decisive.items() if not callable(value)}
            self.stated = Settings(plain, suggestive, settings.doubt)
        code = [f.func if isinstance(f, partial) else f for f in decisive.values() if callable(f)]
        classes = type(graph).__mro__
        subclasses = classes[: classes.index(keyed)]
        if any(method in vars(owner) for owner in subclasses for method in _EDGE_METHODS):
            code += subclasses
            self._mentioned.update(_EDGE_METHODS)
            self._add_attributes(name, graph, [each for each in classes if not _is_ours(each)])
        self._own_packages.update(map(_package, code))
        self.has_user_code |= bool(code)

    def _read(self, name: str, value: Any) -> None:
        if self._is_library_wrapper(value):
            value = inspect.unwrap(value)
        if isinstance(value, property | cached_property):
            value = value.fget if isinstance(value, property) else value.func
        if isinstance(value, partial):
            parts = [("func", value.func), *enumerate(value.args), *value.keywords.items()]
            self._pending += [(f"{name}.{part}", each) for part, each in parts]
        elif isinstance(value, FunctionType):
            self._read_function(name, value)
        elif inspect.ismethod(value):
            self._pending += [(name, value.__func__), (f"{name}.self", value.__self__)]
        elif inspect.isroutine(value):  # written in C, such as `url.format`
            self.digests[name] = _digest(getattr(value, "__name__", None))
            if not isinstance(owner := getattr(value, "__self__", None), ModuleType | None):
                self._pending.append((f"{name}.self", owner))
        elif isinstance(value, _CONTAINERS) or _plain(value) is not NotImplemented:
            self._read_data(name, value)
        elif self._is_first_visit(value):
            self._read_object(name, value)

    def _read_function(self, name: str, function: FunctionType) -> None:
        code = function.__code__
        if function.__name__ != "<lambda>":
            self.digests[name] = _digest(function.__name__)
        if self._is_library(function):
            return
        # Compiled code differs between versions of Python, so each compares only its own.
        self.digests[f"{name} ({sys.implementation.cache_tag})"] = _digest(describe(code))
        if not self._is_first_visit(function):
            return
        values = closure_of(function)
        values.pop("__class__", None)  # for super()
        parameters = reversed(code.co_varnames[: code.co_argcount])
        values |= zip(parameters, reversed(function.__defaults__ or ()), strict=False)
        values |= function.__kwdefaults__ or {}
        for step in _instructions(code):
            operation, word = step.opname, step.argval
            if operation in ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR", "IMPORT_FROM"):
                self._mentioned.add(word)
            elif operation == "LOAD_GLOBAL" and word in function.__globals__:
                values[word] = function.__globals__[word]
            elif operation == "IMPORT_NAME" and word in sys.modules:
                values[word] = sys.modules[word]
        self._pending += [(f"{name}.{variable}", value) for variable, value in values.items()]

    def _read_object(self, name: str, value: Any) -> None:
        kind = value if isinstance(value, type) else type(value)
        own = [owner for owner in kind.__mro__ if not self._is_library(owner)]
        if isinstance(value, ModuleType):
            self.digests[name] = _digest(value.__name__.replace("__mp_main__", "__main__"))
            is_own = not self._is_library(value)
            found = {k: v for k, v in vars(value).items() if is_own or type(v) in (str, int, list)}
            self._unread.append((name, found))
        elif isinstance(value, GraphSource):
            self.digests[name] = _digest(key_of(value))
            self._add_source(name, value)
        elif value is kind:
            self.digests[name] = _digest(kind.__name__)
            self._add_attributes(name, None, own)
            self._pending += [(f"{name}.__init__", vars(each).get("__init__")) for each in own[:1]]
        elif kind in own or _package(kind) in _NAMESPACE_MODULES:
            self.digests[name] = _digest(kind.__name__)
            self._add_attributes(name, value, own)

    def _add_attributes(self, name: str, instance: object, classes: Iterable[type]) -> None:
        """Overridden methods count as well, since `super()` reaches them."""
        found = dict(getattr(instance, "__dict__", {}))
        for owner in classes:
            inherited: dict[str, object] = {}
            for attribute, value in vars(owner).items():
                if isinstance(value, MemberDescriptorType):  # a slot
                    value = getattr(instance, attribute, None)
                if attribute not in found:
                    found[attribute] = value
                elif isinstance(value, FunctionType):
                    inherited[attribute] = value
            self._unread.append((f"{name}.{owner.__name__}", inherited))
        self._unread.append((name, found))

    def _read_data(self, name: str, value: Any) -> None:
        """A secret gets a name of its own, so that a warning shows when nothing else differs."""
        if isinstance(value, defaultdict):
            self._pending.append((f"{name}.default_factory", value.default_factory))
        if isinstance(value, dict) and len(value) <= _MOST_VALUES:  # it may hold headers
            secrets = {k: v for k, v in value.items() if _is_secret(k, v)}
            self._pending += [(f"{name}.{k}", v) for k, v in secrets.items()]
            value = {k: v for k, v in value.items() if k not in secrets} if secrets else value
        if _is_secret(name.rpartition(".")[2], value):
            self.digests[name] = _digest(value)
            return
        if isinstance(value, str) and (public := redact(value, found_in=[value])) != value:
            self.digests[f"the password in {name}"] = _digest(value)
            value = public
        self._items_left, objects = _MOST_ITEMS, list[object]()
        self.digests[name] = _digest(self._description(value, objects))
        self._pending += [(f"{name}.{place}", each) for place, each in enumerate(objects)]

    def _description(self, value: Any, objects: list[object]) -> str:
        """Text that is the same in every process. What is not data is added to `objects`."""
        self._items_left -= 1
        if self._items_left < 0:
            raise OverflowError
        if (plain := _plain(value)) is not NotImplemented:
            return ascii(plain)
        if not isinstance(value, _CONTAINERS):
            objects.append(value)
            return "object"
        items = value.items() if isinstance(value, dict) else value
        if isinstance(value, defaultdict):  # a mere look-up adds an empty item
            items = [(k, item) for k, item in items if not isinstance(item, _CONTAINERS) or item]
        if isinstance(value, set | frozenset):
            objects = []  # they come in no fixed order, so they can have no names
        texts = [self._description(item, objects) for item in items]
        return f"[{','.join(texts if isinstance(value, list | tuple | deque) else sorted(texts))}]"

    def _is_first_visit(self, value: object) -> bool:
        is_new = id(value) not in self._visited
        self._visited[id(value)] = value
        return is_new

    def _is_library_wrapper(self, value: Any) -> bool:
        """Such as `lru_cache` or `staticmethod`. A user's own decorator is read like any code."""
        if isinstance(value, FunctionType):
            return self._is_library(sys.modules.get(value.__globals__.get("__name__", "")))
        return not inspect.ismethod(value) and self._is_library(type(value))

    def _is_library(self, value: Any) -> bool:
        package = _package(value)
        if _is_ours(value) or package in sys.stdlib_module_names:
            return True
        file = getattr(sys.modules.get(package), "__file__", None) or ""
        is_installed = "site-packages" in file or "dist-packages" in file
        return is_installed and package not in self._own_packages


def _is_ours(value: Any) -> bool:
    return value is object or _package(value) == "kstar_stream"


def _package(value: Any) -> str:
    module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return str(module).partition(".")[0]


def _is_secret(name: object, value: object) -> bool:
    return isinstance(name, str) and isinstance(value, str | bytes) and is_secret_name(name)


def _plain(value: Any) -> object:
    """A single value in a form whose repr says everything, or else `NotImplemented`."""
    if isinstance(value, str | bytes | int | float | complex | range | Enum | None):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    module = type(value).__module__
    if module in VALUE_MODULES:
        return value
    if module == "numpy" and hasattr(value, "tobytes") and not value.dtype.hasobject:
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
    return NotImplemented


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _digest(description: object) -> str:
    return hashlib.sha256(ascii(description).encode()).hexdigest()
