"""What the rankers share. A ranker lists paths in order of cost, up to the tree's horizon."""

from kstar_stream._core.graph import ORIGIN
from kstar_stream._core.native.containers import INFINITY, Cost
from kstar_stream._core.routes import Routes
from kstar_stream._core.tree import Tree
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
    is_proven: bool  # of the newest route
    is_prompt: bool  # it gave that as soon as the horizon had reached its cost
    _suffixes: dict[tuple[int, int], int] | None
    _visits: set[tuple[int, int]]

    def __init__(self, tree: Tree, query: Query) -> None:
        self.tree, self.routes = tree, Routes(tree)
        self.bound, self.is_proven, self.is_prompt = INFINITY, True, True
        self._suffixes = {} if query.distinct and query.tells_parallels_apart else None
        self._visits = set()

    def advance(self) -> int:
        """The next route, BLOCKED, PAUSED or ENDED. The tree changes only while it is blocked."""
        raise NotImplementedError

    def close(self) -> None:
        """Break any cycle of references, so that the memory is freed at once."""

    def judge(self, route: int, is_free: bool) -> int:
        """Where a constraint tells parallel edges apart, `distinct` needs them all.

        But two routes that end with the same vertices, from the same node on, can only begin in
        the same ways. So the dearer one is dropped with all its descendants. That takes a first
        route that `is_free` to begin in any way.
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
            if is_free:
                self._visits.add((suffix, node))
        if (suffix, ORIGIN) in self._visits:
            return COVERED if is_covered else REPEAT
        self._visits.add((suffix, ORIGIN))
        return NEW
