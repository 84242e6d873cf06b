"""Tells what a table's cell looks like, before anything says what it must be.

Finding a table's headings, its columns of text and its edges all depend on this. A *figure* is a
cell that a lookup returns, such as a rate or a factor.

    >>> [is_like_a_figure(text) for text in ("$1,250", "1.2O", "40*", "refer", "Frame", "")]
    [True, True, True, True, False, False]
"""

import re
from functools import lru_cache

# A cell that refers the risk: `refer`, `refer to company`, `n/a` or a dash.
NO_PRICE = re.compile(r"refer( to .*)?|n/a|[-–—]", re.IGNORECASE)
# A cell that repeats the one above it.
DITTO = re.compile(r"""["“”„〃″]|''|’’|,,|do\.|ditto""", re.IGNORECASE)
# The first cell of a row that only adds up those above it.
TOTAL = re.compile(r"(grand |sub[- ]?)?totals?:?", re.IGNORECASE)
# A heading or a label that names what a rate table gives, and not what it is looked up by.
NAMES_A_FIGURE = re.compile(
    r"\b(rate|premium|prem|factor|charge|surcharge|credit|debit|discount|fee|cost|minimum"
    r"|relativity)s?\b",
    re.IGNORECASE,
)
_LIKE_A_FIGURE = re.compile(
    r"[-+(−$€£ ]*[.,]?\d[\d.,' ]*(e[-+]?\d+|\S{0,3})|refer( to .*)?|n/a", re.IGNORECASE
)


@lru_cache(maxsize=4096)
def is_like_a_figure(text: str) -> bool:
    """Tell whether a cell was surely meant as a figure, even if it is damaged or marked."""
    return bool(_LIKE_A_FIGURE.fullmatch(text))


def has_digit(text: str) -> bool:
    """Tell whether there is a digit anywhere in a cell."""
    return any(map(str.isdigit, text))
