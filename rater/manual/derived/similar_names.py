"""Finds the listed name that a misspelt one resembles, without comparing it with each in turn.

A *name* is a table's key that is made of words, such as a county or a breed. `lookalikes` asks here
about a value that the table does not list, in order to warn of it. Three slips are known: the words
in another order, one wrong letter in a long name, and only the first words of a name.

    >>> breeds = SimilarNames(["Labrador Retriever", "Rottweiler"])
    >>> [breeds.resembled_by(value) for value in ("Retriever, Labrador", "Rotweiler", "Labrador")]
    ['Labrador Retriever', 'Rottweiler', 'Labrador Retriever']
    >>> breeds.resembled_by("Poodle") is None
    True

Each listed name is filed under its *likenesses*, the texts that a slip would share with it. So a
value needs only a few look-ups, however many names there are.
"""

import re
from collections.abc import Iterable, Iterator

from rater.manual.derived.damaged_codes import without_punctuation

# These count letters. Shorter names that differ by a letter are often both real.
_SHORTEST_LONG_NAME = 10  # Clark and Clarke are both counties
_SHORTEST_LONG_WORD = 5  # Territory A is no slip for Territory B
_SHORTEST_FIRST_WORDS = 4


class SimilarNames:
    """The names among some of a table's keys, filed for `resembled_by`."""

    def __init__(self, listed: Iterable[str]) -> None:
        self._by_likeness: dict[str, set[str]] = {}
        self._by_first_words: dict[str, set[str]] = {}  # with the words run together
        for name in listed:
            words = words_of_name(name)
            for likeness in _likenesses(words):
                self._by_likeness.setdefault(likeness, set()).add(name)
            for count in range(1, len(words)):
                self._by_first_words.setdefault("".join(words[:count]), set()).add(name)

    def resembled_by(self, value: str) -> str | None:
        """Return a name that shares a likeness with the value, or the only one that it begins."""
        words = words_of_name(value)
        for likeness in _likenesses(words):
            if names := self._by_likeness.get(likeness):
                return min(names)  # any would do, but it must be the same one in every run
        letters = "".join(words)
        if len(letters) < _SHORTEST_FIRST_WORDS:
            return None
        begun = self._by_first_words.get(letters, set())
        return min(begun) if len(begun) == 1 else None


def words_of_name(text: str) -> list[str]:
    """Split a name into words in lower case. A text with a digit or a sign is no name: it has none.

    >>> words_of_name("St. Clair"), words_of_name("Zone 2")
    (['st', 'clair'], [])
    """
    if re.search(r"[0-9+<>]", text):
        return []
    return re.findall(r"[^\W_]+", without_punctuation(text.casefold().replace(",", " ")))


def _likenesses(words: list[str]) -> Iterator[str]:
    """Yield a name's words in sorted order, its letters, and its letters with each one left out.

    Two names that differ by one letter become the same once either or both have lost one. Only the
    sorted words have spaces, so the two sorts of likeness never match each other.

    >>> list(_likenesses(["pug", "dog"]))
    ['dog pug']
    >>> list(_likenesses(["rottweiler"]))[:3]
    ['rottweiler', 'ottweiler', 'rttweiler']
    """
    if len(words) > 1 and min(map(len, words)) > 1:  # The class A-B is not B-A.
        yield " ".join(sorted(words))
    letters = "".join(words)
    if len(letters) >= _SHORTEST_LONG_NAME - 1:  # It may be a long name that has lost a letter.
        yield letters
    if len(letters) < _SHORTEST_LONG_NAME:
        return
    start = 0
    for word in words:
        if len(word) >= _SHORTEST_LONG_WORD:
            for place in range(start, start + len(word)):
                yield letters[:place] + letters[place + 1 :]
        start += len(word)
