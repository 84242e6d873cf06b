"""Decides when a row of one file is the same row as one of another, however the keys are spelt.

`override rows`, diffs, rate pages and what-ifs all need this. Two ideas serve them:

- A row's *meanings* are what its key cells match. `0-9` and `0 to 9` mean the same.
- A row's *slot* is the place in the table that an overriding row takes over. It is usually the
  meanings again. But `each additional 10000` takes the slot of `each additional 5000`, though it
  means something else, because a table has only one such row.

A key's *form* (exact, `band`, `list` and so on) says what one cell means and which slot it has.
This module works on whole rows. A *layer* here is a row of a key that is declared as `layers`,
which prices one slice of an amount. Its cell may give the slice's size, as `next 5000` does.
"""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import product
from math import prod

from msgspec.structs import replace

from rater import limits
from rater.manual.tables.keys.layers import Sized
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table

# One hashable object for each key of a row: its meaning, or its slot.
Identity = tuple[object, ...]
# A slot, and which of the rows in that slot this is, counted from 1.
NumberedSlot = tuple[Identity, int]


def meanings(table: Table, row: TableRow) -> Identity:
    """Return what each of a row's key cells means."""
    return tuple(table.meaning(row, key) for key in range(len(row.keys)))


def numbered_slots(table: Table, rows: list[TableRow]) -> list[NumberedSlot]:
    """Return the slot of each row, with a number.

    Several layers may say `next 5000`. They share a slot, and are numbered in order. Every other
    row has the number 1.
    """
    counts = Counter[Identity]()
    slots = []
    for row in rows:
        pairs = zip(table.forms, meanings(table, row), strict=True)
        slot = tuple(form.slot(meaning) for form, meaning in pairs)
        counts[slot] += 1
        is_sized = any(isinstance(part, Sized) for part in slot)
        slots.append((slot, counts[slot] if is_sized else 1))
    return slots


def share_a_code(one: Identity, other: Identity) -> bool:
    """Tell whether some lookup fits both rows, as `NY` fits both `CA, NY` and `NY, VA`."""
    return all(_codes(mine) & _codes(theirs) for mine, theirs in zip(one, other, strict=True))


def _codes(meaning: object) -> frozenset[object]:
    """Return the codes of a list such as `CA, NY`, or any other meaning as a set of one."""
    return meaning if isinstance(meaning, frozenset) else frozenset([meaning])


def rows_in_force(table: Table) -> Iterator[tuple[Identity, TableRow]]:
    """Yield each row with all that its keys mean, so that two editions can be compared.

    A row that lists `CA, NY` is yielded as two rows. If a later edition gave `NY` a row of its own,
    that identity comes twice, and the last is the one in force. A layer that is given by its size
    is identified by where it starts as well: after `first 1000`, the cell `next 5000` is "5000,
    starting at 1000".
    """
    # For each set of the other keys, the total size of the layers so far.
    layer_tops: dict[Identity, Decimal] = {}
    for printed in table.rows:
        for row in _one_row_for_each_code(table, printed):
            identity = list(meanings(table, row))
            for key, meaning in enumerate(identity):
                if isinstance(meaning, Sized):
                    other_keys = (*identity[:key], *identity[key + 1 :])
                    start = layer_tops.get(other_keys, Decimal(0))
                    layer_tops[other_keys] = start + meaning.size
                    identity[key] = Sized(word="", size=meaning.size, after=start)
            yield tuple(identity), row


def _one_row_for_each_code(table: Table, row: TableRow) -> list[TableRow]:
    """Turn the row `CA, NY` into a row for CA and one for NY.

    A row stays whole in a `first match` table, and if it would become too many rows.
    """
    if table.first_match or not table.has_list_key:
        return [row]
    members = [table.members(text, key) for key, text in enumerate(row.keys)]
    if prod(map(len, members)) > limits.LISTED_CODES:
        return [row]
    return [replace(row, keys=keys) for keys in product(*members)]
