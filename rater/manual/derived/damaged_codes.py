"""Undoes what typists and exports commonly do to a *code*, such as a territory or a class.

`lookalikes` tries each guess against the codes that a table lists, to warn of a value that took the
row `all other` by mistake. A guess only ever leads to a warning, and never to a premium.

    >>> "90019" in undamaged("90019-1234"), "3-5" in undamaged("5-mar"), "ca" in undamaged("ca.")
    (True, True, True)
"""

import re
import unicodedata
from collections.abc import Iterator

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# 5-mar or mar-5.
_DAY_AND_MONTH = re.compile(r"([0-9][0-9]?)[- ]([a-z]{3})|([a-z]{3})[- ]([0-9][0-9]?)")
# 2024-03-05, perhaps with a time, or 3/5/2024. The groups are all but the year.
_DATE = re.compile(
    r"[0-9]{4}-([0-9][0-9])-([0-9][0-9])(?: .*)?|([0-9][0-9]?)/([0-9][0-9]?)/[0-9]{2,4}"
)
_ZIP_PLUS_FOUR = re.compile(r"([0-9]{5})[- ]?[0-9]{4}")
_O_FOR_ZERO = re.compile(r"[0-9o]*o[0-9o]*")
# What people leave out of a name: a full stop, comma or apostrophe that is not between digits, and
# an accent. A sign is not among them, since A+ is not A.
_PUNCTUATION = re.compile(r"(?<![0-9])[.,'’]|[.,'’](?![0-9])|[\u0300-\u036f]")

# A quick sieve, by which a book with very many values picks those that are worth undoing. It passes
# a value that has an odd character, has spacing at either end, or has one of the shapes above. A
# new kind of damage that shows in none of those ways needs its pattern added here.
PERHAPS_DAMAGED = "(?i)[^0-9a-z _-]|^[ _-]|[ _-]$|^(?:{})$".format(
    "|".join(damage.pattern for damage in (_ZIP_PLUS_FOUR, _DAY_AND_MONTH, _DATE, _O_FOR_ZERO))
)


def undamaged(text: str) -> Iterator[str]:
    """Yield what a code in lower case may have been. Some guesses may be the text itself."""
    if found := _ZIP_PLUS_FOUR.fullmatch(text):
        yield found[1]
    if numbers := _numbers_of_date(text):  # A spreadsheet makes a date of the class 3-5.
        for first, second in (numbers, numbers[::-1]):
            yield f"{first}-{second}"
            yield f"{first}/{second}"
    if not re.fullmatch(r"-[0-9.]+", text):  # A minus is not stray: -3 is not 3.
        yield re.sub(r"^\W+|\W+$", "", text)  # (21) for 21
    yield re.sub(r"(?<=[a-z])\W+|\W+(?=[a-z])", "", text)  # n/y for ny, but not 1/2 for 12
    yield without_punctuation(text)
    yield text.replace("&amp;", "&").replace(" and ", " & ")
    yield text.replace("&", "and")
    if re.search("[a-z]{4}$", text):  # Crane for Cranes, or the reverse.
        yield text.removesuffix("s") if text.endswith("s") else f"{text}s"
    if text.count("/") == 2:  # The limit 250/500/100 is 250/500, with one for property damage.
        yield text.rpartition("/")[0]
    if _O_FOR_ZERO.fullmatch(text):  # 1o1 for 101
        yield text.replace("o", "0")


def _numbers_of_date(text: str) -> list[int]:
    """Return the day and the month of a text such as `5-mar`, in any order, or else nothing."""
    if found := _DAY_AND_MONTH.fullmatch(text):
        day = found[1] or found[4]
        month = found[2] or found[3]
        if month in _MONTHS:
            return [int(day), 1 + _MONTHS.index(month)]
    if found := _DATE.fullmatch(text):
        return [int(part) for part in found.groups() if part]
    return []


def without_punctuation(text: str) -> str:
    """Drop full stops, commas, apostrophes and accents, so that `Doña Ana` is `Dona Ana`."""
    # NFD makes each accent a character of its own.
    return _PUNCTUATION.sub("", unicodedata.normalize("NFD", text))
