"""compile_core.py, on toy code: what it refuses, and what the bounds-checked build catches."""

import importlib.util
import runpy
import shutil
import subprocess
import sys
import sysconfig
from array import array
from pathlib import Path

import pytest

from kstar_stream._core.native import containers
from tests.support.data import ROOT

TRANSLATOR = runpy.run_path(str(ROOT / "compile_core.py"))
NATIVE = ROOT / "kstar_stream/_core/native"

BASE = """
from math import inf
NONE, LIMIT = -1, 2**31 - 1
class Base:
    column: Ints
    items: list[int]
    groups: Groups
    def made(self) -> Costs: ...
class Other:
    column: list[int]
class Child(Base):
    other: "Other | None"
"""


def translated(folder, code, **options):
    core = folder / "kstar_stream/_core"
    shutil.copytree(NATIVE, core / "native")
    (core / "base.py").write_text(BASE)
    (core / "toy.py").write_text(code)
    return TRANSLATOR["write_module"](folder, core, **options)


@pytest.mark.parametrize(
    ("code", "problem"),
    [
        ("def f(column: Ints): return column[-1]", "from the end"),
        ("def f(column: Costs): column[NONE - 1] = 0", "from the end"),
        ("def f(): a, b = [], int_column(); c = b; return c[-1]", "from the end"),
        ("def f(child: Child): return child.column[-1]", "from the end"),
        ("def f(child: Child): return child.made()[-1]", "from the end"),
        ("def f(child: Child): return child.groups[3][-1]", "from the end"),
        ("class C(Child):\n def f(self): return self.column[-2]", "from the end"),
        ("def f(c: Ints):\n for x in c:\n  c.append(x)", "loop with `while`"),
        ("def f(b: Base):\n for x in b.groups[0]:\n  b.groups[0].append(x)", "loop with `while`"),
        ("def f(LIMIT: int): return LIMIT", "read as the constant"),
        ("def f(): LIMIT = 3; return LIMIT", "read as the constant"),
        ("def f(items): return [NONE for NONE in items]", "read as the constant"),
        ("def f():\n global LIMIT\n LIMIT += 1", "read as the constant"),
        ("LIMIT -= 1", "read as the constant"),
        ("LIMIT: int = 3", "something else"),
        ("def Other(): ...", "something else"),
        ("from numpy import inf", "something else"),
        ("def grouped(): ...", "something else"),
        ("from kstar_stream._model.costs import INFINITY", "something else"),
        ("def min(a, b): ...", "something else"),
        ("from kstar_stream._core.base import NONE as NOTHING", "at the top"),
        ("from kstar_stream._core import base", "at the top"),
        ("from .base import Base", "at the top"),
        ("def f():\n from kstar_stream._core.base import Base", "at the top"),
        ("@dataclass\nclass C: ...", "decorator"),
        ("NEVER = 0x7FFFFFFFFFFF", "32 bits"),
        ("def f(count: int): return count < LIMIT + 1", "32 bits"),
    ],
)
def test_what_would_be_mistranslated_is_refused_with_its_place(tmp_path, code, problem):
    line = len(code.splitlines())
    with pytest.raises(TRANSLATOR["UntranslatableError"], match=rf"toy\.py:{line}: .*{problem}"):
        translated(tmp_path, code)


@pytest.mark.parametrize(
    "code",
    [
        "def f(child: Child): return child.items[-1], child.other.column[-1]",
        "def f(column: list[int]): return column[-1]",
        "def f(column: Ints, code: int): return column[-code], column[len(column) - 1]",
        "def f(items: list[int]):\n for x in items:\n  items.append(x)",
        "def f(c: Ints, d: Ints):\n for x in c:\n  d.append(x)\n c.clear()",
        "from math import inf\nfrom heapq import heappop",
        "def f(x: Cost): return x < 2.0**53 and g(LIMIT=-LIMIT - 1)",
    ],
)
def test_what_only_looks_like_that_is_accepted(tmp_path, code):
    assert translated(tmp_path, code).exists()


TOY = """
SEEN = []
DOUBLE = 2 * 3

class Holder:
    column: Ints
    table: CostTable
    map: IntMap
    queue: Queue

@exported
def store(how: str, value: int) -> object:
    column, table, numbers, groups = ints_from([0]), int_table(0, 0), int_map(), new_groups()
    if how == "set": column[0] = value
    if how == "append": column.append(value)
    if how == "table": table[3] = value
    if how == "default": table = int_table(0, value)
    if how == "key": numbers[value] = 1
    if how == "value": numbers[1] = value
    if how == "group": groups[1].append(value)
    if how == "sum":
        column[0] = 1
        column[0] += value
    return how

@exported
def load(values: object) -> int:
    return ints_from(values)[0]

@exported
def square(values: object) -> int:
    column = ints_from(values)
    return column[0] * column[0]

@exported
def use_unset(how: str) -> object:
    holder = Holder()
    if how == "read": return holder.column[0]
    if how == "len": return len(holder.column)
    if how == "append": holder.column.append(1)
    if how == "clear": holder.column.clear()
    if how == "table": holder.table[0] = 1
    if how == "get": return holder.map.get(1, 2)
    if how == "push": heappush(holder.queue, (1.0, 2))
    if how == "loop":
        for item in holder.column:
            return item

@exported
def results() -> list:
    counts, stack = ints_from([10, 20]), ints_from([0, 1])
    counts[stack.pop()] += DOUBLE
    counts[0], counts[1] = counts[1], counts[0]
    SEEN.append(1)
    base = grouped(ints_from([1, 1, 300, 2]), 600)
    first = overlay(base)
    set_group(first, 1, ints_from([7]))
    second = overlay(first)
    set_group(second, 2, int_column())
    set_group(second, 599, ints_from([8, 9]))
    found = [counts[0], counts[1], len(stack), len(SEEN)]
    for key in (1, 2, 300, 599):
        found += [[x for x in base[key]], [x for x in first[key]], [x for x in second[key]]]
    return found
"""


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    if not shutil.which("c++"):
        pytest.skip("needs a C++ compiler")
    folder = tmp_path_factory.mktemp("toy")
    module, library = translated(folder, TOY, is_checked=True), folder / "_compiled.so"
    subprocess.run([sys.executable, "-m", "cython", "--cplus", module], check=True)
    flags = ["-std=c++14", "-shared", "-fPIC", "-DKSTAR_BOUNDS_CHECKS", f"-I{NATIVE}"]
    flags += [f"-I{sysconfig.get_path('include')}", "-o", library]
    subprocess.run(["c++", *flags, module.with_suffix(".cpp")], check=True)
    spec = importlib.util.spec_from_file_location("_compiled", library)
    spec.loader.exec_module(loaded := importlib.util.module_from_spec(spec))
    return loaded


def test_compiled_code_means_what_the_python_says(toy):
    exec(TOY, interpreted := dict(vars(containers)))
    found = toy.results()
    assert found == interpreted["results"]() and found[:4] == [26, 10, 1, 1]


@pytest.mark.parametrize(
    "how", ["set", "append", "table", "default", "key", "value", "group", "sum"]
)
def test_a_value_that_does_not_fit_is_caught(toy, how):
    assert toy.store(how, 2**31 - 2) == how
    with pytest.raises(OverflowError):
        toy.store(how, 2**32 + 5)


@pytest.mark.parametrize("kind", [list, lambda values: array("q", values)], ids=["list", "buffer"])
def test_a_value_that_does_not_fit_is_caught_on_loading(toy, kind):
    assert toy.load(kind([-(2**31)])) == -(2**31)
    with pytest.raises(OverflowError):
        toy.load(kind([2**32 + 5]))


def test_a_product_of_two_items_that_does_not_fit_is_caught(toy):
    assert toy.square([1000]) == 10**6
    with pytest.raises(OverflowError):
        toy.square([100_000])


@pytest.mark.parametrize("how", ["read", "len", "append", "clear", "table", "get", "push"])
def test_a_container_that_was_never_set_is_caught(toy, how):
    with pytest.raises(RuntimeError, match="not set"):
        toy.use_unset(how)


def test_a_loop_over_one_ends_the_process_with_the_same_message(toy):
    """Cython passes on no error from the start of a loop."""
    command = [sys.executable, "-c", "import _compiled; _compiled.use_unset('loop')"]
    done = subprocess.run(command, cwd=Path(toy.__file__).parent, capture_output=True, text=True)
    assert done.returncode != 0 and "not set" in done.stderr
