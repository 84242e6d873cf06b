"""Finds what a name or a code that the manual does not know may have been meant for.

Two slips in a policy give a plausible wrong premium. A misspelt name of an optional input leaves
that input blank, and a damaged code takes its table's `all other` row. Quotes and books both ask
this module, so they warn of the same ones.

>>> resembled_input("pd_limt", {"pdlimit": "pd_limit", "territory": "territory"})
'pd_limit'
>>> codes = ListedCodes(["CA", "St. Clair", "90019"])
>>> [codes.resembled_by(value) for value in ("CA.", "St Clair", "90019-1234", "ca", "TX")]
['CA', 'St. Clair', '90019', None, None]
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from rater.errors import closest, listing
from rater.manual.tables.keys.words import ALL_OTHER
from rater.manual.tables.table import Table
from rater.reading.words import heading, read_code

LONGEST_SHOWN = 40  # characters of a name or a code, in a warning

# What policy systems call the column that Rater knows as policy_id.
_POLICY_HEADINGS = {"policy", "policyno", "policynumber", "policynum", "policyref", "policykey"}
_LEAST_LIKENESS = 0.8  # from 0 to 1, for a heading to count as a misspelt input
_SHORTEST_ABBREVIATION = 4  # letters
_MOST_ABBREVIATIONS = 100  # codes, in a list that may be of states
_MOST_PAIRS_SHOWN = 6
_LONGEST_CODE = 200  # characters; a longer text is compared with nothing
_SHORTEST_LONG_NAME = 10  # letters; Clark and Clarke are both counties
_SHORTEST_LONG_WORD = 5  # letters; Territory A is no slip for Territory B
_SHORTEST_FIRST_WORDS = 4  # letters

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY_AND_MONTH = re.compile(r"([0-9][0-9]?)[- ]([a-z]{3})|([a-z]{3})[- ]([0-9][0-9]?)")
_DATE = re.compile(
    r"[0-9]{4}-([0-9][0-9])-([0-9][0-9])(?: .*)?|([0-9][0-9]?)/([0-9][0-9]?)/[0-9]{2,4}"
)
_ZIP_PLUS_FOUR = re.compile(r"([0-9]{5})[- ]?[0-9]{4}")
_O_FOR_ZERO = re.compile(r"[0-9o]*o[0-9o]*")
# The marks that people leave out of a name. A sign is not among them, since A+ is not A.
_PUNCTUATION = re.compile(r"(?<![0-9])[.,'’]|[.,'’](?![0-9])|[\u0300-\u036f]")

# A value that does not match this gives `_undamaged` nothing to undo, so a book with very many
# values need try only those that do, those among `ListedCodes.unpunctuated`, and names.
PERHAPS_DAMAGED = "(?i)[^0-9a-z _-]|^[ _-]|[ _-]$|^(?:{})$".format(
    "|".join(damage.pattern for damage in (_ZIP_PLUS_FOUR, _DAY_AND_MONTH, _DATE, _O_FOR_ZERO))
)


def resembled_input(written: str, candidates: dict[str, str]) -> str | None:
    """Return the input that a name may be meant for. `candidates` has them by their headings."""
    plain = heading(written)
    if plain in _POLICY_HEADINGS:
        return candidates.get(heading("policy_id"))
    if nearest := closest(plain, candidates, _LEAST_LIKENESS):
        return candidates[nearest]
    return next((name for name in candidates.values() if _abbreviates(plain, name)), None)


def _abbreviates(plain: str, name: str) -> bool:
    """Tell whether a plain heading is an input's name cut short, as `bi` or `terr` is."""
    first_word = name.partition("_")[0]
    if plain == heading(first_word):
        return True
    return len(plain) >= _SHORTEST_ABBREVIATION and heading(name).startswith(plain)


class ListedCodes:
    """The codes that one key of a table lists, beside its `all other`.

    Attributes:
        unpunctuated: Each code that has punctuation or accents, under its plain form without them.
    """

    def __init__(self, texts: Iterable[str]) -> None:
        self._listed = {read_code(text): text for text in texts}
        self.unpunctuated: dict[str, str] = {}
        for text in self._listed.values():
            bare = read_code(_without_punctuation(text))
            if bare not in self._listed:
                self.unpunctuated[bare] = text

    def resembled_by(self, value: str) -> str | None:
        """Return the listed code that an unlisted value may stand for, or None if there is none."""
        if len(value) > _LONGEST_CODE or read_code(value) in self._listed:
            return None
        for text in _undamaged(value.lower()):
            plain = read_code(text)
            if meant := self._listed.get(plain) or self.unpunctuated.get(plain):
                return meant
        return (
            self._resembled_name(_words_of_name(value))
            or self._listed_beginning(value)
            or self._labelled_code(value)
            or self._abbreviation(value)
        )

    @property
    def has_names(self) -> bool:
        """Whether any code is a name, which another name may resemble without being damaged."""
        return bool(self._names_by_likeness)

    @cached_property
    def _names_by_likeness(self) -> dict[tuple[str, str], set[str]]:
        """The listed names, under each form that a value may share with them."""
        names: dict[tuple[str, str], set[str]] = {}
        for text in self._listed.values():
            words = _words_of_name(text)
            beginnings = [("start", "".join(words[:count])) for count in range(1, len(words))]
            for likeness in (*_likenesses(words), *beginnings):
                names.setdefault(likeness, set()).add(text)
        return names

    def _labelled_code(self, value: str) -> str | None:
        """Return the short code to which a value adds a label: `02 - Metro`, `T02` or `US-TX`."""
        if not re.search("[A-Za-z]", value):
            return None
        # A number that no letter follows, or two capitals by themselves. The class 8B is not 8.
        for part in re.findall(r"[0-9]+(?![0-9A-Za-z])|\b[A-Z]{2}\b", value):
            if meant := self._listed.get(read_code(part)):
                return meant
        return None

    def _abbreviation(self, value: str) -> str | None:
        """Return `TX` for `Texas` if the codes are all two letters, or the reverse if none is."""
        letters = "".join(_words_of_name(value))
        if len(letters) < 2 or len(self._listed) > _MOST_ABBREVIATIONS:
            return None
        lengths = set(map(len, self._listed))
        for plain, text in self._listed.items():
            if lengths == {2} and len(letters) > 3 and _is_short_for(plain, letters):
                return text
            if min(lengths) > 3 and len(letters) == 2 and _is_short_for(letters, plain):
                return text
        return None

    def _listed_beginning(self, value: str) -> str | None:
        """Return the name to which a value only adds, as `Cook County` or `Cook, IL` does."""
        words = _words_of_name(value)
        before_a_mark = _words_of_name(re.split(r",|\(| - ", value)[0])
        for beginning in (words[:-1], before_a_mark):
            letters = "".join(beginning)
            # A single letter is a class of its own: `A Plus` is not `A`.
            meant = self._listed.get(letters) or self.unpunctuated.get(letters)
            if meant and len(letters) > 1:
                return meant
        return None

    def _resembled_name(self, words: list[str]) -> str | None:
        """Return a name with these words in any order or but for a letter, or that they begin."""
        for likeness in _likenesses(words):
            if names := self._names_by_likeness.get(likeness):
                return min(names)
        letters = "".join(words)
        if len(letters) < _SHORTEST_FIRST_WORDS:
            return None
        begun = self._names_by_likeness.get(("start", letters), set())
        return min(begun) if len(begun) == 1 else None


def _is_short_for(two_letters: str, name: str) -> bool:
    """Tell whether two letters are a name's first and a later one, as `tx` is for `texas`."""
    return two_letters.isalpha() and two_letters[0] == name[0] and two_letters[1] in name[1:]


def _words_of_name(text: str) -> list[str]:
    """Split a name into plain words. A code with a digit or a sign is no name, and has none."""
    if re.search(r"[0-9+<>]", text):
        return []
    return re.findall(r"[^\W_]+", _without_punctuation(text.casefold().replace(",", " ")))


def _likenesses(words: list[str]) -> Iterator[tuple[str, str]]:
    """Yield the forms that a name shares with its words in another order, or with a slipped letter.

    Two names that differ by one letter become the same once either or both have lost one.

    >>> list(_likenesses(["pug", "dog"]))
    [('words', 'dog pug')]
    """
    if len(words) > 1 and min(map(len, words)) > 1:  # The class A-B is not B-A.
        yield "words", " ".join(sorted(words))
    letters = "".join(words)
    if len(letters) < _SHORTEST_LONG_NAME - 1:
        return
    yield "letters", letters
    if len(letters) < _SHORTEST_LONG_NAME:
        return
    start = 0
    for word in words:
        if len(word) >= _SHORTEST_LONG_WORD:
            for place in range(start, start + len(word)):
                yield "letters", letters[:place] + letters[place + 1 :]
        start += len(word)


def listed_codes(table: Table) -> dict[str, ListedCodes]:
    """Return the codes of each key that has an `all other` and is matched exactly, by its name."""
    by_key = {}
    for position in table.catch_all_keys():
        if table.forms[position].is_exact:
            cells = dict.fromkeys(row.keys[position] for row in table.rows)
            texts = [text for cell in cells for text in table.members(cell, position)]
            codes = [text for text in texts if not ALL_OTHER.fullmatch(text)]
            by_key[table.keys[position]] = ListedCodes(codes)
    return by_key


def resemblance(subject: str, table: str, key: str, pairs: Sequence[tuple[str, str]]) -> str:
    """Word the sentence which says that some values resemble listed codes, given with each.

    >>> resemblance("2 rows", "base", "state", [("CA.", "CA")])
    "2 rows took `all other` in base with a state that resembles a listed one: 'CA.' (CA)."
    """
    shown = [f"{value[:LONGEST_SHOWN]!r} ({code})" for value, code in pairs]
    return (
        f"{subject} took `all other` in {table} with a {key} that resembles a listed one: "
        f"{listing(shown, _MOST_PAIRS_SHOWN, 'and')}."
    )


def _undamaged(text: str) -> Iterator[str]:
    """Yield what a code in lower case may have been, before a typist or an export changed it."""
    if found := _ZIP_PLUS_FOUR.fullmatch(text):
        yield found[1]
    if numbers := _numbers_of_date(text):  # A spreadsheet makes a date of the class 3-5.
        for first, second in (numbers, numbers[::-1]):
            yield f"{first}-{second}"
            yield f"{first}/{second}"
    if not re.fullmatch(r"-[0-9.]+", text):  # A minus is no stray mark: -3 is not 3.
        yield re.sub(r"^\W+|\W+$", "", text)
    yield re.sub(r"(?<=[a-z])\W+|\W+(?=[a-z])", "", text)
    yield _without_punctuation(text)
    yield text.replace("&amp;", "&").replace(" and ", " & ")
    yield text.replace("&", "and")
    if re.search("[a-z]{4}$", text):  # Crane for Cranes, or the reverse.
        yield text.removesuffix("s") if text.endswith("s") else f"{text}s"
    if text.count("/") == 2:  # The limit 250/500/100 is 250/500, with one for property damage.
        yield text.rpartition("/")[0]
    if _O_FOR_ZERO.fullmatch(text):
        yield text.replace("o", "0")


def _numbers_of_date(text: str) -> list[int]:
    """Return the day and the month of a text such as `5-mar`, in any order, or else nothing."""
    if found := _DAY_AND_MONTH.fullmatch(text):
        month = found[2] or found[3]
        if month in _MONTHS:
            return [int(found[1] or found[4]), 1 + _MONTHS.index(month)]
    if found := _DATE.fullmatch(text):
        return [int(part) for part in found.groups() if part]
    return []


def _without_punctuation(text: str) -> str:
    """Drop full stops, commas, apostrophes and accents, so that `Doña Ana` is `Dona Ana`."""
    return _PUNCTUATION.sub("", unicodedata.normalize("NFD", text))
