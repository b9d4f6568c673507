"""Processes that each hold one version of the library, so that one run can race them.

This module must not import the library: a new process chooses its version here first.
"""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

RELEASE = "8302c58"
VERSIONS = ("compiled", "interpreted", "release")
_ROOT = Path(__file__).parents[1]


@contextmanager
def release_folder():
    """The first release's code, or None in a checkout that lacks the history."""
    command = ["git", "archive", RELEASE, "kstar_stream", "sources"]
    archive = subprocess.run(command, cwd=_ROOT, capture_output=True)
    if archive.returncode:
        yield None
        return
    with TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield folder


@contextmanager
def processes(*versions):
    """By version, a function `call(function, *arguments)` that runs in a new process.

    A version that this checkout lacks is left out.
    """
    with ExitStack() as stack:
        calls = {}
        for version in versions:
            folder = stack.enter_context(release_folder()) if version == "release" else _ROOT
            if folder is None or (version == "compiled" and not _library().compiled):
                continue
            spawn = multiprocessing.get_context("spawn")
            pool = ProcessPoolExecutor(1, spawn, _choose, (str(folder), version))
            stack.enter_context(pool)
            calls[version] = lambda *call, pool=pool: pool.submit(*call).result()
        yield calls


def absences(found, wanted=VERSIONS):
    """A line for each wanted version that was left out."""
    reasons = {
        "compiled": "The compiled core is left out: it is not built, or is turned off.",
        "release": f"The first release is left out: this checkout lacks commit {RELEASE}.",
    }
    return [reasons[version] for version in wanted if version not in found]


def _library():
    return import_module("kstar_stream")


def _choose(folder, version):
    sys.path.insert(0, folder)
    os.environ["KSTAR_NO_EXTENSIONS"] = "1" if version == "interpreted" else "0"
    is_compiled = getattr(_library(), "compiled", None)  # the release has no such name
    if is_compiled is not {"compiled": True, "interpreted": False, "release": None}[version]:
        raise RuntimeError(f"{_library().__file__} is not the {version} version")
