"""The `list` key: a row matches any of the codes that its cell names.

    | state      | factor |
    | CA, NY, VA | 1.10   |

A cell may also name a range of whole numbers, as protection classes are printed:

    >>> FORM.members("1-4, 8B")
    ['1', '2', '3', '4', '8B']

Each of these *members* is then read as an exact key's cell is.
"""

import re

from rater import limits
from rater.manual.tables.keys.cells import KeyCell, KeyContext
from rater.manual.tables.keys.exact import Exact
from rater.manual.tables.keys.words import RANGE
from rater.reading.numbers import Unreadable

# In a cell with no spaces, 1,000 could be one number or the codes 1 and 000.
_THOUSANDS = re.compile(r"(?<!\d)[1-9]\d?,\d{3}(?!\d)|\d,000")
# In a cell with spaces, every comma parts two members unless it groups thousands.
_SPACED_SEPARATOR = re.compile(r"[,;] (?:and|or|&) |;|(?<!\d),|,(?!\d{3}(?!\d))")
# The ends of a range are cut to this many digits, since `int` refuses a very long number.
_MOST_DIGITS = 20


class List(Exact, frozen=True):
    """A key whose cells each hold one or more values."""

    name = "list"
    reading = "a cell lists every code that takes its figure"
    lists_values = True

    def members(self, text: str) -> list[str]:
        members: list[str] = []
        for item in list_items(text):
            if ends := RANGE.fullmatch(item):
                low, high = ends.groups()
                members += numbers_between(low, high, already_listed=len(members))
            else:
                members.append(item)
        return members

    def parse(self, text: str, context: KeyContext) -> list[KeyCell]:
        members = self.members(text) or [""]
        if len(members) > 1 and any(map(context.catch_all.fullmatch, members)):
            raise Unreadable("lists codes beside `all other`. Give that a row of its own")
        cells: list[KeyCell] = []
        for member in members:
            cells += _ONE_MEMBER.parse(member, context)
        return list(dict.fromkeys(cells))

    def meaning(self, text: str, context: KeyContext) -> object:
        """Return the set of the members' meanings. A list of one means what that one does."""
        try:
            members = self.members(text)
        except Unreadable:  # Building the index reports this.
            members = []
        meanings = frozenset(_ONE_MEMBER.meaning(member, context) for member in members)
        return next(iter(meanings)) if len(meanings) == 1 else meanings


def list_items(text: str) -> list[str]:
    """Split a cell at its commas and semicolons, leaving each range as one item."""
    if ";" in text or ", " in text:
        items = _SPACED_SEPARATOR.split(text)
    elif _THOUSANDS.search(text):
        raise Unreadable("may be one number or several: drop its commas, or space them out")
    else:
        items = text.split(",")
    return [item.strip() for item in items if item.strip()]


def numbers_between(low: str, high: str, already_listed: int) -> list[str]:
    """Return the codes of a range, as wide as its first: 08 to 10 gives 08, 09 and 10.

    `already_listed` counts the cell's earlier codes, since the limit is on the whole cell.
    """
    first = int(low[:_MOST_DIGITS])
    last = int(high[:_MOST_DIGITS])
    if first > last:
        raise Unreadable(f"has a range that runs backwards. For one code, write {low}_{high}")
    if last - first + already_listed >= limits.LISTED_CODES:
        raise Unreadable(f"lists more than {limits.LISTED_CODES:,} codes. Use a band")
    return [str(number).zfill(len(low)) for number in range(first, last + 1)]


_ONE_MEMBER = Exact()
FORM = List()
