"""Builds the compiled core. If that fails, the package still installs, and runs interpreted.

KSTAR_NO_EXTENSIONS=1 skips it, and KSTAR_BOUNDS_CHECKS=1 makes it check every index and integer.
"""

import os
import runpy
from pathlib import Path

from setuptools import Extension, find_packages, setup


def extensions() -> list[Extension]:
    from Cython.Build import cythonize

    translator = runpy.run_path("compile_core.py")
    is_checked = os.environ.get("KSTAR_BOUNDS_CHECKS", "0") not in ("", "0")
    # A fused multiply-add rounds differently, and both builds must give the same paths.
    flags = ["/fp:precise"] if os.name == "nt" else ["-O3", "-g0", "-ffp-contract=off"]
    core = Extension(
        "kstar_stream._compiled",
        [translator["write_module"](Path("build/core"), is_checked=is_checked).as_posix()],
        language="c++",
        include_dirs=["kstar_stream/_core/native"],
        depends=["kstar_stream/_core/native/containers.h"],
        define_macros=[("KSTAR_BOUNDS_CHECKS", None)] if is_checked else [],
        extra_compile_args=flags if os.name == "nt" else [*flags, "-std=c++14"],
    )
    numbering = Extension(
        "kstar_stream.sources._numbering", ["sources/_numbering.pyx"], extra_compile_args=flags
    )
    built = [
        *cythonize([core]),
        *cythonize([numbering], build_dir="build/numbering"),
    ]
    for extension in built:
        extension.optional = True
    return built


is_wanted = os.environ.get("KSTAR_NO_EXTENSIONS", "0") in ("", "0")
sources = ["sources", *(f"sources.{name}" for name in find_packages("sources"))]
setup(
    packages=find_packages(include=["kstar_stream*"])
    + [f"kstar_stream.{each}" for each in sources],
    ext_modules=extensions() if is_wanted else [],
)
