"""Processes that each hold one build of the library, so that one run can race them.

This module must not import the library: a new process chooses its build here first.
"""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib import import_module

VERSIONS = ("compiled", "interpreted")


@contextmanager
def processes(*versions):
    """By version, a function `call(function, *arguments)` that runs in a new process.

    The compiled one is left out if this checkout lacks it.
    """
    with ExitStack() as stack:
        calls = {}
        for version in versions:
            if version == "compiled" and not _library().compiled:
                continue
            spawn = multiprocessing.get_context("spawn")
            pool = stack.enter_context(ProcessPoolExecutor(1, spawn, _choose, (version,)))
            calls[version] = lambda *call, pool=pool: pool.submit(*call).result()
        yield calls


def absences(found):
    """A line to say so, if the compiled version was left out."""
    line = "The compiled core is left out: it is not built, or is turned off."
    return [] if "compiled" in found else [line]


def _library():
    return import_module("kstar_stream")


def _choose(version):
    os.environ["KSTAR_NO_EXTENSIONS"] = "1" if version == "interpreted" else "0"
    if _library().compiled != (version == "compiled"):
        raise RuntimeError(f"{_library().__file__} is not the {version} version")
