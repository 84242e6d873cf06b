"""Chooses and names the keys down the side of a table that has been found on a page.

`outline` gives this the table's rows of headings and its *body*, which is the rows below them. The
keys are taken to be the fewest columns from the left that tell the rows apart:

    State | From | To | Description | Factor          FoundKey("state", ("State",))
    TX    | 16   | 24 | youthful    | 1.50      ->    FoundKey("amount", ("From", "To"))
          | 25   |    | adult       | 1.00

`Description` is left for the reader to pass over. A `column` is counted from 0 within the table.
`columns` are those that are not empty, and `figures` those that hold mostly numbers.
"""

import re
from typing import NamedTuple

from rater.manual.tables.headings import joined
from rater.manual.tables.looks import DITTO
from rater.manual.tables.survey.naming import (
    as_name,
    band_name,
    key_name,
    key_word_in,
)
from rater.manual.tables.survey.piece import Remark


class FoundKey(NamedTuple):
    """A key of a table on a page. It has no headings if it runs across, and maybe no name."""

    name: str
    headings: tuple[str, ...] = ()


def lowest_heading(column: int, headings: list[list[str]]) -> str:
    return next((row[column] for row in reversed(headings) if row[column]), "")


def keys_down(
    columns: list[int],
    figures: list[int],
    headings: list[list[str]],
    body: list[list[str]],
    titles: list[Remark],
) -> tuple[list[FoundKey], int]:
    """Return the keys down the side, and how many of `columns` they take."""
    # The last column of figures is what the table gives, so the keys are left of it.
    last = columns.index(figures[-1]) if figures else len(columns) - 1
    candidates = columns[: max(last, 1)]
    keys: list[FoundKey] = []
    taken = 0
    while remaining := candidates[taken:]:
        column = remaining[0]
        band = _band_key(remaining[:2], figures, headings, titles)
        if keys:
            holds_rates = column in figures and any("." in row[column] for row in body)
            has_enough_keys = holds_rates or are_distinct(body, columns[:taken])
            # A pair such as `From | To` is a key even so, unless it follows another such pair.
            follows_band = len(keys[-1].headings) == 2
            if has_enough_keys and (band is None or follows_band):
                break
        key = band or _single_key(column, headings, titles)
        keys.append(key)
        taken += len(key.headings)
    return keys, taken


def _single_key(column: int, headings: list[list[str]], titles: list[Remark]) -> FoundKey:
    """Return the key of one column. If that has no heading, a title may name it."""
    lowest = lowest_heading(column, headings)
    if not lowest:
        return FoundKey(_word_in(titles), ("",))
    # A lowest heading in brackets, such as `(years)`, only explains the one above it.
    upper = headings[0][column] if lowest.startswith("(") else ""
    return FoundKey(key_name(upper or lowest), (lowest,))


def _band_key(
    pair: list[int], figures: list[int], headings: list[list[str]], titles: list[Remark]
) -> FoundKey | None:
    """Return a key if two columns hold the ends of its bands.

    They do if they are headed as `Min Age | Max Age` or `From | To` are, or share one heading.
    """
    if len(pair) < 2:
        return None
    low, high = (lowest_heading(column, headings) for column in pair)
    if low and high in ("", low) and pair[1] in figures:
        return FoundKey(as_name(low), (low, low))
    subject = band_name(low, high)
    if subject is None:
        return None
    top = headings[0][pair[0]]
    upper = top if top != low else ""
    return FoundKey(as_name(subject or upper or _word_in(titles) or "amount"), (low, high))


def are_distinct(body: list[list[str]], columns: list[int]) -> bool:
    """Tell whether some columns tell all the rows apart, with their blanks filled from above."""
    seen = set()
    keys = [""] * len(columns)
    for cells in body:
        for position, column in enumerate(columns):
            if cells[column] and not DITTO.fullmatch(cells[column]):
                keys[position] = cells[column]
        if not any(cells[columns[-1] + 1 :]):
            continue  # It is only a label for the rows below.
        # Several rows may rightly say `next 5,000`.
        if tuple(keys) in seen and not keys[-1].lower().startswith("next "):
            return False
        seen.add(tuple(keys))
    return True


def _word_in(titles: list[Remark]) -> str:
    words = (key_word_in(title.text) for title in reversed(titles))
    return next((as_name(word) for word in words if word), "")


def without_name_across(key: FoundKey) -> FoundKey:
    """Name a key that is headed by both keys, as in `Age / Deductible`, by the first."""
    halves = re.split(r"[/\\]", key.headings[0])
    return key._replace(name=as_name(halves[0])) if len(halves) == 2 else key


def with_whole_heading(key: FoundKey, headings: list[list[str]]) -> FoundKey:
    """Name a key by all of a heading that is wrapped over two rows, as `Class` over `Code` is."""
    if len(headings) != 2 or len(key.headings) != 1 or key.headings[0] not in headings[1]:
        return key
    upper, lower = headings
    column = lower.index(key.headings[0])
    if not lower[column] or upper.count(upper[column]) > 1 or lower[column].startswith("("):
        return key
    whole = joined([upper[column], lower[column]])
    return FoundKey(key_name(whole), (whole,))
