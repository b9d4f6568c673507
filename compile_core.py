"""Turns the files of kstar_stream/_core into one module for Cython.

The files are plain typed Python. This joins them in the order of their imports, and says in
Cython's words what their annotations already say. It changes no algorithm.
"""

import ast
from collections import Counter
from contextlib import suppress
from graphlib import TopologicalSorter
from pathlib import Path

CORE = Path("kstar_stream/_core")
_PACKAGE = "kstar_stream._core."
_NOT_COMPILED = {"builds", "graphs.whole", "native.builds", "native.containers"}
_MACHINE_TYPES = {
    "int": "cython.Py_ssize_t",
    "bool": "cython.bint",
    "float": "cython.double",
    "Cost": "cython.double",
}
_CONTAINERS = {"Ints", "Costs", "IntTable", "CostTable", "FlagTable", "Groups", "IntMap"}
_KEPT_TYPES = {*_CONTAINERS, "Queue", "TieQueue", "list", "dict", "set", "tuple", "bytearray"}


def write_module(folder: Path) -> Path:
    """Write _compiled.pyx into `folder`. If it would not change, it keeps its date."""
    declarations = (CORE / "native/containers.pxi").read_text()
    text = f"import cython\nimport typing\n{declarations}\n{_joined_source()}\n"
    module = folder / "_compiled.pyx"
    if not module.exists() or module.read_text() != text:
        folder.mkdir(parents=True, exist_ok=True)
        module.write_text(text)
    return module


def _joined_source() -> str:
    paths = sorted(path for path in CORE.rglob("*.py") if path.stem != "__init__")
    named = {".".join(path.relative_to(CORE).with_suffix("").parts): path for path in paths}
    files = {
        name: ast.parse(path.read_text()).body
        for name, path in named.items()
        if name not in _NOT_COMPILED
    }
    imports = {name: sorted(filter(None, map(_core_import, body))) for name, body in files.items()}
    order = [name for name in TopologicalSorter(imports).static_order() if name in files]
    body = [node for name in order for node in files[name] if not _core_import(node)]
    module = _Typing(body).visit(ast.Module(body, type_ignores=[]))
    return ast.unparse(ast.fix_missing_locations(module))


def _core_import(node: ast.stmt) -> str | None:
    name = node.module or "" if isinstance(node, ast.ImportFrom) else ""
    return name.removeprefix(_PACKAGE) if name.startswith(_PACKAGE) else None


def _expression(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


class _Typing(ast.NodeTransformer):
    """Makes classes, functions, annotations and constants into their C forms."""

    def __init__(self, body: list[ast.stmt]) -> None:
        classes = [node for node in body if isinstance(node, ast.ClassDef)]
        self._classes = {node.name for node in classes}
        self._bases = {ast.unparse(base) for node in classes for base in node.bases}
        self._constants: dict[str, ast.expr] = {}
        names = [node.name for node in body if isinstance(node, ast.ClassDef | ast.FunctionDef)]
        for node in body:
            if isinstance(node, ast.Assign):
                names.append(name := ast.unparse(node.targets[0]))
                with suppress(ValueError):
                    ast.literal_eval(node.value)
                    self._constants[name] = node.value
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise NameError(f"two files of the core define {repeated}; rename one")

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

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if not isinstance(node.target, ast.Subscript):
            return self.generic_visit(node)
        # Cython would add to a copy of a container's item.
        total = ast.BinOp(_expression(ast.unparse(node.target)), node.op, node.value)
        return self.generic_visit(ast.Assign([node.target], total))

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if ast.unparse(node.func) == "heappush" and isinstance(node.args[1], ast.Tuple):
            node.args[1:] = node.args[1].elts  # the compiled queue takes an entry field by field
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._constants.get(node.id, node) if isinstance(node.ctx, ast.Load) else node

    def _type(self, annotation: ast.expr | None) -> ast.expr:
        text = ast.unparse(annotation).strip("'") if annotation else ""
        name, is_optional = text.removesuffix(" | None").split("[")[0], text.endswith(" | None")
        if name in self._classes or name in _KEPT_TYPES:
            return _expression(f"typing.Optional[{name}]" if is_optional else name)
        return _expression(_MACHINE_TYPES.get(text, "object"))
