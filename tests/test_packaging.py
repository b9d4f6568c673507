"""What a user gets from `pip install`."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import zipfile

import pytest

import kstar_stream
from tests.support.data import ROOT

SEARCH = """
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource
print(next(shortest_paths_sync(MemorySource([(0, 1, 5)]), 0, 1)).cost)
"""
BUILD_FILES = "pyproject.toml setup.py compile_core.py MANIFEST.in README.md LICENSE"


def python(code, *flags, cwd=None, **variables):
    environment = {**os.environ, "KSTAR_NO_EXTENSIONS": "0", "PYTHONPATH": "", **variables}
    command = [sys.executable, *flags, "-c", code]
    return subprocess.check_output(command, cwd=cwd or ROOT, env=environment, text=True)


def build(kind, project, folder, **variables):
    code = f"import setuptools.build_meta as backend; backend.build_{kind}({str(folder)!r})"
    python(code, cwd=project, **variables)
    [archive] = folder.iterdir()
    return archive


def search_with(site, cwd, **variables):
    """The cost that an installed copy finds, and whether it is compiled."""
    # -S leaves out the editable install, which would otherwise cover for a broken wheel.
    paths = [str(site), sysconfig.get_path("purelib")]
    code = f"import sys; sys.path += {paths!r}{SEARCH}print(sys.modules['kstar_stream'].compiled)"
    return python(code, "-S", cwd=cwd, **variables).split()


def complaints(site, code, **variables):
    """What an installed copy writes to stderr while it runs `code`."""
    paths = [str(site), sysconfig.get_path("purelib")]
    start = f"import sys; sys.stderr = sys.stdout; sys.path += {paths!r}\n"
    return python(start + code, "-S", cwd=site.parent, **variables)


def extensions(site):
    return sorted(path.name.split(".")[0] for path in site.rglob("*.so"))


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("kstar_stream", "sources"):
        built = shutil.ignore_patterns("__pycache__", "*.so")
        shutil.copytree(ROOT / name, folder / name, ignore=built)
    for name in BUILD_FILES.split():
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def installed(checkout, tmp_path_factory):
    """Three unpacked wheels, each built from the source distribution, which must hold enough."""
    folder = tmp_path_factory.mktemp("installed")
    with tarfile.open(build("sdist", checkout, folder / "sdist", KSTAR_NO_EXTENSIONS="1")) as sdist:
        sdist.extraction_filter = lambda member, _: member  # it is our own
        sdist.extractall(folder / "source")
    [project] = (folder / "source").iterdir()
    quick = folder / "unoptimised"  # the real compilers, in a fraction of the time
    quick.write_text('#!/bin/sh\nexec "$@" -O0\n')
    quick.chmod(0o755)
    # They share the work of Cython, so the one that leaves an extension behind comes last.
    builds = {
        "turned off": {"KSTAR_NO_EXTENSIONS": "1"},
        "no compiler": {"CC": "false", "CXX": "false"},
        "compiled": {"CC": f"{quick} cc", "CXX": f"{quick} c++"},
    }
    for name, variables in builds.items():
        with zipfile.ZipFile(
            build("wheel", project, folder / f"{name} wheel", **variables)
        ) as wheel:
            wheel.extractall(folder / name)
    return {name: folder / name for name in builds}


def test_a_wheel_holds_every_module_and_one_top_level_package(checkout, installed):
    def modules(folder):
        return {path.relative_to(folder).as_posix() for path in folder.rglob("*.py")}

    sources = {f"sources/{name}" for name in modules(checkout / "sources")}
    for site in installed.values():
        assert modules(site / "kstar_stream") == modules(checkout / "kstar_stream") | sources
        assert (site / "kstar_stream" / "py.typed").exists()
        assert [path.name for path in site.iterdir() if not path.suffix] == ["kstar_stream"]


def test_a_compiled_wheel_runs_anywhere_and_can_be_turned_off(installed, tmp_path):
    site = installed["compiled"]
    assert extensions(site) == ["_compiled", "_numbering"]
    assert search_with(site, tmp_path) == ["5", "True"]
    assert search_with(site, tmp_path, KSTAR_NO_EXTENSIONS="1") == ["5", "False"]


@pytest.mark.parametrize("reason", ["turned off", "no compiler"])
def test_a_wheel_with_no_extension_runs_interpreted(installed, reason, tmp_path):
    assert extensions(installed[reason]) == []
    assert search_with(installed[reason], tmp_path) == ["5", "False"]


@pytest.mark.parametrize("damage", ["search.py", "native/containers.h", "../_compiled.*.so"])
def test_a_stale_or_broken_extension_is_reported_and_not_used(installed, damage, tmp_path):
    site = shutil.copytree(installed["compiled"], tmp_path / "site", copy_function=shutil.copy)
    code = f"{SEARCH}print(sys.modules['kstar_stream'].compiled)"
    assert complaints(site, code) == "5\nTrue\n"  # though every date has changed
    [file] = (site / "kstar_stream/_core").glob(damage)
    file.write_bytes(b"\n" + file.read_bytes())
    output = complaints(site, code)
    assert "RuntimeWarning: the compiled core" in output and output.endswith("5\nFalse\n")
    assert complaints(site, code, KSTAR_NO_EXTENSIONS="1") == "5\nFalse\n"


def test_an_install_that_could_not_compile_says_so_once_it_has_cost_time(installed):
    slow_clock = "import itertools, time; time.perf_counter = itertools.count(0, 0.25).__next__"
    many = slow_clock + SEARCH * 30
    assert complaints(installed["no compiler"], slow_clock + SEARCH) == "5\n"
    assert complaints(installed["no compiler"], many).count("without its compiled core") == 1
    assert complaints(installed["no compiler"], many, KSTAR_NO_EXTENSIONS="1") == "5\n" * 30
    for reason in ("turned off", "compiled"):
        assert complaints(installed[reason], many) == "5\n" * 30


def test_a_checkout_runs_beside_an_installed_copy(checkout, installed):
    assert search_with(installed["compiled"], checkout) == ["5", "False"]


def test_a_search_in_memory_imports_nothing_heavy():
    heavy = {"aiohttp", "sqlalchemy", "aiosqlite", "numpy", "rich", "click", "pytest"}
    assert python(f"{SEARCH}import sys; print(set(sys.modules) & {heavy})") == "5\nset()\n"


def test_the_public_names_are_the_declared_ones():
    public = {name for name in vars(kstar_stream) if not name.startswith("_")}
    assert public - {"export", "messages", "sources", "testing"} == set(kstar_stream.__all__)
