"""Warns of split limits that look alike, but of which some are read in thousands and some not.

A split limit whose parts are all under 10,000 is in thousands, as `25/50` is. So in one table
`5000/5000` is five million, while `5000/10000` is five thousand and ten thousand.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.tables.rows import TableRow
from rater.reading.numbers import Split, Unreadable, read_limit

# A split limit with no k or M, such as 25/50 or $5,000/$10,000.
_PLAIN_PARTS = re.compile(r"[\d,$ ]+(/[\d,$ ]+)+")


class _Limit(NamedTuple):
    """A split limit as written and as read. `smallest` is its least part, as written."""

    text: str
    row: TableRow
    dollars: Split
    smallest: int

    @property
    def is_in_thousands(self) -> bool:
        return min(self.dollars) != self.smallest

    def in_dollars(self) -> str:
        return "/".join(f"{part:,}" for part in self.dollars)


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield one warning for each key that has limits of both scales that could be confused.

    The largest limit that is read in thousands is held against the smallest that is not, each by
    its least part as written. They could be confused if the first is 1,000 or more and the second
    100,000 or less, or if the second is under 10,000.
    """
    for index, key in manual.keys_looked_up():
        if index.types[key].kind != "limit":
            continue
        limits = list(_split_limits(index.table.first_rows(key), key))
        in_thousands = [limit for limit in limits if limit.is_in_thousands]
        in_dollars = [limit for limit in limits if not limit.is_in_thousands]
        if not in_thousands or not in_dollars:
            continue
        scaled_up = max(in_thousands, key=lambda limit: limit.smallest)
        as_written = min(in_dollars, key=lambda limit: limit.smallest)
        # Nobody confuses 25/50 with 100,000/300,000.
        are_alike = scaled_up.smallest >= 1_000 and as_written.smallest <= 100_000
        if are_alike or as_written.smallest < 10_000:
            yield Problem(
                f"{as_written.text} is read as {as_written.in_dollars()} dollars, but "
                f"{scaled_up.text} as {scaled_up.in_dollars()}, since parts that are all under "
                f"10,000 are thousands. Write units, as in 5k/10k or 5M/10M. "
                f"{confirmation(as_written.row.keys[key])}",
                as_written.row.span(key),
                ("read in thousands", scaled_up.row.span(key)),
            )


def _split_limits(first_rows: dict[str, TableRow], key: int) -> Iterator[_Limit]:
    """Yield the split limits that have no units, unless a `means` clause confirms them."""
    for text, row in first_rows.items():
        if not _PLAIN_PARTS.fullmatch(text) or row.places[key] in row.sheet.confirmed:
            continue
        with suppress(Unreadable):
            dollars = read_limit(text, row.sheet.style)
            assert isinstance(dollars, Split)
            smallest = min(int(re.sub(r"\D", "", part)) for part in text.split("/"))
            yield _Limit(text, row, dollars, smallest)
