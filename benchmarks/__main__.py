"""Runs the benchmarks, prints their tables, and keeps the figures in build/benchmarks/."""

import argparse
import gc
import json
import time
from importlib import import_module

import pytest

import kstar_stream
from tests.support.data import ROOT, is_excused

# A part is a module with `run(quick)` and `report(figures)`, whose docstring gives its method.
# They are slow to import.
NAMES = sorted(
    file.stem
    for file in (ROOT / "benchmarks").glob("*.py")
    if "\ndef report(" in file.read_text(encoding="utf-8")
)


def record(name, method, report):
    """Put this run's tables in place of the last one's."""
    page = ROOT / "benchmarks" / "README.md"
    head, *sections = page.read_text(encoding="utf-8").split("\n## ")
    kept = [section for section in sections if not section.startswith(f"{name}\n")]
    sections = sorted([*kept, f"{name}\n\n{method.strip()}\n\n{report}\n"])
    page.write_text("\n## ".join([head, *sections]), encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of: {', '.join(NAMES)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="check answers only, on small sizes")
    parser.add_argument("--record", action="store_true", help="update benchmarks/README.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark {unknown.pop()!r}; choose from {', '.join(NAMES)}")
    folder = ROOT / "build" / "benchmarks"
    folder.mkdir(parents=True, exist_ok=True)
    print(f"The core is {'compiled' if kstar_stream.compiled else 'interpreted'}.\n")
    not_run = []
    for name in arguments.names or NAMES:
        began = time.perf_counter()
        module = import_module(f"benchmarks.{name}")
        # No part should pay for the collector's visits to the libraries and graphs of the others.
        gc.collect()
        gc.freeze()
        try:
            figures = module.run(arguments.quick)
        except pytest.skip.Exception as missing:
            not_run.append(f"{name} did not run: {missing}")
            continue
        report, seconds = module.report(figures), time.perf_counter() - began
        if arguments.quick:
            print(f"{name}: the answers agree ({seconds:.1f} s)", flush=True)
            continue
        print(f"## {name} ({seconds:.0f} s)\n\n{report}\n", flush=True)
        (folder / f"{name}.json").write_text(json.dumps(figures))
        if arguments.record:
            record(name, module.__doc__, report)
        if hasattr(module, "plot"):
            module.plot(figures, folder)
    if not_run and not (arguments.quick and all(map(is_excused, not_run))):
        raise SystemExit("\n".join(not_run))
    for line in not_run:
        print(line)


if __name__ == "__main__":
    main()
