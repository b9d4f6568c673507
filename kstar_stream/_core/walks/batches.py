"""Explores a little further before the walk ranker sees its late ways.

A batch of them can cost it a pass over the sealed tree, so batches should grow with that tree.
This is done only in memory, where it costs no fetch.
"""

from kstar_stream._core.explore.forward import Explorer
from kstar_stream._core.native.containers import INFINITY, Ints, int_column


class LateBatch:
    _explorer: Explorer
    _ways: Ints
    _until: int

    def __init__(self, explorer: Explorer) -> None:
        effort = explorer.effort
        self._explorer, self._ways = explorer, int_column()
        self._until = min(effort.expansions + len(explorer.tree.tail) // 8, effort.limit)

    def gather(self) -> bool:
        """Work for one stint. True once the tree has been given the whole batch."""
        tree = self._explorer.tree
        for way in tree.take_late():
            self._ways.append(way)
        if self._explorer.effort.expansions < self._until and not tree.is_spent():
            self._explorer.advance(INFINITY, self._until)
            return False
        tree.late = self._ways
        return True
