"""Says, once, that the core is not compiled. It waits until that has cost the user some time."""

import logging
import math
from contextlib import suppress
from time import perf_counter
from typing import Any

from kstar_stream._core.search import Search


class AdvisingSearch(Search):
    patience = 2.0  # the seconds that the searches of this process may still take

    def step(self, *arguments: Any) -> Any:
        began = perf_counter()
        path = Search.step(self, *arguments)
        AdvisingSearch.patience -= perf_counter() - began
        if AdvisingSearch.patience < 0:
            AdvisingSearch.patience = math.inf
            _advise()
        return path


def _advise() -> None:
    from importlib import metadata

    with suppress(metadata.PackageNotFoundError):
        # Only a build with KSTAR_NO_EXTENSIONS makes a pure wheel, and that was the user's choice.
        wheel = metadata.distribution("kstar-stream").read_text("WHEEL") or ""
        if "Root-Is-Purelib: true" in wheel:
            return
    # A warning could be turned into an error, which would end the search.
    logging.getLogger("kstar_stream").warning(
        "kstar-stream was installed without its compiled core, so it searches several times more "
        "slowly. Install a C++ compiler and Python's headers, and install the package again with "
        "`pip install --force-reinstall --no-cache-dir`. To hide this, set KSTAR_NO_EXTENSIONS=1."
    )
