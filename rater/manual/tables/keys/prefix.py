"""The `prefix` key: a row matches the codes that start with its cell, and the longest wins.

    | zip   | factor |        matches
    | 900xx | 1.20   |        90001 and 90099
    | 9001x | 1.35   |        90012

A cell is a *stem*, such as `900`, and then perhaps a *filler* that stands for the rest of the code.
A filler with one mark for each missing character also shows the *full length* of a code:

    >>> [tuple(read_prefix(text)) for text in ("900", "900*", "900xx", "900--")]
    [('900', 0), ('900', 0), ('900', 5), ('900', 5)]

This module only reads cells. `manual/prefixes.py` finds a code's longest prefix, and the table's
index is then searched for that as it is for an exact key's value. `tables/nested_prefixes.py`
completes that index where the table has further keys.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from rater.manual.prefixes import Prefixes, plain_form, prefix_code
from rater.manual.tables.keys.cells import KeyCell, KeyContext
from rater.manual.tables.keys.exact import Exact
from rater.manual.tables.keys.words import ALL_OTHER, BLANK, RANGE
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


class Prefix(NamedTuple):
    """What one cell says. Its `full_length` is 0 if it does not show one."""

    stem: str
    full_length: int


def read_prefix(text: str) -> Prefix:
    """Read a cell, or raise `Unreadable` with the rest of a sentence that starts with it."""
    if text.isascii() and text.isdigit():
        return Prefix(text, 0)
    written, filler = _without_filler(text)
    ends = RANGE.fullmatch(written)
    # The second part of a ZIP+4 is shorter than its first, which that of a range is not.
    if ends and len(ends[1]) <= len(ends[2]):
        raise Unreadable(
            f"is a range. Give each prefix a row or, if it is one prefix, write {ends[1]}_{ends[2]}"
        )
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


def read_prefixes(cells: Iterable[str]) -> Prefixes:
    """Gather the prefixes of a key's cells. If they show several full lengths, the least holds.

    >>> read_prefixes(["021xx", "all other"])
    Prefixes(stems=frozenset({'021'}), full_length=5)
    """
    prefixes = []
    for text in set(cells):
        if not ALL_OTHER.fullmatch(text):
            with suppress(Unreadable):  # Building the index reports it.
                prefixes.append(read_prefix(text))
    lengths = [prefix.full_length for prefix in prefixes if prefix.full_length]
    return Prefixes(frozenset(prefix.stem for prefix in prefixes), min(lengths, default=0))


class PrefixForm(Exact, frozen=True):
    """A key whose cells each hold the start of a code."""

    name = "prefix"
    reading = "a row takes the codes that start with it, and the longest such row applies"
    matches_prefixes = True
    suits_first_match = False

    def parse(self, text: str, context: KeyContext) -> list[KeyCell]:
        if BLANK.fullmatch(text):
            # A book may also spell the words out, and they are then matched as a prefix is.
            return [NOT_GIVEN, self.parse_value(text, context)]
        return super().parse(text, context)

    def parse_value(self, text: str, context: KeyContext) -> KeyCell:
        return prefix_code(read_prefix(text).stem)

    def meaning(self, text: str, context: KeyContext) -> object:
        """Return the stem, so that `900xx` means what `900` does, but `021` not what `21` does."""
        if not context.catch_all.fullmatch(text):
            with suppress(Unreadable):
                return read_prefix(text).stem
        return super().meaning(text, context)


FORM = PrefixForm()
