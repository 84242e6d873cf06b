"""The `prefix` key: a row matches the codes that start with its cell, and the longest wins.

    | zip   | factor |        matches
    | 900xx | 1.20   |        90001 and 90099
    | 9001x | 1.35   |        90012

A cell is a *stem*, such as `900`, and then perhaps a *filler* that stands for the rest of the code.
A filler with one mark for each missing character also shows the *full length* of a code:

    >>> [tuple(read_prefix(text)) for text in ("900", "900*", "900xx", "900--")]
    [('900', 0), ('900', 0), ('900', 5), ('900', 5)]

A cell may also list several prefixes, or a range of them. Each is then a *member* of the cell:

    >>> FORM.members("010-012, 026*"), FORM.members("900xx-901xx")
    (['010', '011', '012', '026*'], ['900xx', '901xx'])

This module only reads cells. `manual/prefixes.py` finds a code's longest prefix, and the table's
index is then searched for that as it is for an exact key's value. `tables/nested_prefixes.py`
completes that index where the table has further keys.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from rater.manual.prefixes import ZIP_DIGITS, Prefixes, plain_form, prefix_code
from rater.manual.tables.keys.cells import KeyCell, KeyContext
from rater.manual.tables.keys.exact import Exact
from rater.manual.tables.keys.list import list_items, numbers_between
from rater.manual.tables.keys.words import ALL_OTHER, BLANK
from rater.manual.values import NOT_GIVEN
from rater.reading.numbers import Unreadable

# The ways to end a cell, which are tried in this order. After letters, one X is a letter too, as
# it is in TX. Small letters are tried before capitals, so that the stem of K1Xxxx is K1X.
_FILLED_CELLS = (
    re.compile(r"(?P<stem>.+?) ?(?P<filler>\*+|[-–—]+)"),
    re.compile(r"(?P<stem>[0-9][-0-9 .]*?)[- ]?(?P<filler>[xX]+)"),
    re.compile(r"(?P<stem>.+?)[- ]?(?P<filler>xx+(?: x+)?)"),
    re.compile(r"(?P<stem>.+?)[- ]?(?P<filler>XX+(?: X+)?)"),
)
# These stand for any number of characters. A word processor makes one long dash of two hyphens.
_OPEN_FILLERS = ("*", "–", "—")
# Letters and digits, with single marks between them as in E11.9, and perhaps a last point.
_STEM = re.compile(r"[^\W_]+([-./_ ][^\W_]+)*\.?")
# A stem with an x among its digits, as 9x0 has, and what is left of 900xx-905xx.
_STEM_WITH_FILLER = re.compile(r"[0-9]+x+[-0-9x]+|[0-9]+xx+(to|thru|through).*")
# Such as 010-013, 900xx-905xx or 900 thru 905*.
_RANGE = re.compile(
    r"(?P<low>[0-9]+)(?:x+|\*)? *(?:[-–—]|\.\.+|…|to|thru|through) *"
    r"(?P<high>[0-9]+)(?P<filler>x*|\*|-+)",
    re.IGNORECASE,
)


class Prefix(NamedTuple):
    """What one cell says. Its `full_length` is 0 if it does not show one."""

    stem: str
    full_length: int


def read_prefix(text: str) -> Prefix:
    """Read one prefix, or raise `Unreadable` with the rest of a sentence about its cell."""
    if text.isascii() and text.isdigit():
        return Prefix(text, 0)
    written, filler = _without_filler(text)
    stem = plain_form(written)
    is_only_filler = bool(re.fullmatch("xx+|XX+", text))
    if is_only_filler or not _STEM.fullmatch(written) or _STEM_WITH_FILLER.fullmatch(stem):
        raise Unreadable(
            "is not one prefix. Write the start of a code, as in 900, 900* or 900xx, or `all other`"
        )
    if not filler or filler in _OPEN_FILLERS:
        return Prefix(stem, 0)
    return Prefix(stem, len(stem) + len(filler.replace(" ", "")))


def _without_filler(text: str) -> tuple[str, str]:
    """Split a cell into its stem as it is written, and its filler, which may be empty."""
    for pattern in _FILLED_CELLS:
        if cell := pattern.fullmatch(text):
            return cell["stem"], cell["filler"]
    return text, ""


def _prefixes_in(item: str, already_listed: int) -> list[str]:
    """Return each prefix of a range, or else the item alone."""
    ends = _RANGE.fullmatch(item)
    if not ends:
        return [item]
    low, high, filler = ends.groups()
    if len(low) >= ZIP_DIGITS > len(high):  # It is the start of a ZIP+4.
        return [item]
    if len(low) != len(high) or low > high:
        raise Unreadable(
            "is no range of prefixes. Give both ends as many digits, and the lower first, as in "
            "010-013"
        )
    return [stem + filler for stem in numbers_between(low, high, already_listed)]


def read_prefixes(cells: Iterable[str]) -> Prefixes:
    """Gather the prefixes of a key's cells. If they show several full lengths, the least holds.

    >>> read_prefixes(["021xx", "all other"])
    Prefixes(stems=frozenset({'021'}), full_length=5)
    """
    prefixes: list[Prefix] = []
    for text in set(cells):
        if not ALL_OTHER.fullmatch(text):
            with suppress(Unreadable):  # Building the index reports it.
                prefixes += map(read_prefix, FORM.members(text))
    lengths = [prefix.full_length for prefix in prefixes if prefix.full_length]
    return Prefixes(frozenset(prefix.stem for prefix in prefixes), min(lengths, default=0))


class PrefixForm(Exact, frozen=True):
    """A key whose cells each hold the start of a code, or several."""

    name = "prefix"
    reading = "a row takes the codes that start with it, and the longest such row applies"
    matches_prefixes = True
    lists_values = True
    suits_first_match = False

    def members(self, text: str) -> list[str]:
        if text.isdigit():  # This is only a quick way to pass most cells.
            return [text]
        members: list[str] = []
        for item in list_items(text):
            members += _prefixes_in(item, already_listed=len(members))
        return members

    def parse(self, text: str, context: KeyContext) -> list[KeyCell]:
        members = self.members(text) or [""]
        if len(members) > 1 and any(map(context.catch_all.fullmatch, members)):
            raise Unreadable("lists prefixes beside `all other`. Give that a row of its own")
        cells = (cell for member in members for cell in self._parse_member(member, context))
        return list(dict.fromkeys(cells))

    def _parse_member(self, text: str, context: KeyContext) -> list[KeyCell]:
        if BLANK.fullmatch(text):
            # A book may also spell the words out, and they are then matched as a prefix is.
            return [NOT_GIVEN, self.parse_value(text, context)]
        return super().parse(text, context)

    def parse_value(self, text: str, context: KeyContext) -> KeyCell:
        return prefix_code(read_prefix(text).stem)

    def meaning(self, text: str, context: KeyContext) -> object:
        """Return the stem, so that `900xx` means what `900` does, but `021` not what `21` does.

        A cell with several prefixes gives the set of their stems.
        """
        if not context.catch_all.fullmatch(text):
            with suppress(Unreadable):
                stems = frozenset(read_prefix(member).stem for member in self.members(text))
                return min(stems) if len(stems) == 1 else stems
        return super().meaning(text, context)


FORM = PrefixForm()
