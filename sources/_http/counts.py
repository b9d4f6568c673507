"""Judges a number that stands beside a list and exceeds its length, such as `"count": 60`.

It may count the list over all its pages, or something else, such as passengers or the edges of the
whole graph. Its name and a round length suggest the first, but earn only a warning. It is plainly
a total if something else bears them out:

- that length is stated as a limit, or the reply has an offset of the same name;
- it has equalled the length of another list, and never differed where a total would not; or
- the reply holds only the count and a list, with names such as `items` that fit any subject.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from kstar_stream.sources._http.conventions import COUNTING, Field, Listing
from kstar_stream.sources._http.parsing import EdgeLists

_ANY_ITEM = re.compile("(|hit|result|item|record|row|entr(y|ie)|element|data|doc|object)s?")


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
        is_limited = size in limits | listing.limits
        is_wrapper = not listing.has_other_values and all(map(_ANY_ITEM.fullmatch, listing.names))
        for number in listing.numbers:
            path, subject = number.path, COUNTING.sub("", number.name)
            if number.value < size:
                self._doubted.add(path)
            elif number.value in (size, edges.count):
                self._matched.update([path] if size > 1 else [])  # 0 and 1 match by chance
            elif not edges.weighs(number.value):
                is_count = subject != number.name
                is_named = subject.rstrip("s") in listing.names or _ANY_ITEM.fullmatch(subject)
                is_page = is_limited or any(n.name == f"{subject}offset" for n in listing.numbers)
                if not (is_page or is_round):
                    self._doubted.add(path)
                is_sign, has_matched = path not in self._doubted, path in self._matched
                # Even alone, a bare "total" may be a fare.
                is_borne_out = is_page or has_matched or (is_wrapper and number.name != "total")
                if is_count and is_named and is_sign and is_borne_out:
                    listing.fields.append(number._replace(name="totalcount"))
                elif (is_count and is_named) or (is_sign and (is_count or has_matched)):
                    yield number
