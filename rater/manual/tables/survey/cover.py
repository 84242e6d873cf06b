"""Recognises the facts that a cover sheet gives about a filing, which are no rate table.

    >>> is_about_the_filing([["Effective date", "01/01/2027"], ["Filing no.", "LMI-27-004"]])
    True
    >>> is_about_the_filing([["Effective date", "Factor"], ["01/01/2027", "1.05"]])
    False
    >>> effective_date("Effective date | January 1, 2027")
    datetime.date(2027, 1, 1)

`outline` leaves such cells out of a page's tables, and a draft offers the date for its edition.
"""

import re
from datetime import date

from rater.reading.dates import read_date
from rater.reading.numbers import Unreadable

_LABEL = re.compile(
    r"((new business|renewals?) )?(effective|filing|filed|edition|revision|revised|version|serff"
    r"|naic|prepared|approved|approval|status|contact|line of business)"
    r"( (date|no\.?|number|#|id|code|by|on|tracking|status))*:?"
    r"|(company|state|program|product|line)( name)?:?",
    re.IGNORECASE,
)
_EFFECTIVE = re.compile(r"\beffective( date)?[:| ]+(?P<date>[^|]+)$", re.IGNORECASE)


def is_about_the_filing(rows: list[list[str]]) -> bool:
    """Tell whether rows are labels with values, and most of the labels are a cover sheet's."""
    if len(rows) < 2 or any(any(cells[2:]) for cells in rows):
        return False
    return 2 * sum(bool(_LABEL.fullmatch(cells[0])) for cells in rows) > len(rows)


def effective_date(line: str) -> date | None:
    """Return the date that a line calls effective, unless it has two readings, as 3/4/2027 has."""
    found = _EFFECTIVE.search(line)
    try:
        return read_date(found["date"]) if found else None
    except Unreadable:
        return None
