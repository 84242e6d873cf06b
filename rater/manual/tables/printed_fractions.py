"""Rewrites a figure that is printed with a fraction as the decimal that it equals.

    >>> [as_decimal(text) for text in ("7½%", "$1¼", "12 1/2%", "33⅓%", "100/300")]
    ['7.5%', '$1.25', '12.5%', '33⅓%', '100/300']

A fraction with no exact decimal, such as a third, is left for the reader of figures to refuse.
`clauses` calls this on a `Sheet`, which is a table's cells as text, before any figure is parsed.
"""

import re
from collections.abc import Iterable
from unicodedata import normalize

from rater.manual.tables.cells import Sheet

# A fraction with a slash counts only in a percentage. Elsewhere it may be a date or a split limit.
_WITH_FRACTION = re.compile(
    r"(?P<sign>[-+(]?\$?)(?P<whole>[0-9]{0,9})"
    r" ?(?P<fraction>[½¼¾⅛⅜⅝⅞]|(?<=[0-9] )(?:1/2|[13]/4|[1357]/8)(?= ?%))"
    r"(?P<unit> ?%?\)?)"
)


def as_decimal(text: str, decimal_mark: str = ".") -> str:
    """Return a cell with its fraction as decimal places, or as it is if it has no such fraction."""
    parts = _WITH_FRACTION.fullmatch(text)
    if not parts:
        return text
    # Unicode spells ½ out as two digits, with a slash of its own between them.
    numerator, denominator = re.split("[/⁄]", normalize("NFKC", parts["fraction"]))
    thousandths = 1000 * int(numerator) // int(denominator)  # This is exact, down to eighths.
    places = f"{thousandths:03}".rstrip("0")
    return f"{parts['sign']}{parts['whole'] or 0}{decimal_mark}{places}{parts['unit']}"


def rewrite_fractions(sheet: Sheet, columns: Iterable[int]) -> None:
    """Rewrite the fractions in some columns of numbers, which are counted from 0."""
    for column in columns:
        texts = {cells[column] for _, cells in sheet.rows}
        # This is only a quick way to pass most cells.
        likely = {text for text in texts if "/" in text or not text.isascii()}
        for _, cells in sheet.rows if likely else ():
            if cells[column] in likely:
                cells[column] = as_decimal(cells[column], sheet.style.decimal or ".")
