"""Stream the k shortest paths of a graph too big, too remote or too costly to load."""

import os as _os

from kstar_stream._errors import (
    BudgetExceededError,
    HeuristicError,
    InvalidEdgeError,
    KStarError,
    SourceError,
    UnknownVertexError,
)
from kstar_stream._source import GraphSource

# In a checkout, sources/ stands beside this package; an installed copy has it inside.
if not _os.path.isdir(_os.path.join(__path__[0], "sources")):
    __path__.append(_os.path.dirname(__path__[0]))
