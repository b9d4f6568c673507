"""What the rankers share. A ranker lists paths in order of cost, up to the tree's horizon."""

from kstar_stream._core.graph import ORIGIN
from kstar_stream._core.native.containers import INFINITY, Cost
from kstar_stream._core.routes import Routes
from kstar_stream._core.tree import Tree
from kstar_stream._model.costs import ceiling_of
from kstar_stream._model.query import Query

BLOCKED = -1  # no path is proven, and nothing that the ranker knows of is cheaper than `bound`
PAUSED = -2  # it has more to do, but has worked for long enough
ENDED = -3  # there are no more paths
RANKING_STINT = 256

# What `Ranker.judge` says of a route.
NEW = 0
REPEAT = 1  # an earlier route has the same vertices
COVERED = 2  # and the same is true of every route that would descend from this one


class Ranker:
    tree: Tree
    routes: Routes
    bound: Cost
    ceiling: Cost  # no dearer path is wanted
    is_proven: bool  # of the newest route
    split_steps: int  # of probes that have split. They can be countless, so they use up the budget
    _suffixes: dict[tuple[int, int], int] | None
    _visits: set[tuple[int, int]]

    def __init__(self, tree: Tree, query: Query) -> None:
        self.tree, self.routes = tree, Routes(tree)
        self.bound, self.is_proven, self.split_steps = INFINITY, True, 0
        self.ceiling = ceiling_of(query.max_cost)
        self._suffixes = {} if query.distinct and query.rule is not None else None
        self._visits = set()

    def advance(self) -> int:
        """The next route, BLOCKED, PAUSED or ENDED. The tree changes only while it is blocked."""
        raise NotImplementedError

    def close(self) -> None:
        """Break any cycle of references, so that the memory is freed at once."""

    def judge(self, route: int) -> int:
        """Under a rule, parallel edges can lead to different states, so `distinct` needs them all.

        But two routes that end with the same vertices, from the same node on, can only begin in
        the same ways. So the dearer one is dropped with all its descendants.
        """
        if self._suffixes is None:
            return NEW
        tree, suffix = self.tree, 0
        tip, is_covered = self.routes.tip(route), False
        for node in self.routes.nodes(route, ORIGIN):
            link = (suffix, tree.graph.names[tree.vertex[node]])
            suffix = self._suffixes.setdefault(link, len(self._suffixes) + 1)
            if node == tip:  # a walk can pass its tip more than once, and the last time counts
                is_covered = (suffix, node) in self._visits
            self._visits.add((suffix, node))
        if (suffix, ORIGIN) in self._visits:
            return COVERED if is_covered else REPEAT
        self._visits.add((suffix, ORIGIN))
        return NEW
