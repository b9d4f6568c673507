"""The snippets in the README, the manual and the docstrings run, and links lead somewhere."""

import doctest
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

import kstar_stream
import kstar_stream.sources
from tests.support.data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: .*-->\n+)?^```(\w*)\n((?s:.*?))^```", re.MULTILINE)

# Runs a page's blocks in one namespace, allowing `await` at the top level as a notebook does.
RUNNER = """
import ast, asyncio, inspect, sys
with asyncio.Runner() as _runner:
    for _block in sys.stdin.read().split("\\0"):
        _result = eval(compile(_block, "<page>", "exec", flags=ast.PyCF_ALLOW_TOP_LEVEL_AWAIT))
        if inspect.iscoroutine(_result):
            _runner.run(_result)
        print(end="\\0")
"""


def blocks(page, language):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [code for excused, kind, code in found if kind == language and not excused]


def snippets(page):
    """Each Python block, with the text block straight after it if there is one."""
    text = page.read_text(encoding="utf-8")
    for found in BLOCK.finditer(text):
        if found[2] == "python" and not found[1]:
            after = BLOCK.match(text, found.end() + 2)
            yield found[3], after[3] if after and after[2] == "text" else None


def lines(text):
    return [line.rstrip() for line in text.splitlines()]


def commands(page):
    script = "".join(blocks(page, "sh")).replace("\\\n", " ")
    return [line for line in lines(script) if re.search(r"(^|\| )kstar-stream ", line)]


def run(command, folder, **options):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command,
        cwd=folder,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
        timeout=300,
        **options,
    )
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout


@pytest.fixture
def scratch(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "docs").mkdir()
    return tmp_path


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_snippets_print_what_the_page_says(page, scratch):
    code, expected = zip(*snippets(page), strict=True)
    printed = run([sys.executable, "-c", RUNNER], scratch, input="\0".join(code)).split("\0")
    for actual, shown in zip(printed[:-1], expected, strict=True):
        if shown is not None:
            assert lines(actual) == lines(shown)


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda p: p.name)
def test_commands_run(page, scratch):
    for command in commands(page):
        run(["bash", "-o", "pipefail", "-c", command], scratch)


def test_the_readme_starts_with_a_snippet_that_runs_anywhere(tmp_path):
    """In an empty folder, as a script, and inside a running loop, as a notebook would run it."""
    code, printed = next(snippets(PAGES[0]))
    in_a_loop = f"import asyncio\nasync def cell(): exec({code!r}, {{}})\nasyncio.run(cell())"
    assert run([sys.executable, "-c", f"{code}\n{in_a_loop}"], tmp_path) == printed * 2


def test_the_readme_leads_to_every_page():
    index = "".join(page.read_text("utf-8") for page in (PAGES[0], ROOT / "docs/contributing.md"))
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in index] == []


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "examples/README.md"], ids=lambda page: str(page.relative_to(ROOT))
)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert anchor in slugs


def test_the_reference_lists_every_public_name_and_extra():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    names = project["optional-dependencies"].keys() - {"test", "bench", "lint"}
    for module in pkgutil.iter_modules([str(ROOT / "kstar_stream")]):
        if not module.name.startswith("_"):
            names.update(import_module(f"kstar_stream.{module.name}").__all__)
    names.update(kstar_stream.__all__, kstar_stream.sources.__all__)
    assert [name for name in names if not re.search(rf"`{name}\b", reference)] == []


def test_docstring_examples_run(scratch, monkeypatch):
    monkeypatch.chdir(scratch)
    found = [
        *pkgutil.walk_packages([str(ROOT / "kstar_stream")], "kstar_stream."),
        *pkgutil.walk_packages([str(ROOT / "sources")], "kstar_stream.sources."),
    ]
    names = [module.name for module in found if not module.name.endswith("__main__")]
    results = [doctest.testmod(import_module(name)) for name in names]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 10
