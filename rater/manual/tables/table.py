"""A table: its rows, with their keys as written."""

import re
from contextlib import suppress

from msgspec import Struct

from rater.language import syntax as s
from rater.language.source import Span
from rater.manual.tables.keys.words import ALL_OTHER, ANY, EACH_ADDITIONAL, list_members
from rater.manual.tables.sheet import Sheet
from rater.manual.values import Source, Type, Value
from rater.reading.numbers import Unreadable

GRID_COLUMN = "value"


class TableRow(Struct, eq=False):
    keys: tuple[str, ...]  # as written: the lookup's types say how to read them
    cells: list[Value | None]  # None where the manual has no price
    sources: list[Source]
    sheet: Sheet
    places: tuple[tuple[int, int], ...]  # each key's line and column
    remarks: tuple[tuple[str, str], ...] = ()  # the heading and cell of each column of text
    generation: int = 0  # which `override rows` added it, counted from 1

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
        """Whether any row's cell for the key is those words, or lists them."""
        if (key, words) not in self._said:
            texts = {row.keys[key] for row in self.rows}
            members = (each for text in texts for each in self.members(text, key))
            self._said[key, words] = any(map(words.fullmatch, members))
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
