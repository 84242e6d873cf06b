"""Finds the longest of a table's prefixes that a code starts with.

A key that is declared as `prefix` has rows such as `900xx`, each for all the codes that start so.
A row's *stem* is its prefix in a plain form, which is `900` here. Its `xx` also shows the *full
length* of a code, which is 5. `tables/keys/prefix.py` reads both from a cell.

    >>> zips = Prefixes(frozenset(["021", "900", "9001"]), full_length=5)
    >>> [zips.longest(text).spelling for text in ("90012", "90099-1234", "2134", "21201")]
    ['9001*', '900*', '021*', 'an unlisted code']

The answer is itself a `Code`: a text in the plain form that is matched, with a `spelling` to show.
It starts with a NUL, so it equals no code that a book can spell. A table's index lists those
answers, so it is searched just as an exact key is. Listed codes get their answers when the manual
is checked, and a book's codes as their cells are read: see `resolve/prefix_keys.py`.

The danger is a code that a spreadsheet took for a number, so that 02134 became 2134. The full
length puts such a zero back, as it did above. If some stem starts with 0, two cases remain in which
the answer is `IN_DOUBT`. The first is a code that came as a number, where no row shows the length:

    >>> classes = Prefixes(frozenset(["021", "213"]), full_length=0)
    >>> classes.longest("2134").spelling
    '213*'
    >>> classes.longest("2134", was_number=True) is classes.longest("2134.0") is IN_DOUBT
    True

The second is seven or eight digits that may be a ZIP+4, here 02134-1234:

    >>> zips.longest("21341234") is IN_DOUBT
    True
"""

import re
from functools import cached_property

from msgspec import Struct

from rater.manual.values import Code
from rater.reading.words import read_code

# A ZIP+4 is a ZIP code and four more digits. Saved as a number, it loses one or two leading zeros.
ZIP_DIGITS = 5
_ZIP_PLUS_FOUR_DIGITS = 9
SHORTENED_ZIP_PLUS_FOUR = (7, 8)  # its digits then
_FLOAT_PLACES = 6  # with which C and its kin print a number, as in 11.200000


def prefix_code(stem: str) -> Code:
    """Return the code that stands for a prefix in a table's index."""
    result = Code(f"\0{stem}*")
    result.spelling = f"{stem}*"
    return result


def stem_of(prefix: Code) -> str:
    """Return the stem from which `prefix_code` made a code."""
    return prefix.spelling.removesuffix("*")


def _special_answer(words: str) -> Code:
    result = Code(f"\0{words}")
    result.spelling = words
    return result


NO_PREFIX = _special_answer("an unlisted code")
# The answer for a code that may have lost a leading zero, so that its prefix cannot be told.
IN_DOUBT = _special_answer("a code that may have lost a zero")


def plain_form(text: str) -> str:
    """Return a code or a stem without its case and spacing, but with its leading zeros.

    A gap between digits is kept, as it is in any code, so the postcode `E1 6AN` does not start with
    `E16`. The one exception is the gap in a ZIP+4, which people write or leave out at will.

    >>> [plain_form(text) for text in ("021", "K1A 0B1", "E1 6AN", "02134-1234")]
    ['021', 'k1a0b1', 'e1-6an', '021341234']
    """
    if text.isascii() and text.isalnum():
        return text.lower()
    # The # in front keeps `read_code` from taking the text for a number, and dropping its zeros.
    plain = read_code(f"#{text}")[1:]
    return re.sub(r"^([0-9]{5})-(?=[0-9])", r"\1", plain)


class Prefixes(Struct, frozen=True, dict=True):
    """All the prefixes of one key of a table.

    Attributes:
        stems: The stem of each.
        full_length: The length of a whole code, or 0 if no row shows it.
    """

    stems: frozenset[str]
    full_length: int

    @cached_property
    def lengths(self) -> list[int]:
        """The different lengths of the stems, the longest first."""
        return sorted(set(map(len, self.stems)), reverse=True)

    @cached_property
    def deciding_length(self) -> int:
        """How many letters and digits, at the start of a code, settle which prefix it has."""
        return max([self.full_length, *self.lengths])

    @cached_property
    def _stems_are_unpunctuated(self) -> bool:
        """Whether no stem has a point or a comma, so that one in a code is a number's."""
        return not any("." in stem or "," in stem for stem in self.stems)

    @cached_property
    def _has_leading_zeros(self) -> bool:
        return any(stem.startswith("0") for stem in self.stems)

    @cached_property
    def doubts_numbers(self) -> bool:
        """Whether a code that came as a number is in doubt, since nothing says how to pad it."""
        return self._has_leading_zeros and not self.full_length

    @property
    def places_of_a_number(self) -> int:
        """The fewest decimal places that show a text to be a number that a program printed.

        Usually one is enough, as in 2134.0. But where codes look like 011.2, the text 11.2 may be
        a true code, and only 11.200000 is surely a number.
        """
        return 1 if self._stems_are_unpunctuated else _FLOAT_PLACES

    @cached_property
    def doubts_short_zip_plus_four(self) -> bool:
        """Whether the rows may be ZIP codes, so that 7 or 8 digits may be a shortened ZIP+4."""
        return self._has_leading_zeros and self.full_length == ZIP_DIGITS

    def longest(self, text: str, was_number: bool = False) -> Code:
        """Return the longest prefix of a code, or else `NO_PREFIX` or `IN_DOUBT`.

        Args:
            text: The code as it is spelt.
            was_number: Whether it came as a number, and not as text.
        """
        plain = plain_form(text)
        if self._stems_are_unpunctuated and _is_printed_number(plain):
            plain = plain.partition(".")[0].replace(",", "")  # 2,134.0 becomes 2134
            if not plain.startswith("0"):  # 02134.0 has plainly kept its zero
                was_number = True
        if self.doubts_numbers and (was_number or self._has_places_of_a_number(text)):
            return IN_DOUBT
        if self._may_be_short_zip_plus_four(plain):
            return IN_DOUBT
        stem = self.longest_stem(self._padded(plain))
        return NO_PREFIX if stem is None else prefix_code(stem)

    def _has_places_of_a_number(self, text: str) -> bool:
        """Tell whether a text is a decimal, without padding, of `places_of_a_number` or more."""
        pattern = rf"(0|[1-9][0-9]*)\.[0-9]{{{self.places_of_a_number},}}"
        return "." in text and bool(re.fullmatch(pattern, text))

    def longest_stem(self, plain: str) -> str | None:
        """Return the longest stem that some text in the plain form starts with, if there is one."""
        for length in self.lengths:
            if plain[:length] in self.stems:
                return plain[:length]
        return None

    def _padded(self, plain: str) -> str:
        """Put back the zeros that a short code of digits has lost, as in 2134 or 2134-1234."""
        if plain.isdecimal():
            return plain.zfill(self.full_length)
        if self.full_length == ZIP_DIGITS and re.fullmatch(r"[0-9]{3,4}-[0-9]{4}", plain):
            return plain.replace("-", "").zfill(_ZIP_PLUS_FOUR_DIGITS)
        return plain

    def _may_be_short_zip_plus_four(self, plain: str) -> bool:
        """Tell whether digits such as 21341234 would have a listed prefix as 02134-1234."""
        if len(plain) not in SHORTENED_ZIP_PLUS_FOUR or not self.doubts_short_zip_plus_four:
            return False
        restored = plain.zfill(_ZIP_PLUS_FOUR_DIGITS)
        is_shortened = plain.isdecimal() and not plain.startswith("0")
        return is_shortened and self.longest_stem(restored) is not None

    def examples(self) -> list[Code]:
        """Return one whole code for each prefix, for sample books and forms.

        >>> Prefixes(frozenset(["900", "90000"]), full_length=5).examples()
        ['90011', '90000']
        """
        examples = []
        for stem in sorted(self.stems):
            # Zeros would do, unless they make it the code of a longer prefix.
            filled = (stem.ljust(self.full_length, digit) for digit in "0123456789")
            text = next((text for text in filled if self.longest_stem(text) == stem), stem)
            example = Code(text)
            example.spelling = text.upper()
            examples.append(example)
        return examples


def _is_printed_number(plain: str) -> bool:
    """Tell whether a program has printed a code as a whole number, as in 2134.0 or 2,134."""
    if plain.isalnum():
        return False
    return bool(re.fullmatch(r"([0-9]+|[0-9]{1,3}(,[0-9]{3})+)(\.0+)?", plain))
