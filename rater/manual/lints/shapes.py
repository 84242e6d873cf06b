"""Sorts the keys of a table by their shape, so that a lint can notice one unlike its neighbours.

People keep inventing phrases for "everything else", so no list of them is ever complete. But among
keys such as `8810` and `5403`, any phrase stands out, whatever its words.

    >>> [shape_of(key).name for key in ("8810", "10W", "TX", "Frame", "Rest of State")]
    ['NUMBERED', 'NUMBERED', 'INITIALS', 'WORD', 'PHRASE']
"""

import re
from enum import Enum, auto

_THREE_LETTERS = re.compile(r"[^\W\d_]{3}")
_INITIALS = re.compile(r"[A-Z]{1,4}")
_WORD_GAP = re.compile(r"[\s/,;]")


class Shape(Enum):
    """What a key looks like. The first two are shapes of codes, and the last two of names."""

    NUMBERED = auto()  # It has a digit, and no word: 8810, 8B, HO-3 or 25/50.
    INITIALS = auto()  # It is a few letters: TX, COMP or A+.
    WORD = auto()  # Frame, Miami-Dade or light_trailer.
    PHRASE = auto()  # Joisted Masonry or Zone 1.


def shape_of(text: str) -> Shape:
    """Return the shape of a key."""
    has_digit = any(map(str.isdigit, text))
    if not _THREE_LETTERS.search(text):
        return Shape.NUMBERED if has_digit else Shape.INITIALS
    if _WORD_GAP.search(text):
        return Shape.PHRASE
    if has_digit and text.isupper():
        return Shape.NUMBERED
    return Shape.INITIALS if _INITIALS.fullmatch(text) else Shape.WORD
