"""Finds the values that a user's code reads, without running it.

From a function it follows closures, defaults and globals. From a module, a class or an object it
follows the attributes that the code found so far mentions. It stays out of libraries' code.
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
from kstar_stream.sources._fingerprint import VALUE_MODULES, Settings, describe
from kstar_stream.sources._secrets import is_secret_name, redact

EDGE_METHODS = ("successors", "predecessors", "successors_many", "predecessors_many")

_MOST_VALUES = 300
_MOST_ITEMS = 200_000
# Methods that Python calls although no code mentions them.
_IMPLICIT = ("__call__", "__getitem__", "__getattr__", "__iter__", "__contains__", "__str__")
# Code that mentions one of these chooses what to read only when it runs.
_DYNAMIC = {"environ", "getenv", "getattr", "globals", "vars", "eval", "__dict__"}
# Objects from these modules only hold attributes, so they are read like the user's own.
_NAMESPACE_MODULES = {"argparse", "types"}
# Objects from these modules, such as loggers and locks, have no bearing on a graph.
_IRRELEVANT_MODULES = {"logging", "threading", "_thread", "asyncio", "anyio", "trio", "typing"}


def key_of(graph: GraphSource) -> str:
    """The graph's key, and its class too if that changed the edges but inherited the key."""
    kind, keyed = type(graph), _class_with_key(graph)
    same_edges = all(getattr(kind, name) is getattr(keyed, name, None) for name in EDGE_METHODS)
    suffix = "" if same_edges or keyed is GraphSource else f" as {kind.__qualname__}"
    # A spawned worker process knows the main script by another name.
    return graph.cache_key().replace("__mp_main__", "__main__") + suffix


def _class_with_key(graph: GraphSource) -> type:
    return next(owner for owner in type(graph).__mro__ if "cache_key" in vars(owner))


class Inspection:
    """What chooses the edges of `graph`, besides its key: a quick digest for each named value.

    A value is named by the way to it, such as `successors.config.region`.
    """

    def __init__(self, graph: GraphSource) -> None:
        self.decisive: dict[str, str] = {}
        self.suggestive: dict[str, str] = {}
        self.doubts: list[str] = []
        self.data: set[str] = set()
        """The decisive values that hold data: not functions, classes, None or empty containers."""
        self._pending: deque[tuple[str, object]] = deque()
        self._visited: dict[int, object] = {}  # holds each object, so that no id is reused
        self._unread: list[tuple[str, dict[str, object]]] = []  # attributes not yet mentioned
        self._objects: list[tuple[str, object]] = []
        self._mentioned = set(_IMPLICIT)
        self._assigned: set[str] = set()
        self._code: list[object] = []
        self._own_packages: set[str] = set()
        self._items_left = 0
        self._add_source("self", graph)
        self._read_all()

    def _read_all(self) -> None:
        for _ in range(_MOST_VALUES):
            if not self._pending:
                self._queue_mentioned_attributes()
            if not self._pending:
                break
            self._read(*self._pending.popleft())
        else:
            self.doubts.append("it reads too many objects to compare")
        for name, value in self._objects:
            if self._mentioned.isdisjoint(vars(value)):
                self.doubts.append(f"{name} is passed on whole")
        # What the code assigns to is most likely a counter or the like.
        for name in list(self.decisive):
            if not self._assigned.isdisjoint(name.split(".")[1:]):
                self.suggestive[name] = self.decisive.pop(name)
                self.data.discard(name)
        if self._code:
            self.suggestive[_for_this_python("code")] = _digest(self._code)

    def _queue_mentioned_attributes(self) -> None:
        for name, attributes in self._unread:
            for attribute in sorted(self._mentioned & attributes.keys()):
                self._pending.append((f"{name}.{attribute}", attributes.pop(attribute)))

    def _add_source(self, name: str, graph: GraphSource) -> None:
        """A class that defines `cache_key` vouches for its own methods, but not for overrides."""
        self._visited[id(graph)] = graph
        keyed, prefix = _class_with_key(graph), "" if name == "self" else f"{name}."
        hook = vars(keyed).get("_cache_settings")
        settings: Settings = hook(graph) if hook else Settings()
        for setting, value in settings.decisive.items():
            self._own_packages.add(_package(value.func if isinstance(value, partial) else value))
            self._pending.append((prefix + setting, value))
        for setting, value in settings.suggestive.items():
            self.suggestive[prefix + setting] = _digest(describe(value))
        self.doubts += filter(None, [settings.doubt])
        classes = type(graph).__mro__
        subclasses = classes[: classes.index(keyed)]
        if any(method in vars(owner) for owner in subclasses for method in EDGE_METHODS):
            self._own_packages.update(map(_package, subclasses))
            self._mentioned.update(EDGE_METHODS)
            self._add_attributes(name, graph, [each for each in classes if not _is_ours(each)])

    def _read(self, name: str, value: Any) -> None:
        with suppress(Exception):  # a proxy may fail in any way when asked for an attribute
            value = inspect.unwrap(value) if self._is_library_wrapper(value) else value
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
            self.decisive[name] = _digest(getattr(value, "__name__", None))
            if not isinstance(owner := getattr(value, "__self__", None), ModuleType | None):
                self._pending.append((f"{name}.self", owner))
        elif _plain(value) is not NotImplemented or _is_container(value):
            self._read_data(name, value)
        elif _package(type(value)) not in _IRRELEVANT_MODULES:
            self._read_object(name, value)

    def _read_function(self, name: str, function: FunctionType) -> None:
        code = function.__code__
        if function.__name__ == "<lambda>":  # its code is its only name
            self.decisive[_for_this_python(name)] = _digest(describe(code))
        else:
            self.decisive[name] = _digest(function.__name__)
        if not self._is_first_visit(function):
            return
        values: dict[str, object] = {}
        for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it is not assigned yet
                values[variable] = cell.cell_contents
        values.pop("__class__", None)  # for super()
        if self._is_library(function):
            self.doubts += [f"{name} was made by a library"] if values else []
            return
        self._code.append(describe(code))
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
            elif operation == "IMPORT_NAME" and word not in sys.stdlib_module_names:
                self.doubts.append(f"{name} imports {word}")
            elif operation in ("STORE_ATTR", "STORE_GLOBAL") or (
                operation == "STORE_DEREF" and word in code.co_freevars
            ):
                self._assigned.add(word)
            if step.opcode in dis.hasname and word in _DYNAMIC:
                self.doubts.append(f"{name} uses {word}")
        self._pending += [(f"{name}.{variable}", value) for variable, value in values.items()]

    def _read_object(self, name: str, value: Any) -> None:
        if not self._is_first_visit(value):
            return
        kind = type(value)
        if isinstance(value, ModuleType):
            self.decisive[name] = _digest(value.__name__.replace("__mp_main__", "__main__"))
            if _package(value) not in sys.stdlib_module_names:
                is_own = not self._is_library(value)
                found = {k: v for k, v in vars(value).items() if is_own or type(v) in (str, int)}
                self._unread.append((name, found))
        elif isinstance(value, type):
            self.decisive[name] = _digest(value.__name__)
            own = [owner for owner in value.__mro__ if not self._is_library(owner)]
            self._add_attributes(name, None, own)
            self._pending += [(f"{name}.__init__", vars(each).get("__init__")) for each in own[:1]]
        elif isinstance(value, GraphSource):
            self.decisive[name] = _digest(key_of(value))
            self.data.add(name)
            self._add_source(name, value)
        elif self._is_library(kind) and _package(kind) not in _NAMESPACE_MODULES:
            self.doubts.append(f"{name} is of type {kind.__name__}, which cannot be compared")
        else:
            self.decisive[name] = _digest(kind.__name__)
            own = [owner for owner in kind.__mro__ if not self._is_library(owner)]
            self._add_attributes(name, value, own)
            if any(_package(c) not in sys.stdlib_module_names for c in {*kind.__mro__} - {*own}):
                self.doubts.append(f"{name} inherits from a library's class")
            if getattr(value, "__dict__", None) and not name.endswith(".self"):
                self._objects.append((name, value))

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
        """A secret may be renewed while the graph stays the same, so it is never decisive."""
        if isinstance(value, dict) and len(value) <= _MOST_VALUES:  # it may hold headers
            secrets = {k: v for k, v in value.items() if _is_secret(k, v)}
            self._pending += [(f"{name}.{k}", v) for k, v in secrets.items()]
            value = {k: v for k, v in value.items() if k not in secrets} if secrets else value
        if _is_secret(name.rpartition(".")[2], value):
            self.suggestive[name] = _digest(value)
            return
        if isinstance(value, str) and (public := redact(value, found_in=[value])) != value:
            self.suggestive[f"the password in {name}"] = _digest(value)
            value = public
        self._items_left, objects = _MOST_ITEMS, list[object]()
        try:
            self.decisive[name] = _digest(self._description(value, objects))
        except (OverflowError, RuntimeError):  # too large, too deep, or changing just now
            self.doubts.append(f"{name} is too large to compare")
            return
        if value is not None and not (_is_container(value) and not value):
            self.data.add(name)
        self._pending += [(f"{name}.{place}", each) for place, each in enumerate(objects)]

    def _description(self, value: Any, objects: list[object]) -> str:
        """Text that is the same in every process. What is not data is added to `objects`."""
        self._items_left -= 1
        if self._items_left < 0:
            raise OverflowError
        if (plain := _plain(value)) is not NotImplemented:
            return ascii(plain)
        if not _is_container(value):
            objects.append(value)
            return "object"
        items = value.items() if isinstance(value, dict) else value
        if isinstance(value, defaultdict):  # a mere look-up adds an empty item
            items = [(key, item) for key, item in items if not _is_container(item) or item]
        count = len(objects)
        texts = [self._description(item, objects) for item in items]
        if isinstance(value, set | frozenset) and len(objects) > count:
            del objects[count:]  # they come in no fixed order
            self.doubts.append("it reads a set of objects")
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


def _is_container(value: object) -> bool:
    return isinstance(value, list | tuple | deque | dict | set | frozenset)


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


def _for_this_python(name: str) -> str:
    """Compiled code differs between versions, so each version compares only its own."""
    return f"{name} ({sys.implementation.cache_tag})"


def _digest(description: object) -> str:
    return hashlib.sha256(ascii(description).encode()).hexdigest()
