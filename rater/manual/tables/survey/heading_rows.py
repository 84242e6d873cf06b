"""Tells how many of the rows at the top of a piece are its headings.

A *piece* is a run of rows on a page, as `pieces` has cut it out. Each row is given as its cells.
A row of figures that was taken for headings would be lost, so numbers count as headings only if
they look like the values of a key.

    >>> count_headings([["Age", "Age", "Factor"], ["From", "To", ""], ["0", "24", "1.5"]])
    2
    >>> has_headings([["Policy fee", "25"], ["Minimum premium", "300"]], above=None)
    False
"""

from itertools import pairwise

from rater.manual.tables.looks import has_digit, is_like_a_figure
from rater.manual.tables.survey.naming import band_name, key_word_in
from rater.manual.tables.survey.phrases import SOME_FIGURE
from rater.manual.tables.survey.rows import (
    are_words_over_figures,
    has_digit_of_its_own,
    is_price,
    is_value,
    may_be_values_across,
)

ROWS_SAMPLED = 6  # below a row, to see which of its columns hold figures
_MOST_HEADING_ROWS = 5


def has_headings(rows: list[list[str]], above: list[list[str]] | None) -> bool:
    """Tell whether a piece starts with headings. `above` is the table that it might continue."""
    first = rows[0]
    below = rows[1 : 1 + ROWS_SAMPLED]
    if above and first in above[:_MOST_HEADING_ROWS]:
        return True
    # `Towing | Included` is a label with its value, though it has no number.
    if len(first) == 2 and SOME_FIGURE.fullmatch(first[1]):
        return False
    if not any(map(is_price, first[1:])) and not is_value(first[0]):
        # Words may also continue a table of words, such as one of counties and their zones.
        is_all_words = above and not any(map(is_price, above[-1][1:]))
        return not is_all_words or len(above or ()) == 1 or bool(key_word_in(first[0]))
    if are_words_over_figures(first, below):
        return True
    if not may_be_values_across(first):
        return False
    if not above:
        return True
    if not below:
        return False
    # The row might head a new table, as `Zone | 250 | 500` does, or be more of the table above, as
    # `Dane | 250 | 500` is. It takes one of these signs to make it headings.
    has_other_keys = has_digit_of_its_own(below[0][0]) and not has_digit(first[0])
    is_blank_corner = not first[0] and bool(below[0][0]) and all(row[0] for row in above[1:])
    is_key_name = not has_digit(first[0]) and bool(key_word_in(first[0]))
    # Whole numbers that stand over decimals are headings.
    has_other_figures = any(
        "." in lower and is_like_a_figure(upper)
        for upper, lower in zip(first[1:], below[0][1:], strict=True)
    )
    return has_other_keys or is_blank_corner or is_key_name or has_other_figures


def is_like_earlier_rows(rows: list[list[str]], earlier: list[list[str]]) -> bool:
    """Tell whether a piece's first row has a plain key, and its prices where earlier rows do.

    After a section's name, `Great Dane | 30 | 40` is such a row, though its numbers rise as the
    values of a key across would.
    """
    first = rows[0]
    if not first[0] or first[0] == earlier[0][0] or key_word_in(first[0]):
        return False
    if len(rows) > 1 and has_digit_of_its_own(rows[1][0]) and not has_digit(first[0]):
        return False
    prices = [is_price(cell) for cell in first[1:]]
    models = earlier[1:][-1:] or rows[1:2]
    return any(prices) and any(prices == list(map(is_price, cells[1:])) for cells in models)


def count_headings(rows: list[list[str]]) -> int:
    """Count the rows of headings at the top of a piece that is known to have one."""
    count = 1
    for upper, lower in pairwise(rows[:_MOST_HEADING_ROWS]):
        if count == len(rows) - 1:
            break
        below = rows[count + 1 : count + 1 + ROWS_SAMPLED]
        if not _is_more_headings(upper, lower, below):
            break
        count += 1
    return count


def _is_more_headings(upper: list[str], lower: list[str], below: list[list[str]]) -> bool:
    """Tell whether the row under a row of headings is headings too. `below` are the next rows."""
    # `| 17 | 1.50` under `From | To | Factor` is a band with no lower end.
    if not lower[0] and is_like_a_figure(lower[1]) and upper[1].lower() == "to":
        return False
    # The first heading is blank here, or is merged down from the row above.
    if lower[0] in ("", upper[0]):
        return not _is_row_without_first_key(upper, lower)
    has_no_price = not any(map(is_price, lower[1:])) and not has_digit(lower[0])
    if has_no_price and are_words_over_figures(lower, below):
        return True  # such as `Code | Prem` under `Class | Min`
    if _spans(upper, lower) and (has_no_price or may_be_values_across(lower)):
        return True  # such as `Limit | 250 | 500` under one heading for both amounts
    return len(lower) > 2 and band_name(lower[0], lower[1]) is not None  # such as `From | To`


def _is_row_without_first_key(upper: list[str], lower: list[str]) -> bool:
    """Tell whether figures under a blank corner are a row, as when a band has no lower end."""
    has_prices = any(map(is_price, lower[1:]))
    return has_prices and all(upper[1:]) and not _spans(upper, lower) and lower[0] != upper[0]


def _spans(upper: list[str], lower: list[str]) -> bool:
    """Tell whether some heading of the upper row stands over two cells of the lower."""
    for column in range(1, len(upper)):
        is_repeated = upper[column - 1] and upper[column] in ("", upper[column - 1])
        if is_repeated and lower[column] and lower[column - 1]:
            return True
    return False
