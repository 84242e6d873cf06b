"""Finds the input or the code that a policy may have meant, where the manual knows none such.

Two slips in a policy give a plausible wrong premium. A misspelt heading of an optional input leaves
that input blank. And a *code*, such as a territory, that its table does not list takes the row
`all other`. Quotes and books both ask this module, so they warn of the same slips.

>>> resembled_input("pd_limt", {"pdlimit": "pd_limit", "territory": "territory"})
'pd_limit'
>>> codes = ListedCodes(["CA", "St. Clair", "90019"])
>>> [codes.resembled_by(value) for value in ("CA.", "St Clair", "90019-1234", "ca", "TX")]
['CA', 'St. Clair', '90019', None, None]

A *name* is a code that is made of words, such as a county. Texts are compared in a *plain* form:
`heading` drops all but letters and digits, and `read_code` drops case, spacing and a number's
leading zeros.
"""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property

from rater.errors import closest, listing
from rater.manual.derived.damaged_codes import undamaged, without_punctuation
from rater.manual.derived.similar_names import SimilarNames, words_of_name
from rater.manual.tables.keys.words import ALL_OTHER
from rater.manual.tables.table import Table
from rater.reading.words import heading, read_code

LONGEST_SHOWN = 40  # characters of a heading or a code, in a warning

# What policy systems call the column that Rater knows as policy_id.
_POLICY_HEADINGS = {"policy", "policyno", "policynumber", "policynum", "policyref", "policykey"}
_LEAST_LIKENESS = 0.8  # from 0 to 1, for a heading to count as a misspelt input
_SHORTEST_ABBREVIATION = 4  # letters
_MOST_ABBREVIATIONS = 100  # a longer list of codes is not of states
_MOST_PAIRS_SHOWN = 6
_LONGEST_CODE = 200  # characters; a longer text is compared with nothing


def resembled_input(written: str, candidates: dict[str, str]) -> str | None:
    """Return the input that a heading may mean. `candidates` has them by their plain forms."""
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
        lengths: The lengths that the codes have, in characters.
    """

    def __init__(self, texts: Iterable[str]) -> None:
        self._listed = {read_code(text): text for text in texts}  # each by its plain form
        self.lengths = {len(text) for text in self._listed.values()}
        self.unpunctuated: dict[str, str] = {}
        for text in self._listed.values():
            bare = read_code(without_punctuation(text))
            if bare not in self._listed:
                self.unpunctuated[bare] = text

    def resembled_by(self, value: str) -> str | None:
        """Return the listed code that an unlisted value may stand for, or None if there is none."""
        if len(value) > _LONGEST_CODE or read_code(value) in self._listed:
            return None
        for text in undamaged(value.lower()):
            plain = read_code(text)
            if meant := self._listed.get(plain) or self.unpunctuated.get(plain):
                return meant
        return (
            self._names.resembled_by(value)
            or self._listed_beginning(value)
            or self._labelled_code(value)
            or self._abbreviation(value)
        )

    @property
    def has_names(self) -> bool:
        """Whether any code is a name, which another name may resemble without being damaged."""
        return any(map(words_of_name, self._listed.values()))

    @cached_property
    def _names(self) -> SimilarNames:
        return SimilarNames(self._listed.values())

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
        """Return `TX` for `Texas` among codes of two letters, or the reverse among longer ones."""
        letters = "".join(words_of_name(value))
        if len(letters) < 2 or len(self._listed) > _MOST_ABBREVIATIONS:
            return None
        lengths = set(map(len, self._listed))
        is_spelt_out = lengths == {2} and len(letters) > 3  # Texas, where TX is listed
        is_cut_short = len(letters) == 2 and min(lengths, default=0) > 3  # TX, where Texas is
        for plain, text in self._listed.items():
            if is_spelt_out and _is_short_for(plain, letters):
                return text
            if is_cut_short and _is_short_for(letters, plain):
                return text
        return None

    def _listed_beginning(self, value: str) -> str | None:
        """Return the name to which a value only adds, as `Cook County` or `Cook, IL` does."""
        words = words_of_name(value)
        before_a_mark = words_of_name(re.split(r",|\(| - ", value)[0])
        for beginning in (words[:-1], before_a_mark):
            letters = "".join(beginning)
            # A single letter is a class of its own: `A Plus` is not `A`.
            meant = self._listed.get(letters) or self.unpunctuated.get(letters)
            if meant and len(letters) > 1:
                return meant
        return None


def _is_short_for(two_letters: str, name: str) -> bool:
    """Tell whether two letters are a name's first and a later one, as `tx` is for `texas`."""
    return two_letters.isalpha() and two_letters[0] == name[0] and two_letters[1] in name[1:]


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
