"""Spells keys and figures in the one style that frames and trial editions use.

A *trial* is an edition in memory with changes that a user wants to try, such as higher base rates.
The user gives each changed table to `Manual.what_if` as a polars *frame*.

A manual's file may write 1000.1 as `1.000,1`, and put the day before the month. Such a cell can be
read only together with the rest of its file. A trial writes its changed rows to a new file, so
`tables` first has their keys respelt with a decimal point, and with the year first:

    >>> european = Style(decimal=",", dates="dmy")
    >>> respell_key("1.000,1-2.000", "number", european)
    '1000.1-2000'
    >>> respell_key("13/01/2020 to 01/03/2020", "date", european)
    '2020-01-13 to 2020-03-01'
"""

import re
from contextlib import suppress
from decimal import Decimal

from rater.manual.values import Kind
from rater.reading.dates import read_date
from rater.reading.numbers import Style, Unreadable

# A date with its year last, such as 13/01/2020 or 1.3.2020, or a date of eight digits.
_DATE = re.compile(r"\b\d{1,2}([-/.])\d{1,2}\1\d{4}\b|\b\d{8}\b")
# A number that may have points between its thousands, and a decimal comma: 1.000,1.
_COMMA_NUMBER = re.compile(r"\d+(?:\.\d{3})*(?:,\d+)?")
# Past this many digits, a float holds only noise.
_FLOAT_DIGITS = 15


def respell_key(text: str, kind: Kind, style: Style) -> str:
    """Return a key cell with its dates year first, and its numbers with a decimal point.

    Args:
        text: The cell, or one of the values in a cell that lists several.
        kind: What the key is looked up by. A code is never respelt.
        style: How the cell's own file writes numbers and dates.
    """
    if kind == "date":
        with suppress(Unreadable):
            return _DATE.sub(lambda match: read_date(match[0], style).isoformat(), text)
    if kind not in ("number", "limit") or style.decimal != "," or "$" in text:
        return text
    is_interval = text.startswith(("(", "["))
    if is_interval and ";" not in text and ", " not in text:
        # In `[0,10)` the comma parts the two ends, and is no decimal mark.
        text = text.replace(",", ", ")
    return _COMMA_NUMBER.sub(lambda match: match[0].replace(".", "").replace(",", "."), text)


def float_as_decimal(number: float) -> Decimal:
    """Return the figure that a user meant by a float.

    >>> 1.1 * 3, float_as_decimal(1.1 * 3)
    (3.3000000000000003, Decimal('3.3'))
    """
    return Decimal(f"{number:.{_FLOAT_DIGITS}g}")
