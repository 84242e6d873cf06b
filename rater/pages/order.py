"""Decides the order in which one key's values are printed on a rate page.

A table is printed in the order of its file. But rows that a later edition adds, and rows that it
withdraws, come at the end of that list. `lines` sorts them in among the others by the ranks that
this module gives.

Values are known by their *slots*, which are the same however a cell is spelt: a plain text for a
code or a number, a `Band` for a band, and None for `all other`. Here the table's own three rows are
101, 205 and `all other`, and a later edition adds 150:

    >>> list(printing_ranks(["101", "205", None, "150"], own_count=3))
    ['101', '150', '205', 'over', 'each additional', None]
"""

import re
from decimal import Decimal

from rater.manual.tables.keys.bands import Band

# A number such as 0.5, or a split limit such as 25/50.
_NUMBERS = re.compile(r"\d+(\.\d+)?(/\d+(\.\d+)?)*")
# These follow all other values, and get a rank even if the table lacks them. "over" is the slot of
# a last row such as `over 250,000`, where each row prices one slice of an amount.
_LAST = ("over", "each additional", None)


def printing_ranks(slots: list[object], own_count: int) -> dict[object, int]:
    """Return the rank of each value of a key, from 0 for the first to be printed.

    Numbers and bands rise, unless they fall in the table's own rows. Words keep their order. They
    go before the numbers if the first row has a word, and after them otherwise.

    Args:
        slots: The key's slot in each row.
        own_count: How many of the rows, at the start, are the table's own and were not added.
    """
    sizes = {}
    words = []
    for slot in dict.fromkeys(slots):
        if size := _size(slot):
            sizes[slot] = size
        elif slot not in _LAST:
            words.append(slot)

    own_sizes = [sizes[slot] for slot in dict.fromkeys(slots[:own_count]) if slot in sizes]
    is_falling = bool(own_sizes) and own_sizes[0] > own_sizes[-1]
    numbers = sorted(sizes, key=lambda slot: sizes[slot], reverse=is_falling)

    starts_with_word = bool(words) and words[0] == slots[0]
    ordered = words + numbers if starts_with_word else numbers + words
    return {slot: rank for rank, slot in enumerate([*ordered, *_LAST])}


def _size(slot: object) -> tuple[Decimal, ...]:
    """Return what a number, a limit or a band is sorted by. A word gives an empty tuple."""
    if isinstance(slot, Band):
        low = Decimal("-inf") if slot.low is None else slot.low
        # `over 100` follows a band that starts at 100.
        return low, Decimal(slot.over)
    if isinstance(slot, str) and _NUMBERS.fullmatch(slot):
        return tuple(map(Decimal, slot.split("/")))
    return ()
