"""Recognises what a heading, a title or a name says about the cells of a key.

Nothing in the cell `200` shows that it means 200,000, and nothing in `021` that it is the start of
a ZIP code. Only the words around them do. The survey drafts by these hints, and the lints warn of a
lookup that goes against them. A hint never changes how a table is read.

    >>> says_thousands("Cov. A (000)"), says_thousands("Rate per $1,000")
    (True, False)
    >>> says_prefix("First three digits of ZIP code"), says_prefix("zip_code")
    (True, False)
"""

import re

_THOUSANDS = re.compile(
    r"(?<![\d,.])000(?!\d)|\bthousands\b|\bin \$?1,?000'?s\b|\(\$?k\)|\bk$", re.IGNORECASE
)
_PREFIX = re.compile(
    r"\bprefix|\b(first|1st) \w+ (digits|characters)|\b(starts?|begins?)(ing|ning)? with"
    r"|\bzip ?3\b|\b(3|three)[- ]digit zip",
    re.IGNORECASE,
)


def says_thousands(text: str) -> bool:
    """Tell whether some words say that amounts are in thousands."""
    return bool(_THOUSANDS.search(text.replace("_", " ")))


def says_prefix(text: str) -> bool:
    """Tell whether some words say that cells hold only the starts of codes."""
    return bool(_PREFIX.search(text.replace("_", " ")))
