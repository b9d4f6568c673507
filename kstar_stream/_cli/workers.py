"""What the workers of `pairs` search. It is sent to each of them once, not with every pair."""

import pickle
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from kstar_stream import GraphSource
from kstar_stream._cli.failures import route_warnings
from kstar_stream._cli.graphs import GraphSpec
from kstar_stream._cli.request import Heuristics
from kstar_stream._cli.secrets import SECRETS, Secrets


@dataclass(frozen=True, repr=False)
class Workload:
    graph: GraphSource | GraphSpec
    """A file goes as it was read, since a worker could not read standard input again."""
    heuristics: Heuristics | None
    secrets: Secrets


_workloads: dict[str, Workload] = {}  # by run: a cluster may serve several at once


def receive(run: str, pickled_workload: bytes) -> None:
    _workloads[run] = pickle.loads(pickled_workload)


def forget(run: str) -> None:
    _workloads.pop(run, None)


def share_stderr(run: str) -> None:
    """For a worker that writes to the user's terminal."""
    SECRETS.include(_workloads[run].secrets)
    route_warnings()
    # The parent has opened the same graph, and has shown these.
    warnings.simplefilter("ignore")


def open_graph(run: str) -> GraphSource:
    graph = _workloads[run].graph
    return graph.open() if isinstance(graph, GraphSpec) else graph


def heuristic_for(run: str, target: Hashable) -> Any:
    heuristics = _workloads[run].heuristics
    return heuristics and heuristics.towards(target)
