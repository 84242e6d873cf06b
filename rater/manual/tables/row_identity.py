"""What makes a table's row the same row in another file, however its keys are spelt."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import product
from math import prod
from typing import NamedTuple

from msgspec.structs import replace

from rater import limits
from rater.manual.tables.keys.bands import Band, point_reader, read_band
from rater.manual.tables.keys.words import EACH_ADDITIONAL, FIRST_OR_NEXT
from rater.manual.tables.table import Table, TableRow
from rater.reading.numbers import Style, Unreadable, read_limit, read_number
from rater.reading.words import read_code

Identity = tuple[object, ...]


class Sized(NamedTuple):
    """A layer that says `first` or `next`."""

    word: str
    size: Decimal
    after: Decimal | int = 0  # tells two of one size apart


def meanings(table: Table, row: TableRow) -> Identity:
    return tuple(_meaning(table, text, key, row.sheet.style) for key, text in enumerate(row.keys))


def numbered_slots(table: Table, rows: list[TableRow]) -> list[tuple[Identity, int]]:
    """An overriding row replaces the one in its slot, which may have said something else.

    Layers of one size share a slot, and are counted in order. Any other row is number 1.
    """
    counts = Counter[Identity]()
    found = []
    for row in rows:
        own = tuple(map(_slot, meanings(table, row), table.matches))
        counts[own] += 1
        found.append((own, counts[own] if any(isinstance(e, Sized) for e in own) else 1))
    return found


def share_a_code(one: Identity, other: Identity) -> bool:
    """Whether some lookup fits both rows, through the codes that they list."""
    return all(_codes(a) & _codes(b) for a, b in zip(one, other, strict=True))


def rows_in_force(table: Table) -> Iterator[tuple[Identity, TableRow]]:
    """By all that their keys mean. A list is a row for each code, of which the last one counts."""
    reached: dict[Identity, Decimal] = {}
    for printed in table.rows:
        for row in _for_each_code(table, printed):
            own = list(meanings(table, row))
            for key, layer in enumerate(own):
                if isinstance(layer, Sized):
                    others = (*own[:key], *own[key + 1 :])
                    own[key] = Sized("", layer.size, below := reached.get(others, Decimal(0)))
                    reached[others] = below + layer.size
            yield tuple(own), row


def _for_each_code(table: Table, row: TableRow) -> list[TableRow]:
    if table.first_match or "list" not in table.forms:
        return [row]
    members = [table.members(text, key) for key, text in enumerate(row.keys)]
    if prod(map(len, members)) > limits.LISTED_CODES:
        return [row]
    return [replace(row, keys=keys) for keys in product(*members)]


def _codes(meaning: object) -> frozenset[object]:
    return meaning if isinstance(meaning, frozenset) else frozenset([meaning])


class _Step(NamedTuple):
    size: Decimal


def _slot(meaning: object, match: str) -> object:
    """A table has one `each additional` and one open top, which move when a layer extends it."""
    if isinstance(meaning, _Step):
        return "each additional"
    if isinstance(meaning, Band) and match == "interpolated":  # a held end is the row of its point
        return Band(meaning.point, meaning.point)
    if isinstance(meaning, Band) and match == "layers" and meaning.high is None:
        return "over"
    return meaning


def _meaning(table: Table, text: str, key: int, style: Style) -> object:
    match = table.matches[key]
    if table.takes_anything(text):
        return None
    if table.forms[key] == "list":
        codes = frozenset(_exact_meaning(each, style) for each in table.members(text, key))
        return next(iter(codes)) if len(codes) == 1 else codes
    if match == "exact":
        return _exact_meaning(text, style)
    with suppress(Unreadable):
        if step := EACH_ADDITIONAL.fullmatch(text):
            return _Step(read_number(step["step"], style))
        if layer := FIRST_OR_NEXT.fullmatch(text):
            return Sized(layer["word"].lower(), read_number(layer["size"], style))
    for dates in (False, True):
        with suppress(Unreadable):
            band = read_band(text, point_reader(dates, style))
            return "over" if match == "next higher" and band.over else band
    return _exact_meaning(text, style)


def _exact_meaning(text: str, style: Style) -> str:
    with suppress(Unreadable):
        if not text.lower().endswith(("k", "m")) or "/" in text:  # 1M may be a class code
            return str(read_limit(text, style))
    return read_code(text)
