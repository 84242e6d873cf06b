"""Makes the names of tables, keys and inputs from the words of a printed page.

>>> as_name("Base Rates ($)"), as_name("2025 ILFs", fallback="table")
('base_rates', 'table_2025_ilfs')
>>> key_word_in("Collision Deductibles"), band_name("Min Age", "Max Age")
('deductible', 'age')
"""

import re
from collections.abc import Collection
from unicodedata import normalize

from rater.manual.editions.layers import RESERVED
from rater.reading.words import heading

_MOST_WORDS = 5
_MOST_WORDS_IN_A_KEY = 3
_KNOWN_VALUES = {
    "construction": {"frame", "masonry"},
    "gender": {"male", "female"},
    "marital_status": {"married", "single"},
    "condition": {"new", "used"},
    "species": {"dog", "cat"},
    "property_type": {"building", "contents"},
    "sprinklered": {"sprinklered"},
}
# A formula cannot start with these names, or the language or a draft has its own use for them.
_UNUSABLE = RESERVED | {"if", "not", "refer", "invalid", "round", "this", "policy", "premium"}
_UNUSABLE |= {"policy_total", "amount_due", "renewal"}
# What tables are commonly looked up by. The first are codes, even where they are all digits.
_CODE_WORDS = (
    r"territor(?:y|ies)|terr|zone|class(?:es)?|code|zip|postcode|symbol|group|tier|state"
    r"|count(?:y|ies)|region|area|construction|occupancy|form|plan|type|category|grade|sic|naics"
)
_OTHER_WORDS = (
    r"deductible|limit|age|year|amount|value|radius|mileage|mile|weight|retention|coverage|peril"
    r"|basis|gender|breed|species|revenue|payroll|sales|score|term|use|option|item|size|employees"
    r"|price|balance|kind|aggregate"
)
_CODE_WORD = re.compile(rf"\b({_CODE_WORDS})s?\b")
_KEY_WORD = re.compile(rf"\b({_CODE_WORDS}|{_OTHER_WORDS})s?\b")
# The number of a title, as in `Table 12.A  Base rates`.
TITLE_NUMBER = re.compile(r"^(table|rule|exhibit|section) \S*\d\S*", re.IGNORECASE)
_SINGULARS = {"territories": "territory", "classes": "class", "counties": "county"}
_LOWER_END = re.compile(r"\b(from|min|minimum|low|lower|start|begin|at least)\b")
_UPPER_END = re.compile(r"\b(up to|to|max|maximum|high|upper|end|through|thru|at most)\b")


def _words(text: str) -> str:
    """Return text as plain words in lower case, with single spaces."""
    plain = normalize("NFKD", text).encode("ascii", "ignore").decode()
    return " ".join(re.findall("[a-z0-9]+", plain.lower().replace("'", "")))


def as_name(text: str, fallback: str = "key") -> str:
    """Return a name that the language allows. `fallback` helps out where the words make none."""
    words = (_words(re.sub(r"\(.*?\)", " ", text)) or _words(text)).split()[:_MOST_WORDS]
    name = "_".join(words)
    if not name[:1].isalpha():
        return f"{fallback}_{name}".rstrip("_")
    return f"{name}_{fallback}" if name in _UNUSABLE else name


def column_name(text: str) -> str | None:
    """Return the name by which a rule can mean a column's heading, or None if it has none."""
    name = "_".join(re.findall("[a-z0-9]+", text.lower()))
    return name if name[:1].isalpha() and heading(name) == heading(text) else None


def key_name(text: str) -> str:
    """Name a key by its heading. A long heading gives only the word that it is looked up by."""
    is_long = len(_words(re.sub(r"\(.*?\)", " ", text)).split()) > _MOST_WORDS_IN_A_KEY
    return as_name((key_word_in(text) if is_long else "") or text)


def name_by_values(values: list[str]) -> str:
    """Name a key by a word that all its values start with, or by well-known values. Else "".

    >>> name_by_values(["Zone 1", "Zone 2"]), name_by_values(["Frame", "Masonry"])
    ('zone', 'construction')
    """
    words = [_words(value).split() for value in values]
    first_words = {each[0] if len(each) > 1 else "" for each in words}
    if len(first_words) == 1 and min(first_words).isalpha():
        return as_name(min(first_words))
    seen = {word for each in words for word in each}
    return next((name for name, known in _KNOWN_VALUES.items() if known <= seen), "")


def unused_name(name: str, taken: Collection[str]) -> str:
    """Return the name, with a number after it if that is needed to tell it from the others."""
    candidates = (f"{name}_{number}" if number > 1 else name for number in range(1, len(taken) + 2))
    return next(candidate for candidate in candidates if candidate not in taken)


def key_word_in(text: str) -> str:
    """Return the last word in some text that tables are commonly looked up by, or ""."""
    found: list[str] = _KEY_WORD.findall(_words(text))
    return _SINGULARS.get(found[-1], found[-1]) if found else ""


def names_a_code(text: str) -> bool:
    """Tell whether a heading ends in a word for codes, as `Rate Class` does."""
    return bool(_CODE_WORD.fullmatch(_words(text).rpartition(" ")[2]))


def band_name(low: str, high: str) -> str | None:
    """Return what two headings share if they head a band's ends, which may be "". Else None."""
    if not _LOWER_END.search(_words(low)) or not _UPPER_END.search(_words(high)):
        return None
    subject = _LOWER_END.sub("", _words(low)).split()
    upper_subject = _UPPER_END.sub("", _words(high)).split()
    return " ".join(subject) if upper_subject in (subject, []) else None
