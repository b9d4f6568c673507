"""FROZEN. Change nothing in these functions: not a name, a message, a docstring or an import.

They read the replies of an HTTP template. Their compiled code, with all its text, is part of the
key of users' cache files, so any change would have those files refused. A test pins them. To word
an error better, catch it in http_template.py.
"""

from typing import Any

import jmespath

from kstar_stream import SourceError


def _pick(expression: str, body: Any) -> Any:
    return jmespath.search(expression, body)


def _pick_edges(expression: str, batched: bool, body: Any) -> list[list[Any]]:
    picked, ends = _pick(expression, body), 2 if batched else 1
    if not isinstance(picked, list):
        raise SourceError(
            f"{expression!r} picks no list from the reply; correct it. If the API leaves the list "
            "out for a dead end, and never for a failure, end it with || `[]`"
        )
    edges = [item if isinstance(item, list) else [item] for item in picked]
    for edge in edges:
        if not ends <= len(edge) <= ends + 2 or any(type(v) not in (str, int) for v in edge[:ends]):
            shape = "[vertex, neighbor, weight]" if batched else "[neighbor, weight]"
            example = "[from, to, km]" if batched else "[to, km]"
            raise SourceError(
                f"{expression!r} must pick {shape} for each edge, as roads[].{example} would"
            )
    return [edge if len(edge) > ends else [*edge, 1] for edge in edges]
