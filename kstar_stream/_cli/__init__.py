"""The command line. It uses the library's public names only, as any other program would.

program → paths or pairs → request → vertices → coordinates → graphs → errors → options → flags
        ↘ prepare        ↘ output → table → terminal
"""

import os
import sys
from typing import NoReturn

from kstar_stream._cli.interrupts import INTERRUPTED, watch_for_interrupts


def main() -> NoReturn:
    # Python sets a closed stream to None, and print(file=None) would write to stdout.
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    try:
        watch_for_interrupts()
        from kstar_stream._cli.program import run  # only now, so that Ctrl-C is quiet meanwhile

        code = run(sys.argv[1:])
        # As it exits, Python would try again to write what a closed pipe refused, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(code)
    except KeyboardInterrupt:  # pressed while starting, or a second time while stopping
        os._exit(INTERRUPTED)
