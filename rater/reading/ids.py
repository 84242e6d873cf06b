"""Reads a policy's id as a policy system or a spreadsheet exported it.

Rows with the same id are one policy, and that decides who gets a multi-car discount. So padding
must not part a policy, a placeholder must not join strangers, and a damaged id is refused:

    >>> read_id(" P-1001 ")
    'P-1001'
    >>> read_id("UNKNOWN") is None
    True
    >>> read_id("1.23457E+11")
    Traceback (most recent call last):
    rater.reading.numbers.Unreadable: is a long number that has lost digits, ...
"""

import re
from decimal import Decimal

from rater.reading.numbers import EXACT, Unreadable
from rater.reading.words import BLANKS, damage_in

# Unicode's spaces, control characters, and the invisible marks that editors leave.
PADDING = (
    "".join(map(chr, [*range(0x21), *range(0x7F, 0xA1), 0x1680, *range(0x2000, 0x2010)]))
    + "\u2028\u2029\u202f\u205f\u2060\u3000\ufeff"
)
_PLACEHOLDERS = BLANKS | {"none", "nil", "unknown", "missing", "undefined", "(blank)", "(null)"}
_LETTER_OR_DIGIT = re.compile(r"[^\W_]")
# A long number in scientific form. Excel's 1.2E+11 always drops digits. R's 1e+05 does not,
# but C's 1.23457e+11 does.
_ROUNDED = re.compile(r"-?\d([.,]\d+)?E\+\d+|-?\d[.,]\d{3,}e\+\d+")
# A quick test for a whole column: without its padding, an id that does not match this is one that
# `read_id` would leave as it is.
DOUBTFUL = r"^[^0-9]{0,9}$|^[^0-9A-Za-z]|[eE]\+\d+$|^Err:"
# Rater puts this character, which no text has a use for, before an id whose term is not known.
UNCLEAR_TERM = "\ufffc"
FLOAT_EXACT_BELOW = 2**53  # from this size up, a float cannot hold every whole number


def inexact_float_text(number: float) -> str:
    """Write a float too large to be exact so that it keeps its value, but is refused as an id.

    >>> inexact_float_text(9100000000000000.0)
    '9.1E+15'
    """
    return f"{Decimal(repr(number)).normalize(EXACT):E}"


def read_id(text: str) -> str | None:
    """Return the id as it is compared, or None if it is blank. Raise `Unreadable` if damaged."""
    text = text.strip(PADDING)
    if text.startswith(UNCLEAR_TERM):
        raise Unreadable("has several terms, and a row whose term is blank: fill that in")
    if _ROUNDED.fullmatch(text):
        raise Unreadable(
            "is a long number that has lost digits, so it may stand for several policies: "
            "export the ids as text"
        )
    if cause := damage_in(text):
        raise Unreadable(cause)
    if text.lower() in _PLACEHOLDERS or not _LETTER_OR_DIGIT.search(text):
        return None
    return text
