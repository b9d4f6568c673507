"""Which column is the weight. Every source that reads a table, or a record, asks here."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from kstar_stream.sources._tabular.columns import is_label, usual_columns


class WeightChoice(NamedTuple):
    candidates: list[int]
    """The columns that could be meant. With none, every edge costs 1."""
    are_usual: bool
    """Whether they have usual names for a weight, and do not merely hold numbers."""

    @property
    def column(self) -> int | None:
        """The weight, if that is beyond doubt. Among any other candidates, the user must choose."""
        return self.candidates[0] if self.are_usual and len(self.candidates) == 1 else None


def choose_weight(
    names: Sequence[object],
    holds_numbers: Callable[[int], bool],
    *,
    taken: Collection[int | None] = (),
    kept: Collection[int | None] = (),
    preferred: Collection[int] = (),
) -> WeightChoice:
    """The columns with the best of the usual names, or else those that hold numbers.

    A column that is `taken` has another job, as the ends have. One that is `kept` as data counts
    only by its name, and loses a tie. One that is `preferred` wins a tie.

    >>> choose_weight(["from", "to", "lanes", "Length (km)"], bool, taken={0, 1}).column
    3
    """
    free = ["" if column in taken else str(name) for column, name in enumerate(names)]
    if usual := usual_columns("weight", free):
        usual = [column for column in usual if column in preferred] or usual
        return WeightChoice([column for column in usual if column not in kept] or usual, True)
    others = (at for at, name in enumerate(free) if at not in kept and not is_label(name))
    return WeightChoice(list(filter(holds_numbers, others)), False)
