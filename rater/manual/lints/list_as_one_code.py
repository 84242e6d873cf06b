"""Warns of a key cell that names several values but is read as one code, beside `all other`.

Under an exact key, `CA, NY` or `1-4` is one code that no risk has. So is `TX OK` or `9+` under a
`list` key. Without an `all other` row, the risks that were meant are referred, and the author soon
finds out. With one, they get its figure in silence.
"""

import re
from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.lints.other_forms import OtherForms
from rater.manual.lints.subject import CheckedManual, confirmation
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
# Such as Pug or Boxer.
_ALTERNATIVES = re.compile(r".+ or .+")
# Such as PC 1-6.
_LABELLED_RANGE = re.compile(r"[A-Za-z]+\.? \d+ *[-–] *\d+")
_LETTER_RANGE = re.compile(r"[A-Z] *[-–] *[A-Z]")
# Such as HO-2, whose letters a following 3 probably shares.
_LABELLED_NUMBER = re.compile(r"[A-Za-z]+[- ]?\d+")
# Such as $25,000, whose comma parts no list.
_AMOUNT = re.compile(r"\$?\d{1,3}(,\d{3})+")


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the first row of each such code."""
    for index, key in manual.keys_looked_up():
        table = index.table
        is_code = any(lookup.args[key].type == CODE for lookup in manual.indexes[index])
        # A `prefix` key has refused whatever is not a list of prefixes.
        if not table.forms[key].is_exact or table.forms[key].matches_prefixes or not is_code:
            continue
        first_rows = table.first_rows(key)
        if not any(map(table.takes_anything, first_rows)):
            continue
        forms = OtherForms(manual, index, key)
        for text, row in first_rows.items():
            if advice := advice_for_list(text, table, key):
                message = f"{text[:80]!r} is read as one code, so what it names takes `all other`."
                yield Problem(f"{message} {forms.tried(advice)}", row.span(key))
        if table.forms[key].lists_values:
            yield from _abridged_lists(table, key)


def _abridged_lists(table: Table, key: int) -> Iterator[Problem]:
    """Warn of a list that is written as in a sentence: `HO-2, 3, 5` or `Acadia, Allen and Winn`."""
    for text, row in {row.keys[key]: row for row in reversed(table.rows)}.items():
        members = table.members(text, key)
        if len(members) < 2:
            continue
        first, *others = members
        if _LABELLED_NUMBER.fullmatch(first) and all(map(str.isdigit, others)):
            doubt = f"Only {first} has its letters, so {others[0]} is another kind of code."
        elif " and " in others[-1] and not advice_for_list(others[-1], table, key):
            doubt = f"{others[-1]!r} is read as one code."
        else:
            continue
        advice = "Name each code in full, with commas between them."
        yield Problem(f"{doubt} {advice} {confirmation(text)}", row.span(key))


def _has_slashes(text: str) -> bool:
    """Tell whether slashes part a text, as in `1/2/3` or `6/6X`, unless it is a split limit."""
    parts = [re.sub(r"[$, ]|[kKmM]$", "", part) for part in text.split("/")]
    is_limit = all(part.isdecimal() and int(part[-1]) % 5 == 0 for part in parts)
    return len(parts) > 1 and all(parts) and not is_limit and text.lower() != "n/a"


def advice_for_list(text: str, table: Table, key: int) -> str | None:
    """Say what to write in place of a code, or return None if it does not look like several.

    `text` is a cell of the table's key at position `key`, or one item of a `list` key's cell. The
    forms between angle brackets are for `OtherForms` to try.
    """
    if _AMOUNT.fullmatch(text):
        return None
    if table.forms[key].lists_values:
        patterns = (_OPEN_RANGE, _LIST, _RUN_TOGETHER, _LABELLED_RANGE, _ALTERNATIVES)
        if any(pattern.fullmatch(text) for pattern in patterns) or _has_slashes(text):
            return "Name each code, with commas between them."
        return None
    ends = RANGE.fullmatch(text)
    # A ZIP+4, or a class with a suffix, has a shorter second part than a range does.
    is_range = ends and int(ends[1]) < int(ends[2]) and len(ends[1]) <= len(ends[2])
    if _OPEN_RANGE.fullmatch(text):
        return "For ranges, declare the key as <band>, and look it up by a number."
    if ends and is_range:
        advice = (
            "For ranges, declare the key as <list or band>. For the starts of codes, declare it as "
            "<prefix>."
        )
        if "-" in text:
            advice += f" If it is one code, write {ends[1]}_{ends[2]}."
        return advice
    if _LIST.fullmatch(text) or _LETTER_RANGE.fullmatch(text) or _has_slashes(text):
        return "For several codes in a cell, declare the key as <list>."
    return None
