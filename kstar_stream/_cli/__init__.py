"""The command line. It uses the library as any other program would.

flags → GraphSpec (graphs) → Request → paths or pairs → Writer (output) → terminal
"""

import os
import sys
from typing import NoReturn

from kstar_stream._cli import interrupts


def main() -> NoReturn:
    # A closed stream is None, and a print to that would land on stdout.
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    try:
        interrupts.watch_for_interrupts()
        from kstar_stream._cli.failures import route_warnings
        from kstar_stream._cli.program import run

        route_warnings()
        code = run(sys.argv[1:])
        # Python would try again to write what a closed pipe refused, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(code)
    except KeyboardInterrupt:  # while starting, or a second one while stopping
        os._exit(interrupts.EXIT_CODE)
