"""Guesses how a key matches, and the type of value that it is looked up by, from its cells.

    >>> [(guess.form, guess.type) for guess in guesses("age", ["16-24", "25+"], False)][:2]
    [('band', 'integer'), ('band with gaps', 'integer')]
    >>> guesses("state", ["CA, NY", "TX"], False)[0].form
    'list'

The guesses come likeliest first, and the drafter takes the first with which the table loads. A
column of single amounts stays exact, so that it prices nothing that the page does not print, unless
a row such as `each additional 500` shows that it must, or a note on the page says how.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from rater import limits
from rater.manual.tables.heading_hints import says_prefix
from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.words import ALL_OTHER, BLANK, EACH_ADDITIONAL, FIRST_OR_NEXT, RANGE
from rater.manual.tables.survey.naming import names_a_code
from rater.manual.tables.survey.phrases import THE_REST
from rater.manual.tables.survey.rows import band_in, is_split_limit
from rater.manual.values import CODE, DATE, LIMIT, Type
from rater.reading.numbers import places_of

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{4}")
_LIST = re.compile(r"[\w-]+( ?[,;] ?[\w-]+)+")
_PREFIX = re.compile(r"\d+(\*|[xX]{2,}|--+)")
_LEADING_ZERO = re.compile(r"0\d")
_SHORT_ZIPS = re.compile(r"\d{3}\*?( ?[-–,] ?\d{3}\*?)*")
# How a note says to price the amounts between rows. A note that forbids something is passed over.
_FORMS_IN_NOTES = {
    "interpolated": re.compile("interpolat", re.IGNORECASE),
    "next higher": re.compile("next (higher|highest|larger)", re.IGNORECASE),
    "next lower": re.compile("next (lower|lowest|smaller)", re.IGNORECASE),
}
_FORBIDS = re.compile(r"\b(no|not|never|don't) (be )?(interpol|use|permit|allow)", re.IGNORECASE)
_TYPES = {"code": CODE, "limit": LIMIT, "date": DATE}


class Guess(NamedTuple):
    """A key's form, its input's type as the rules write it, and what the author should check."""

    form: str
    type: str
    doubt: str = ""

    @property
    def lookup_type(self) -> Type:
        """The type by which the table is searched."""
        if self.type in _TYPES and (self.type != "limit" or self.form in ("exact", "list")):
            return _TYPES[self.type]
        return Type("number", int(re.sub(r"\D", "", self.type) or 0))


def guesses(
    name: str, cells: list[str], has_two_columns: bool, remarks: Sequence[str] = ()
) -> list[Guess]:
    """Return the ways to declare a key, the likeliest first.

    Args:
        name: The key's name.
        cells: Its different cells, in printed order.
        has_two_columns: Whether they are printed in two columns, as a band's ends are.
        remarks: Its heading, and the titles and notes that may be about it.
    """
    cells = [
        text
        for text in cells
        if not (ALL_OTHER.fullmatch(text) or BLANK.fullmatch(text) or THE_REST.fullmatch(text))
    ]
    found = _likely(name, cells, has_two_columns) if cells else []
    if has_two_columns:
        return found
    if cells and _are_prefixes(name, cells, remarks):
        found = [Guess("prefix", "code", f"the rows of {name} are the starts of longer codes")]
    elif found and found[0].type not in ("code", "date") and _are_single_amounts(cells):
        found = [*_as_notes_say(name, found[0].type, remarks), *found]
    doubt = f"the cells of {name} are not all understood, so each is one code" if found else ""
    return [*found, Guess("exact", "code", doubt)]


def _are_prefixes(name: str, cells: list[str], remarks: Sequence[str]) -> bool:
    """Tell whether the page says that cells are the starts of codes, or they are short ZIPs."""
    if "zip" in name and all(map(_SHORT_ZIPS.fullmatch, cells)):
        return True
    return says_prefix(name) or (names_a_code(name) and any(map(says_prefix, remarks)))


def _are_single_amounts(cells: list[str]) -> bool:
    bands = [band for band in map(band_in, cells) if band]
    closed = [each for each in bands if None not in (each.low, each.high)]
    return bool(bands) and all(each.low == each.high for each in closed)


def _as_notes_say(name: str, type_: str, remarks: Sequence[str]) -> list[Guess]:
    """Return the forms that the page's notes name for the amounts between rows."""
    notes = [text for text in remarks if not _FORBIDS.search(text)]
    return [
        Guess(form, type_, f"{name} is `{form}`, as a note on the page says")
        for form, words in _FORMS_IN_NOTES.items()
        if any(map(words.search, notes))
    ]


def _likely(name: str, cells: list[str], has_two_columns: bool) -> list[Guess]:
    """Return the guesses that the cells alone suggest. There are none for plain codes."""
    if all(map(_DATE.search, cells)):
        are_days = all(map(_DATE.fullmatch, cells)) and not has_two_columns
        if are_days:
            return [Guess("exact", "date", f"{name} may be meant as `next lower`")]
        return [Guess("band", "date"), Guess("band with gaps", "date")]
    if any(map(is_split_limit, cells)):
        return [Guess("exact", "limit")]
    if 2 * sum(bool(_PREFIX.fullmatch(text)) for text in cells) > len(cells):
        return [Guess("prefix", "code")]
    if _mixes_amounts_and_percentages(cells):
        return []
    bands = [band for band in map(band_in, cells) if band]
    phrases = [
        text for text in cells if FIRST_OR_NEXT.fullmatch(text) or EACH_ADDITIONAL.fullmatch(text)
    ]
    amount_count = len(bands) + len(phrases)
    is_all_amounts = amount_count >= len(cells)
    has_open_end = any(None in (band.low, band.high) for band in bands)
    # Two columns, or a cell such as `65+` among amounts, show amounts whatever the key is called.
    if has_two_columns or (has_open_end and is_all_amounts):
        return _for_amounts(name, bands, phrases, has_two_columns, is_all_amounts)

    are_codes = names_a_code(name) or any(map(_LEADING_ZERO.match, cells))
    has_lists = any(_LIST.fullmatch(text) and not band_in(text) for text in cells)
    # Among codes, as in the protection classes `1-4` and `8B`, a range lists whole codes.
    has_few_bands = 2 * len(bands) <= len(cells)
    has_ranges_of_codes = any(map(RANGE.fullmatch, cells)) and (are_codes or has_few_bands)
    if has_lists or has_ranges_of_codes:
        return [Guess("list", "code")]
    if are_codes or 2 * amount_count <= len(cells):
        return []
    return _for_amounts(name, bands, phrases, has_two_columns, is_all_amounts)


def _mixes_amounts_and_percentages(cells: list[str]) -> bool:
    """Tell whether cells are choices such as the deductibles 500 and 1%, and so are codes."""
    are_single = all(band and band.low == band.high for band in map(band_in, cells))
    others = [text for text in cells if not text.endswith("%") and text != "0"]
    return are_single and bool(others) and any(text.endswith("%") for text in cells)


def _for_amounts(
    name: str, bands: list[Band], phrases: list[str], has_two_columns: bool, is_all_amounts: bool
) -> list[Guess]:
    """Return the guesses for a key of amounts.

    `bands` has the cells such as `0-9`, `65+` and `500`, which is a band with equal ends. `phrases`
    has those such as `first 5,000` and `each additional 500`.
    """
    ends = [end for band in bands for end in (band.low, band.high) if end is not None]
    places = min(limits.KEY_PLACES, max(map(places_of, ends), default=0))
    type_ = f"decimal({places})" if places else "integer"
    if not places and "limit" in name:
        type_ = "limit"
    if any(map(FIRST_OR_NEXT.fullmatch, phrases)):
        return [Guess("layers", type_, f"each rate applies to its own slice of {name}")]
    band = Guess("band", type_)
    with_gaps = Guess("band with gaps", type_, f"any {name} between the rows is referred")
    next_higher = Guess(
        "next higher", type_, f"any {name} between rows takes the higher, or say `interpolated`"
    )
    closed = [each for each in bands if None not in (each.low, each.high)]
    if has_two_columns or any(each.low != each.high for each in closed):
        return [band, with_gaps]
    if phrases:
        return [band, next_higher]
    if len(closed) < len(bands):
        # Several cells such as `up to 100` and `up to 200` would overlap as bands.
        are_upper_ends = sum(each.low is None for each in bands) > 1
        return [next_higher] if are_upper_ends else [band, with_gaps]
    if not is_all_amounts:
        return []
    doubt = (
        f"only the printed values of {name} are priced. Else say `next higher` or `interpolated`"
    )
    return [Guess("exact", type_, doubt)]
