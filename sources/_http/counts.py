"""Judges a number that stands beside a list and exceeds its length, such as `"count": 60`.

It may count the list over all its pages, or something else, such as passengers. It plainly counts
the list if it is named for it, and the list looks like a page. One sign alone earns a warning.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from kstar_stream.sources._http.conventions import COUNTING, Field, Listing, Role
from kstar_stream.sources._http.parsing import EdgeLists

_ANY_ITEM = re.compile("(|hit|result|item|record|row|entr(y|ie)|element|match|doc|object)(s|es)?")


@dataclass
class Counts:
    """What the replies of one endpoint have shown about its numbers. Each is known by its path."""

    _matched: set[str] = field(default_factory=set)  # it has equalled a list's length
    _doubted: set[str] = field(default_factory=set)  # it has differed where a total would not
    warned: set[str] = field(default_factory=set)

    def judge(self, listing: Listing, edges: EdgeLists, limits: set[int]) -> Iterator[Field]:
        """Add a first page's plain totals to its fields, and give the numbers that are unsure."""
        size = max(map(len, listing.lists), default=edges.count)
        is_round = size >= 10 and (size % 5 == 0 or size.bit_count() == 1)
        is_full = is_round or size in (*limits, *(f.value for f in listing.having(Role.LIMIT)))
        for number in listing.numbers:
            path, subject = number.path, COUNTING.sub("", number.name)
            if number.value < size:
                self._doubted.add(path)
            elif number.value in (size, edges.count):
                self._matched.add(path)
            elif not edges.weighs(number.value):
                is_count = subject != number.name
                is_for_list = is_count and _names_the_list(subject, listing)
                is_page = is_full or any(f.name == f"{subject}offset" for f in listing.numbers)
                if not is_page:
                    self._doubted.add(path)
                is_sign = is_page and path not in self._doubted
                # Among facts about a vertex, a bare "count" may be one more.
                if is_for_list and is_sign and (subject or not listing.has_other_values):
                    listing.fields.append(number._replace(name="totalcount"))
                elif is_for_list or (is_sign and (is_count or path in self._matched)):
                    yield number


def _names_the_list(subject: str, listing: Listing) -> bool:
    return subject.rstrip("s") in listing.names or _ANY_ITEM.fullmatch(subject) is not None
