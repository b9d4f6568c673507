"""Turns the files of kstar_stream/_core into one module for Cython.

The files are plain typed Python. This joins them in the order of their imports, and says in
Cython's words what their annotations already say. It changes no algorithm, and it refuses code
that would mean something else once compiled.
"""

import ast
import builtins
import re
import zlib
from collections.abc import Iterable, Iterator
from graphlib import TopologicalSorter
from pathlib import Path

CORE = Path("kstar_stream/_core")
_PACKAGE = "kstar_stream._core."
_NOT_COMPILED = {"builds", "graphs.whole"}  # and all of native/
_DIRECTIVES = "infer_types=True, auto_pickle=False, binding=False"
_MACHINE_TYPES = {
    "int": "cython.Py_ssize_t",
    "bool": "cython.bint",
    "float": "cython.double",
    "Cost": "cython.double",
}
_CONTAINERS = {"Ints", "Costs", "IntTable", "CostTable", "FlagTable", "Groups", "IntMap"}
_KEPT_TYPES = {*_CONTAINERS, "Queue", "TieQueue", "list", "dict", "set", "tuple", "bytearray"}
_ARITHMETIC = (ast.Constant, ast.UnaryOp, ast.BinOp, ast.unaryop, ast.operator, ast.Tuple, ast.Load)

Fault = tuple[ast.AST, str]


class UntranslatableError(Exception):
    """Lists each place in the core that would not compile to what it says."""


def write_module(folder: Path, core: Path = CORE, *, is_checked: bool = False) -> Path:
    """Write _compiled.pyx into `folder`. If it would not change, it keeps its date."""
    files, declarations = _read(core), (core / "native/containers.pxi").read_text()
    body = [node for tree in files.values() for node in tree.body if not _core_import(node)]
    constants = _Constants(body)
    checker = _Checker(body, constants, declarations)
    if faults := [
        f"{path}:{node.lineno}: {problem}"
        for path, tree in files.items()
        for node, problem in checker.faults(tree)
    ]:
        raise UntranslatableError("\n".join(["the core cannot be compiled", *faults]))
    joined = _Typing(body).visit(constants.visit(ast.Module(body, type_ignores=[])))
    source = ast.unparse(ast.fix_missing_locations(joined))
    text = (
        f"# cython: {_DIRECTIVES}, overflowcheck={is_checked}\nimport cython\nimport typing\n"
        f"{declarations}\n{source}\nCHECKSUMS = {_checksums(core, list(files))!r}\n"
    )
    module = folder / "_compiled.pyx"
    if not module.exists() or module.read_text(encoding="utf-8") != text:
        folder.mkdir(parents=True, exist_ok=True)
        module.write_text(text, encoding="utf-8")
    return module


def _read(core: Path) -> dict[Path, ast.Module]:
    """The files to compile, each after those that it imports."""
    paths = sorted(path for path in core.rglob("*.py") if path.stem != "__init__")
    named = {".".join(path.relative_to(core).with_suffix("").parts): path for path in paths}
    trees = {
        name: ast.parse(path.read_bytes(), path)
        for name, path in named.items()
        if name not in _NOT_COMPILED and not name.startswith("native.")
    }
    needs = {name: sorted(filter(None, map(_core_import, trees[name].body))) for name in trees}
    order = TopologicalSorter(needs).static_order()
    return {named[name]: trees[name] for name in order if name in trees}


def _checksums(core: Path, paths: list[Path]) -> dict[str, int]:
    """By these, native/builds.py knows a stale extension."""
    paths = [*paths, *sorted(core.glob("native/containers.*")), *core.glob("../../sources/*.pyx")]
    return {path.relative_to(core).as_posix(): zlib.crc32(path.read_bytes()) for path in paths}


def _core_import(node: ast.stmt) -> str | None:
    name = node.module or "" if isinstance(node, ast.ImportFrom) else ""
    return name.removeprefix(_PACKAGE) if name.startswith(_PACKAGE) else None


def _expression(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def _assignments(node: ast.AST) -> Iterator[tuple[str, ast.expr]]:
    """Each name that a statement assigns to, and its value."""
    if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
        for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
            pairs = [(target, node.value)]
            if isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
                pairs = list(zip(target.elts, node.value.elts, strict=False))
            yield from ((name.id, value) for name, value in pairs if isinstance(name, ast.Name))


class _Constants(ast.NodeTransformer):
    """Puts each constant's value in place of its name, which would be looked up in a dict."""

    def __init__(self, body: list[ast.stmt]) -> None:
        self.values: dict[str, object] = {}
        for node in body:
            for name, expression in _assignments(node):
                if (value := self.value_of(expression)) is not None:
                    self.values[name] = value

    def value_of(self, node: ast.AST) -> object:
        """None unless `node` is made of literals and constants, and cannot change."""
        for part in ast.walk(node):
            if not (isinstance(part, _ARITHMETIC) or getattr(part, "id", "") in self.values):
                return None
        return eval(ast.unparse(node), {}, self.values) if isinstance(node, ast.expr) else None

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.Name | ast.BinOp) and (value := self.value_of(node)) is not None:
            return _expression(ast.unparse(ast.Constant(value)))
        return self.generic_visit(node)


class _Checker:
    """Finds the code that Cython would accept, but give another meaning."""

    def __init__(self, body: list[ast.stmt], constants: _Constants, declarations: str) -> None:
        self._constants = constants
        self._classes = {node.name: node for node in body if isinstance(node, ast.ClassDef)}
        # The type of each function's result, and of each native constant.
        native = re.findall(r'^    (?:const )?(\w+) (\w+) "', declarations, re.MULTILINE)
        self._globals = {name: kind for kind, name in native} | _declared_types(body)
        self._globals |= {name: name for name in self._classes}
        self._meanings: dict[str, object] = {name: None for _, name in native}
        self._meanings |= {"heappush": "heapq.heappush", "heappop": "heapq.heappop"}

    def faults(self, file: ast.Module) -> Iterator[Fault]:
        for statement in file.body:
            yield from self._import_faults(statement)
            yield from self._clashes(statement)
            yield from self._hidden_constants(statement)
            yield from self._large_integers(statement)
            is_class = isinstance(statement, ast.ClassDef)
            if is_class and statement.decorator_list:
                yield statement, "a class's decorator would be lost; write its methods out"
            for node in statement.body if is_class else [statement]:
                if isinstance(node, ast.FunctionDef):
                    yield from self._function_faults(node, statement.name if is_class else "")

    def _import_faults(self, statement: ast.stmt) -> Iterator[Fault]:
        """Only a plain import from a file of the core turns into a use of the compiled name."""
        if isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING":
            return
        for node in ast.walk(statement):
            if isinstance(node, ast.Import | ast.ImportFrom):
                is_core = _PACKAGE.rstrip(".") in ast.unparse(node) or getattr(node, "level", 0)
                is_renamed = any(each.asname for each in node.names)
                if is_core and (is_renamed or node is not statement or not _core_import(node)):
                    yield node, f"write `from {_PACKAGE}FILE import NAME`, at the top of the file"

    def _clashes(self, node: ast.stmt) -> Iterator[Fault]:
        """All the files share one namespace. Two may import the same thing."""
        meanings: dict[str, object] = {name: node for name, _ in _assignments(node)}
        if isinstance(node, ast.ClassDef | ast.FunctionDef):
            meanings[node.name] = node
        elif isinstance(node, ast.Import | ast.ImportFrom) and not _core_import(node):
            origin = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            meanings = {each.asname or each.name: origin + each.name for each in node.names}
        for name, meaning in meanings.items():
            if self._meanings.setdefault(name, meaning) != meaning or name in dir(builtins):
                yield node, f"{name} means something else elsewhere in the core; rename one"

    def _hidden_constants(self, statement: ast.stmt) -> Iterator[Fault]:
        is_definition = any(_assignments(statement)) or _core_import(statement)
        for node in () if is_definition else ast.walk(statement):
            if (name := _bound_name(node)) in self._constants.values:
                yield node, f"{name} would be read as the constant of that name; rename it"

    def _large_integers(self, node: ast.AST) -> Iterator[Fault]:
        value = self._constants.value_of(node)
        if not isinstance(value, int | float):
            for child in ast.iter_child_nodes(node):
                yield from self._large_integers(child)
        elif isinstance(value, int) and not -(2**31) <= value < 2**31:
            yield node, f"{ast.unparse(node)} does not fit 32 bits; use 2**31 - 1, or a float"

    def _function_faults(self, function: ast.FunctionDef, owner: str) -> Iterator[Fault]:
        types = {"self": owner} | _declared_types(ast.walk(function))
        for node in ast.walk(function):
            for name, value in _assignments(node):
                types[name] = types.get(name) or self._type_of(value, types)
        for node in ast.walk(function):
            if isinstance(node, ast.Subscript) and self._is_container(node.value, types):
                index = self._constants.value_of(node.slice)
                if isinstance(index, int) and index < 0:
                    yield node, f"{ast.unparse(node)} does not count from the end; use len()"
            if isinstance(node, ast.For) and self._is_container(node.iter, types):
                changes = {f"{ast.unparse(node.iter)}.{how}" for how in ("append", "pop", "clear")}
                for part in (part for statement in node.body for part in ast.walk(statement)):
                    if isinstance(part, ast.Attribute) and ast.unparse(part) in changes:
                        yield part, "this may move the items of a `for` loop; loop with `while`"

    def _is_container(self, node: ast.expr, types: dict[str, str]) -> bool:
        return self._type_of(node, types) in {*_CONTAINERS, "Queue", "TieQueue", "Group"}

    def _type_of(self, node: ast.expr, types: dict[str, str]) -> str:
        """What the annotations say that `node` is or returns, or "" if they do not say."""
        match node:
            case ast.Name(name):
                return types.get(name) or self._globals.get(name, "")
            case ast.Call(inner) | ast.IfExp(body=inner):
                return self._type_of(inner, types)
            case ast.Subscript(whole) if self._type_of(whole, types) == "Groups":
                return "Group"
            case ast.Attribute(whole, name):
                owner = self._classes.get(self._type_of(whole, types))
                while owner and name not in _declared_types(owner.body):
                    owner = self._classes.get("".join(map(ast.unparse, owner.bases)))
                return _declared_types(owner.body)[name] if owner else ""
        return ""


def _declared_types(nodes: Iterable[ast.AST]) -> dict[str, str]:
    """The annotation of each variable, parameter and function's result, less any `| None`."""
    types = {}
    for node in nodes:
        if annotation := getattr(node, "annotation", None) or getattr(node, "returns", None):
            name = _bound_name(getattr(node, "target", node))
            types[name] = ast.unparse(annotation).strip("'").removesuffix(" | None")
    return types


def _bound_name(node: ast.AST) -> str | None:
    if isinstance(node, ast.Name):
        return None if isinstance(node.ctx, ast.Load) else node.id
    return node.arg if isinstance(node, ast.arg) else getattr(node, "name", None)


class _Typing(ast.NodeTransformer):
    """Makes classes, functions and annotations into their C forms."""

    def __init__(self, body: list[ast.stmt]) -> None:
        classes = [node for node in body if isinstance(node, ast.ClassDef)]
        self._classes = {node.name for node in classes}
        self._bases = {ast.unparse(base) for node in classes for base in node.bases}

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        marks = ["cython.cclass"] if node.name in self._bases else ["cython.final", "cython.cclass"]
        node.decorator_list = list(map(_expression, marks))
        return self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        marks = list(map(ast.unparse, node.decorator_list))
        yields = any(isinstance(each, ast.Yield | ast.YieldFrom) for each in ast.walk(node))
        if marks == ["exported"]:
            node.decorator_list = [_expression("cython.ccall")]
        elif not (marks or yields or node.name.startswith("__")):
            node.decorator_list = [_expression("cython.cfunc")]
        is_compiled = node.decorator_list and marks != ["property"]
        if is_compiled and ast.unparse(node.returns or node) in _MACHINE_TYPES:
            # A rare value signals a possible error, so that most calls need no other check.
            node.decorator_list.append(_expression("cython.exceptval(-7, check=True)"))
        node.returns = self._type(node.returns)
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        node.annotation = node.annotation and self._type(node.annotation)
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        node.annotation = self._type(node.annotation)
        return self.generic_visit(node)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST | list[ast.AST]:
        if not isinstance(node.target, ast.Subscript):
            return self.generic_visit(node)
        # Cython would add to a copy of a container's item. So this becomes `item = item + value`,
        # with any call in `item` made beforehand, and only once.
        statements: list[ast.stmt] = []
        for field in ("value", "slice"):
            part, name = getattr(node.target, field), f"_{field}_at_{node.lineno}"
            if any(isinstance(each, ast.Call) for each in ast.walk(part)):
                statements.append(ast.Assign([ast.Name(name, ast.Store())], part))
                setattr(node.target, field, _expression(name))
        total = ast.BinOp(_expression(ast.unparse(node.target)), node.op, node.value)
        return list(map(self.generic_visit, [*statements, ast.Assign([node.target], total)]))

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if ast.unparse(node.func) == "heappush" and isinstance(node.args[1], ast.Tuple):
            node.args[1:] = node.args[1].elts  # the compiled queue takes an entry field by field
        return self.generic_visit(node)

    def _type(self, annotation: ast.expr | None) -> ast.expr:
        text = ast.unparse(annotation).strip("'") if annotation else ""
        name, is_optional = text.removesuffix(" | None").split("[")[0], text.endswith(" | None")
        if name in self._classes or name in _KEPT_TYPES:
            return _expression(f"typing.Optional[{name}]" if is_optional else name)
        return _expression(_MACHINE_TYPES.get(text, "object"))
