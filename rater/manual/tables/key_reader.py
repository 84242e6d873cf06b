"""Parses a table's key cells for one lookup, whose types say what the cells hold.

A key is declared with a *form*, such as `band`, which does the parsing: it turns the cell `0-19`
into `Band(0, 19)`. `KeyReader` tells the form what type is looked up and which file the cell is in,
remembers the answers, and words the errors. The builders of a table's index use it.

The two functions at the end serve a lookup by a division, such as `table[losses / premium]`. Such a
value may have endless decimal places, but an index compares whole numbers. `search_places` chooses
how many places to keep.
"""

from contextlib import suppress
from decimal import Decimal

from rater import limits
from rater.language.source import Problems
from rater.manual.tables.cells import Sheet
from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.cells import Additional, KeyCell, SizedLayer
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table
from rater.manual.values import Type
from rater.reading.numbers import Unreadable, places_of

# A key is searched for in one 64-bit word, which holds this many digits with room to spare.
_SEARCH_DIGITS = 17


class KeyReader:
    """A parser of one table's key cells, as values of the types that are looked up.

    `key` is always the position of a key among the table's keys, counted from 0.
    """

    def __init__(self, table: Table, types: tuple[Type, ...]) -> None:
        self.table = table
        self.types = types
        # A large table repeats the same few cells in row after row.
        self._parsed: dict[tuple[str, int, Sheet], list[KeyCell]] = {}

    def read(self, row: TableRow, key: int) -> list[KeyCell]:
        """Return all that a row's key cell matches, or raise `Unreadable`.

        That is at least one thing: `0-19` gives one band, and the list `CA, NY` two codes.
        """
        text = row.keys[key]
        cells = self._parsed.get((text, key, row.sheet))
        if cells is None:
            context = self.table.context(key, self.types[key], row.sheet)
            cells = self.table.forms[key].parse(text, context)
            # Rows are grouped by their parsed cells. Two rows that both say `next 5000` price
            # different parts of the value, so each needs an object of its own.
            if not isinstance(cells[0], SizedLayer):
                self._parsed[text, key, row.sheet] = cells
        return cells

    def read_or_report(self, row: TableRow, key: int, problems: Problems) -> list[KeyCell]:
        """Return all that a row's key cell matches. If unreadable, report it and return []."""
        try:
            return self.read(row, key)
        except Unreadable as error:
            problems.add(f"{row.keys[key][:80]!r} {error}.", row.span(key))
            return []


def printed_numbers(table: Table, key: int) -> list[Decimal]:
    """Return the numbers that a key's cells hold, skipping any cell that cannot be read.

    `0-9.5` holds 0 and 9.5, `each additional 500` holds 500, and `next 2000` holds 2000. Callers
    want only how large and how fine these are, to choose the type by which the key is then really
    read.
    """
    # The lookup's own places are not known yet. With three allowed, a cell such as 1.250 is not
    # refused for being too fine.
    reader = KeyReader(table, tuple(Type("number", 3) for _ in table.keys))
    numbers: list[Decimal | None] = []
    for row in {row.keys[key]: row for row in table.rows}.values():
        with suppress(Unreadable):
            for cell in reader.read(row, key):
                if isinstance(cell, Band):
                    numbers += [cell.low, cell.high]
                elif isinstance(cell, Additional):
                    numbers.append(cell.step)
                elif isinstance(cell, SizedLayer):
                    numbers.append(cell.size)
    return [number for number in numbers if number is not None]


def search_places(table: Table, key: int) -> int | None:
    """Return how many decimal places of a division's result are kept, to search for its row.

    They must be more than any number in the key's cells has. With the bands `up to 1.0` and
    `over 1.0`, the value 1.0001 is then still seen to be over 1.0, because the search makes the
    last kept digit odd whenever it drops any (see `_units` in `index.py`).

    The answer is None if that many places are over `limits.KEY_PLACES`, or do not fit in a machine
    word beside the key's largest number.
    """
    numbers = printed_numbers(table, key)
    room = [_SEARCH_DIGITS - (number.adjusted() + 1) for number in numbers]
    places = min([limits.KEY_PLACES, *room])
    return places if all(places_of(number) < places for number in numbers) else None
