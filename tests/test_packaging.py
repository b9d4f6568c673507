"""What a user gets from `pip install`."""

import shutil
import subprocess
import sys
import sysconfig
import zipfile

import pytest

import kstar_stream
from tests.support.data import ROOT

SEARCH = """
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource
print(next(shortest_paths_sync(MemorySource([(0, 1, 5)]), 0, 1)).cost)
"""


def python(code, **options):
    return subprocess.check_output([sys.executable, "-c", code], text=True, **options)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("kstar_stream", "sources"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def installed(checkout, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    build = "import sys, setuptools.build_meta as backend; backend.build_wheel(sys.argv[1])"
    subprocess.run([sys.executable, "-c", build, folder], cwd=checkout, check=True)
    [wheel] = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_holds_every_module_and_one_top_level_package(checkout, installed):
    def modules(folder):
        return {path.relative_to(folder).as_posix() for path in folder.rglob("*.py")}

    sources = {f"sources/{name}" for name in modules(checkout / "sources")}
    assert modules(installed / "kstar_stream") == modules(checkout / "kstar_stream") | sources
    assert (installed / "kstar_stream" / "py.typed").exists()
    assert [path.name for path in installed.iterdir() if not path.suffix] == ["kstar_stream"]


@pytest.mark.parametrize("in_checkout", [False, True], ids=["elsewhere", "in the checkout"])
def test_an_installed_copy_runs(checkout, installed, in_checkout, tmp_path):
    # -S leaves out the editable install, which would otherwise cover for a broken wheel.
    paths = [str(installed), sysconfig.get_path("purelib")]
    command = [sys.executable, "-S", "-c", f"import sys; sys.path += {paths!r}\n{SEARCH}"]
    assert subprocess.check_output(command, cwd=checkout if in_checkout else tmp_path) == b"5\n"


def test_a_search_in_memory_imports_nothing_heavy():
    heavy = {"aiohttp", "sqlalchemy", "aiosqlite", "numpy", "rich", "click", "pytest"}
    assert python(f"{SEARCH}import sys; print(set(sys.modules) & {heavy})") == "5\nset()\n"


def test_the_public_names_are_the_declared_ones():
    public = {name for name in vars(kstar_stream) if not name.startswith("_")}
    assert public - {"sources", "testing"} == set(kstar_stream.__all__)
