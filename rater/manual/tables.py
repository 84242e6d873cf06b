"""A table: its rows, with their keys as written."""

import re
from contextlib import suppress

from msgspec import Struct

from rater.language import syntax as s
from rater.language.source import Span
from rater.manual.bands import Band, point_reader, read_band
from rater.manual.keys import ALL_OTHER, ANY, EACH_ADDITIONAL, list_members
from rater.manual.sheet import Sheet
from rater.manual.values import Source, Type, Value
from rater.reading.numbers import Style, Unreadable, read_limit
from rater.reading.words import read_code

GRID_COLUMN = "value"


class TableRow(Struct, eq=False):
    keys: tuple[str, ...]  # as written: the lookup's types say how to read them
    cells: list[Value | None]  # None where the manual has no price
    sources: list[Source]
    sheet: Sheet
    places: tuple[tuple[int, int], ...]  # each key's line and column
    remarks: tuple[tuple[str, str], ...] = ()  # the heading and cell of each column of text

    def span(self, key: int) -> Span:
        return self.sheet.span(*self.places[key])

    def catch_alls(self) -> list[int]:
        """The keys for which it says `all other`."""
        return [key for key, text in enumerate(self.keys) if ALL_OTHER.fullmatch(text)]


class Table(Struct, eq=False):
    name: str
    keys: tuple[str, ...]
    matches: tuple[s.Match, ...]
    columns: dict[str, Type]
    rows: list[TableRow]
    source: Source
    sheets: list[Sheet]
    forms: tuple[str, ...]  # how each key is declared, such as `list` or `band with gaps`
    first_match: bool
    whole: bool = True  # False if rows were left out for their errors
    added: list[TableRow] = []  # by `override rows`, having matched none to replace
    _said: dict[tuple[int, re.Pattern[str]], bool] = {}

    def says(self, key: int, words: re.Pattern[str]) -> bool:
        """Whether any row's cell for the key is those words."""
        if (key, words) not in self._said:
            texts = {row.keys[key] for row in self.rows}
            self._said[key, words] = any(map(words.fullmatch, texts))
        return self._said[key, words]

    def catch_all_keys(self) -> list[int]:
        """Those for which some row says `all other`."""
        return [key for key in range(len(self.keys)) if self.says(key, ALL_OTHER)]

    def blends(self, key: int) -> bool:
        """Whether a figure is worked out from several rows along the key."""
        match = self.matches[key]
        extended = match == "next higher" and self.says(key, EACH_ADDITIONAL)
        return extended or match in ("interpolated", "layers")

    def takes_anything(self, text: str) -> bool:
        return bool((ANY if self.first_match else ALL_OTHER).fullmatch(text))

    def members(self, text: str, key: int) -> list[str]:
        """The values in a cell of an exact key; none if it is damaged, which its index reports."""
        with suppress(Unreadable):
            return list_members(text) if self.forms[key] == "list" else [text]
        return []

    def identity(self, row: TableRow) -> tuple[object, ...]:
        """What makes a row the same row in another file, however its keys are spelt."""
        return tuple(self._meaning(text, key, row.sheet.style) for key, text in enumerate(row.keys))

    def _meaning(self, text: str, key: int, style: Style) -> object:
        match = self.matches[key]
        if self.takes_anything(text):
            return None
        if self.forms[key] == "list":
            codes = [_exact_meaning(each, style) for each in self.members(text, key)]
            return codes[0] if len(codes) == 1 else frozenset(codes)
        # A table has one such row, and one `over`, which a layer moves when it extends the table.
        if match != "exact" and EACH_ADDITIONAL.fullmatch(text):
            return "each additional"
        for dates in (False, True) if match != "exact" else ():
            with suppress(Unreadable):
                band = read_band(text, point_reader(dates, style))
                if match == "interpolated":  # a held end is the row of its point
                    return Band(band.point, band.point)
                return "over" if match == "next higher" and band.over else band
        return _exact_meaning(text, style)


def _exact_meaning(text: str, style: Style) -> str:
    with suppress(Unreadable):
        if not text.lower().endswith(("k", "m")) or "/" in text:  # 1M may be a class code
            return str(read_limit(text, style))
    return read_code(text)
