"""Warns of a key cell that names several values but is read as one code, beside `all other`.

Under an exact key, `CA, NY` or `1-4` is one code that no risk has. So is `TX OK` or `9+` under a
`list` key. Without an `all other` row, the risks that were meant are referred, and the author soon
finds out. With one, they get its figure in silence.
"""

import re
from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual
from rater.manual.tables.keys.words import RANGE
from rater.manual.tables.table import Table
from rater.manual.values import CODE

# Such as 9+, 10 and over, or under 5.
_OPEN_RANGE = re.compile(
    r"\d+ *(\+|(and|or|&) (over|above|up|more|under|below|less))|(over|under) \d+", re.IGNORECASE
)
# Two letters, or a few characters with a digit among them. `King and Queen` is one name.
_SHORT_CODE = r"(?:[A-Za-z]{1,2}|(?=[A-Za-z]*\d)\w{1,5})"
# Such as CA, NY or NY and VA or TX/OK.
_LIST = re.compile(
    rf".+[,;].+|{_SHORT_CODE}( (and|or|&) {_SHORT_CODE})+|[A-Z]{{2}}( */ *[A-Z]{{2}})+"
)
# Such as TX OK, 1 2 3, codes on several lines, 1-8B or A-D.
_RUN_TOGETHER = re.compile(
    r"[A-Z]{2}( [A-Z]{2})+|\d+( \d+)+|.+(\n.+)+|\d+[A-Z]? *[-–] *\d+[A-Z]|[A-Z] *[-–] *[A-Z]"
)
# Such as $25,000, whose comma parts no list.
_AMOUNT = re.compile(r"\$?\d{1,3}(,\d{3})+")


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the first row of each such code."""
    for index, key in manual.keys_looked_up():
        table = index.table
        is_code = any(lookup.args[key].type == CODE for lookup in manual.indexes[index])
        if not table.forms[key].is_exact or not is_code:
            continue
        first_rows = table.first_rows(key)
        if not any(map(table.takes_anything, first_rows)):
            continue
        for text, row in first_rows.items():
            if advice := advice_for_list(text, table, key):
                message = f"{text[:80]!r} is read as one code, so what it names takes `all other`."
                yield Problem(f"{message} {advice}", row.span(key))


def advice_for_list(text: str, table: Table, key: int) -> str | None:
    """Say what to write in place of a code, or return None if it does not look like several.

    `text` is a cell of the table's key at position `key`, or one item of a `list` key's cell.
    """
    name = table.keys[key]
    if _AMOUNT.fullmatch(text):
        return None
    if table.forms[key].lists_values:
        if any(pattern.fullmatch(text) for pattern in (_OPEN_RANGE, _LIST, _RUN_TOGETHER)):
            return "Name each code, with commas between them."
        return None
    ends = RANGE.fullmatch(text)
    # A ZIP+4, or a class with a suffix, has a shorter second part than a range does.
    is_range = ends and int(ends[1]) < int(ends[2]) and len(ends[1]) <= len(ends[2])
    if is_range or _OPEN_RANGE.fullmatch(text):
        advice = f"For ranges, declare the key as [{name}: list] or [{name}: band]."
        if ends and "-" in text:
            advice += f" If it is one code, write {ends[1]}_{ends[2]}."
        return advice
    if _LIST.fullmatch(text):
        return f"For several codes in a cell, declare the key as [{name}: list]."
    return None
