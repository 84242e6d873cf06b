"""Reads a table's key cells as the values and bands that a lookup's types call for."""

import re
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from rater import limits
from rater.manual.tables.keys.bands import Band, point_reader, read_band
from rater.manual.tables.keys.words import BLANK, EACH_ADDITIONAL, FIRST_OR_NEXT, list_members
from rater.manual.tables.table import Table, TableRow
from rater.manual.values import NOT_GIVEN, Type, Value, code, read_value
from rater.reading.numbers import Style, Unreadable, places_of, read_number, scaled

_BAND = re.compile(r"\d *([-–+&]|to )|^(over|under) ", re.IGNORECASE)


class Additional(NamedTuple):
    step: Decimal


class Next(NamedTuple):
    """A layer that is given by its size. Each is its own, as two may be of one size."""

    size: Decimal
    row: TableRow


KeyCell = Value | Band | Additional | Next | None  # None takes anything


class KeyReader:
    def __init__(self, table: Table, types: tuple[Type, ...]) -> None:
        self.table = table
        self.types = types
        self._known: dict[tuple[object, ...], list[KeyCell]] = {}

    def read(self, row: TableRow, key: int) -> list[KeyCell]:
        """All that the cell matches. Raises Unreadable with the rest of a sentence about it."""
        text = row.keys[key]
        if self.table.matches[key] == "layers" and (size := FIRST_OR_NEXT.fullmatch(text)):
            return [Next(self._size(size["size"], row.sheet.style, key), row)]
        if (known := (text, key, row.sheet)) not in self._known:
            texts = list_members(text) if self.table.forms[key] == "list" else [text]
            if texts[1:] and any(map(self.table.takes_anything, texts)):
                raise Unreadable("lists codes beside `all other`. Give that a row of its own")
            found = [cell for each in texts or [""] for cell in self._parse(each, row, key)]
            self._known[known] = list(dict.fromkeys(found))
        return self._known[known]

    def _size(self, text: str, style: Style, key: int) -> Decimal:
        with suppress(Unreadable):
            if 0 < (size := read_number(text, style, self.types[key].places)) < 10**12:
                return size
        raise Unreadable("needs an amount above zero, and no words after it")

    def _parse(self, text: str, row: TableRow, key: int) -> list[KeyCell]:
        table = self.table
        type_ = self.types[key]
        style = row.sheet.style
        match = table.matches[key]
        name = table.keys[key]
        if not text:
            raise Unreadable(f"is empty, where the row's {name} belongs")
        if table.takes_anything(text):
            if match in ("interpolated", "layers"):
                raise Unreadable("cannot stand in an interpolated key, nor in layers")
            return [None]
        if BLANK.fullmatch(text) and match != "layers":
            return [NOT_GIVEN, code(text)] if type_.kind == "code" else [NOT_GIVEN]
        if match != "exact" and (step := EACH_ADDITIONAL.fullmatch(text)):
            if match == "interpolated" and step["whole"]:
                raise Unreadable("counts a part as a whole, which only a `next higher` key does")
            if match not in ("next higher", "interpolated"):
                raise Unreadable("needs a key that is `next higher` or `interpolated`")
            return [Additional(self._size(step["step"], style, key))]
        if row.sheet.is_workbook and type_.kind != "date" and re.match(r"\d{4}-\d\d-\d\d", text):
            raise Unreadable("is a date, which Excel may have made of it. Format the cell as text")
        wanted = f"{type_}, as the {name} that is looked up is"
        try:
            if match == "exact":
                value = read_value(text, type_.kind, style, type_.places)
                band = Band(value, value) if isinstance(value, Decimal) else Band(None, None)
            else:
                if match == "band":
                    wanted = "a band such as 0-9, 1990 to 1997, over 1000 or 65+"
                elif match == "layers":
                    wanted = "a layer such as 0-5000, first 5000, next 95000 or over 100000"
                band = read_band(text, point_reader(type_.kind == "date", style, type_.places))
                if not _suits(band, match):
                    if match == "interpolated":
                        wanted = "one amount, or an end that holds, such as `up to 100` or `900+`"
                    raise Unreadable
        except Unreadable as error:
            if match == "exact" and type_.kind in ("number", "date") and _BAND.search(text):
                wanted += f". For ranges, declare the key as [{name}: band]"
            raise Unreadable(str(error) or f"is not {wanted}") from None
        ends = [end for end in (band.low, band.high) if end is not None]
        if any(abs(scaled(end, type_.places or 0)) >= 10**18 for end in ends):
            raise Unreadable("is too large for a key: 18 digits at most, with the lookup's places")
        if ends != sorted(ends) or (
            len(ends) == 2 and ends[0] == ends[1] and band.over | band.under
        ):
            raise Unreadable("runs backwards. Put the lower end first")
        return [value if match == "exact" else band]


def _suits(band: Band, match: str) -> bool:
    if match in ("band", "layers") or band.low == band.high:
        return True
    if match == "next higher":
        return band.high is None if band.over else band.low is None and not band.under
    return None in (band.low, band.high) and not (band.over or band.under)  # a held end


def printed_numbers(table: Table, key: int) -> list[Decimal]:
    """The ends and steps in a ranged key's cells, as far as they can be read."""
    reader = KeyReader(table, tuple(Type("number", 3) for _ in table.keys))
    found: list[Decimal | None] = []
    for row in {row.keys[key]: row for row in table.rows}.values():
        with suppress(Unreadable):
            for cell in reader.read(row, key):
                if isinstance(cell, Band):
                    found += [cell.low, cell.high]
                elif isinstance(cell, Additional | Next):
                    found.append(cell[0])
    return [number for number in found if number is not None]


def search_places(table: Table, key: int) -> int | None:
    """To which a quotient is cut to find its row: more than any end has, if a word has room."""
    numbers = printed_numbers(table, key)
    places = min([limits.KEY_PLACES, *(16 - number.adjusted() for number in numbers)])
    return places if all(places_of(number) < places for number in numbers) else None
