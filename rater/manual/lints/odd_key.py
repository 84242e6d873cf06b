"""Warns of a key that is read as a code, but is unlike the codes around it.

    | class              | rate |
    | 8810               | 0.25 |
    | 7001*              | 1.10 |      a footnote's mark, or a wildcard
    | Remainder of State | 2.00 |      words among codes
    | all other          | 9.99 |

A key is one code, matched as it is written. No risk has the class `7001*`, so the risks that were
meant take `all other` in silence, or are referred.

A column of names, such as counties or construction types, has words everywhere. There only a mark
stands out: `Remainder of State` has the same shape as `Isle of Wight`. The shapes are NUMBERED
(`8810`), INITIALS (`TX`), WORD (`Frame`) and PHRASE (`Isle of Wight`).
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from rater.language.source import Problem
from rater.manual.lints.list_as_one_code import advice_for_list
from rater.manual.lints.other_forms import OtherForms
from rater.manual.lints.shapes import Shape, shape_of
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.tables.keys.bands import gives_one_end
from rater.manual.tables.keys.words import BLANK, EACH_ADDITIONAL, FIRST_OR_NEXT
from rater.manual.tables.table import Table
from rater.manual.values import code

_MOST_WARNINGS = 10  # for one key of one table
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
# `all`, `any` or `other` alone, or `all other` with more words: nearly the language's own
# catch-all.
_NEARLY_ALL_OTHER = re.compile(r"all|any|others?|all[ _]+(others?|remaining)\b.+", re.IGNORECASE)
# Such as 2702X or 8810 D. The short 8B and 10W are protection classes.
_NUMBER_WITH_LETTERS = re.compile(r"(\d{3,}) ?[A-Za-z]{1,2}")


class _Mark(NamedTuple):
    """Something in a key that no real code has, with what it probably is and what to write."""

    pattern: re.Pattern[str]
    what: str
    advice: str


# `OtherForms` tries the forms between angle brackets, and words those that load.
_AS_PREFIX = "If it is the start of some codes, declare the key as <prefix>"
_MARKS = (
    _Mark(
        re.compile(r"^[\W_]+$|^(do\.|ditto)$", re.IGNORECASE),
        "is a ditto mark, or has no letter or digit",
        "Add `fill down` to the table, or write the code in full, or `all other`",
    ),
    _Mark(
        re.compile(r"[\u00ad\u200b-\u200f\u2060\ufeff]"),
        "has a character that cannot be seen",
        "Type the code again",
    ),
    _Mark(
        re.compile(rf"^(\d\d?-{_MONTH}|{_MONTH}-\d\d?)$", re.IGNORECASE),
        "looks like a date that a spreadsheet made of a key such as 1-4",
        "Format the cell as text, and type the key again",
    ),
    _Mark(
        re.compile(r"^[<>≤≥=≠!]"),
        "is a comparison",
        "Name each code, or declare the key as <band>",
    ),
    _Mark(
        re.compile(r"\d ?([xX]{2,}|[-_#?.…]{2,}|[?…])$|^\d{2,}x$"),
        "has a wildcard",
        _AS_PREFIX,
    ),
    _Mark(
        # A sign, a raised character, or one or two characters in brackets.
        re.compile(r"[*†‡§¶^¹²³⁰-ⁿᵃ-ᶻ]|[^\s(\[] ?[(\[]\w\w?[)\]]$"),
        "has a footnote's mark or a wildcard",
        f"Write the code without a mark. {_AS_PREFIX}",
    ),
)
# A remark in brackets, as in `Cook (except Chicago)` or `Texas (cont.)`.
_REMARK = re.compile(r"\((\S+ [^)]+|\w+\.)\)")


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the first row of each such key."""
    for index, key in manual.keys_looked_up():
        if index.table.forms[key].is_exact and index.types[key].kind == "code":
            declared = manual.declared_codes(index, key)
            forms = OtherForms(manual, index, key)
            yield from islice(_odd_keys(index.table, key, declared, forms), _MOST_WARNINGS)


def _odd_keys(table: Table, key: int, declared: set[str], forms: OtherForms) -> Iterator[Problem]:
    """Yield the warnings for one key. `declared` are codes that the rules themselves vouch for."""
    first_rows = table.first_rows(key)
    has_catch_all = any(map(table.takes_anything, first_rows))
    codes = [
        text for text in first_rows if not table.takes_anything(text) and not BLANK.fullmatch(text)
    ]
    is_prefix = table.forms[key].matches_prefixes
    neighbours = _Neighbours(codes, has_catch_all)
    for text in codes:
        row = first_rows[text]
        if is_prefix and shape_of(text) is not Shape.PHRASE:
            continue  # Its form has refused any stray mark, which leaves only phrases to doubt.
        doubt = neighbours.doubt_about(text)
        if not doubt or code(text) in declared or row.places[key] in row.sheet.confirmed:
            continue
        if has_catch_all and advice_for_list(text, table, key):
            continue  # `list_as_one_code` has warned of it.
        fate = "take `all other`" if has_catch_all else "are referred"
        advice = forms.tried(doubt.advice)
        yield Problem(
            f"{text[:80]!r} {doubt.what}. It is read as one code, so the risks that it was meant "
            f"for {fate}. {advice}. {confirmation(row.keys[key])}",
            row.span(key),
        )


def _first_number_with_letters(codes: list[str]) -> str | None:
    """Return the first code such as 2702X that stands among plain numbers as long, but not 2702.

    A manual's letters are all of one kind, so its author is asked about only one of them.
    """
    numbers = {text for text in codes if text.isdigit()}
    lengths = Counter(map(len, numbers))
    for text in codes:
        lettered = _NUMBER_WITH_LETTERS.fullmatch(text)
        if lettered and lengths[len(lettered[1])] > 1 and lettered[1] not in numbers:
            return text
    return None


def _advice_on_form(text: str) -> str | None:
    """Name the form of key that reads a cell such as `Over 50`, or return None if none does."""
    if EACH_ADDITIONAL.fullmatch(text):
        forms = "<next higher or interpolated or band>"
    elif FIRST_OR_NEXT.fullmatch(text) and any(map(str.isdigit, text)):
        forms = "<layers>"
    elif gives_one_end(text):
        forms = "<band or next higher>"
    else:
        return None
    return f"Declare the key as {forms}, and look it up by a number"


class _Doubt(NamedTuple):
    """What is odd about a key, and what to write in its place."""

    what: str
    advice: str


class _Neighbours:
    """The different codes of one key, against which each of them is held."""

    def __init__(self, codes: list[str], has_catch_all: bool) -> None:
        self._codes = codes
        self._has_catch_all = has_catch_all
        self._shapes = {text: shape_of(text) for text in codes}
        self._counts = Counter(self._shapes.values())
        self._remarks = sum(bool(_REMARK.search(text)) for text in codes)
        self._first_with_letters = _first_number_with_letters(codes) if has_catch_all else None
        # LEE and BAY may be names in capitals, but TX and OK are not.
        self._short_codes = [
            text
            for text, shape in self._shapes.items()
            if shape is Shape.NUMBERED or (shape is Shape.INITIALS and len(text) <= 2)
        ]

    def doubt_about(self, text: str) -> _Doubt | None:
        """Return what is odd about a key, or None if it is like its neighbours."""
        for pattern, what, advice in _MARKS:
            if pattern.search(text):
                return _Doubt(what, advice)
        name_each = "Write `all other`, or name each code"
        if self._has_catch_all and _NEARLY_ALL_OTHER.fullmatch(text):
            return _Doubt("is not the words `all other`", name_each)
        if self._is_words_among_codes(text):
            advice = _advice_on_form(text) or name_each
            return _Doubt(f"is words among codes such as {self._short_codes[0]}", advice)
        if _REMARK.search(text) and self._are_few(self._remarks):
            return _Doubt("has a remark in brackets", "Write the code without it")
        if text == self._first_with_letters:
            advice = "If the letters mark footnotes, write each code without them"
            if text[-1] in "xX":
                advice += f". {_AS_PREFIX}"
            return _Doubt("ends in a letter, unlike the plain numbers around it", advice)
        return None

    def _is_words_among_codes(self, text: str) -> bool:
        """Tell whether the key is one of a few words or phrases in a column of short codes.

        A phrase is then always doubted. A single word, such as `none`, is often a real code. So it
        is doubted only if it is the only one, and a mistake would be priced in silence, as it is
        beside `all other`. Initials such as `MISC` are doubted beside `all other` too, if they are
        over two characters long and all the short codes have digits.
        """
        shape = self._shapes[text]
        word_count = len(self._codes) - len(self._short_codes)
        if shape is Shape.NUMBERED or not self._short_codes or not self._are_few(word_count):
            return False
        if shape is Shape.INITIALS:
            among_numbers = self._counts[Shape.NUMBERED] == len(self._short_codes)
            return self._has_catch_all and len(text) > 2 and among_numbers
        return shape is Shape.PHRASE or (self._has_catch_all and self._counts[Shape.WORD] == 1)

    def _are_few(self, count: int) -> bool:
        """Tell whether that many keys are exceptions, and not simply a second kind of key."""
        total = len(self._codes)
        return 2 * count <= total and (count <= 3 or 10 * count <= total)
