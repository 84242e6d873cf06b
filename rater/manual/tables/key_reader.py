"""Parses a table's key cells for one lookup, whose types say what the cells hold.

The parsing itself belongs to each key's form, in `keys/`. This module gives the form its context,
remembers the answers, and words the errors. It also finds the numbers that a ranged key prints,
from which a lookup learns how many decimal places its search needs.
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
    """A parser of one table's key cells, as values of the types that are looked up."""

    def __init__(self, table: Table, types: tuple[Type, ...]) -> None:
        self.table = table
        self.types = types
        # A large table repeats the same few cells in row after row.
        self._parsed: dict[tuple[str, int, Sheet], list[KeyCell]] = {}

    def read(self, row: TableRow, key: int) -> list[KeyCell]:
        """Return all that a row's key cell matches, or raise `Unreadable`."""
        text = row.keys[key]
        cells = self._parsed.get((text, key, row.sheet))
        if cells is None:
            context = self.table.context(key, self.types[key], row.sheet)
            cells = self.table.forms[key].parse(text, context)
            # Two rows that both say `next 5000` are different layers, so they share no answer.
            if not isinstance(cells[0], SizedLayer):
                self._parsed[text, key, row.sheet] = cells
        return cells

    def read_or_report(self, row: TableRow, key: int, problems: Problems) -> list[KeyCell]:
        """Return all that a row's key cell matches. If it cannot be read, report it instead."""
        try:
            return self.read(row, key)
        except Unreadable as error:
            problems.add(f"{row.keys[key][:80]!r} {error}.", row.span(key))
            return []


def printed_numbers(table: Table, key: int) -> list[Decimal]:
    """Return the ends, steps and sizes in a ranged key's cells, as far as they can be read."""
    # With three places allowed, 1.250 is read as decimals and not as thousands.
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
    """Return the decimal places to which an unrounded quotient is cut, to search for its row.

    They must be more than any printed end has, so that cutting never moves a value across an end.
    The answer is None if a machine word has no room for that many.
    """
    numbers = printed_numbers(table, key)
    room = [_SEARCH_DIGITS - (number.adjusted() + 1) for number in numbers]
    places = min([limits.KEY_PLACES, *room])
    return places if all(places_of(number) < places for number in numbers) else None
