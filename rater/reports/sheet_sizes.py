"""Estimates how wide a sheet's columns must be, and where text will wrap in them.

Excel measures text only when it shows a file, so `sheet_writer` needs these estimates to set the
widths of columns and the heights of rows. Widths are in Excel's own unit, the width of one digit.

    >>> wrap_lines("Territory 21 is withdrawn.", width=18)
    ['Territory 21 ', 'is withdrawn.']
"""

import textwrap
from itertools import accumulate, zip_longest

from rater.reports.document import Table, lengths

# Letters may be wider than digits, and wider again in a font that stands in for Calibri.
_LETTER_WIDTH = 1.15
_PADDING = 2
_NARROWEST_COLUMN = 10
_WIDEST_COLUMN = 70
_UNWRAPPED_TITLE = 14  # a column is widened for this many characters of its title
_PARAGRAPH_WIDTH = 90


def column_widths(tables: list[Table]) -> list[float]:
    """Return the width of each column of a sheet on which these tables stand one under another.

    If they are narrower than a paragraph, an empty column at the end makes up the difference.
    """
    needs_by_column = zip_longest(*map(_widths_needed, tables), fillvalue=0)
    widths = [max(_NARROWEST_COLUMN, *needs) for needs in needs_by_column]
    if not widths:
        # This makes two columns, as LibreOffice does not shrink a lone column to the page.
        widths.append(_PARAGRAPH_WIDTH / 2)
    if sum(widths) < _PARAGRAPH_WIDTH:
        widths.append(_PARAGRAPH_WIDTH - sum(widths))
    return widths


def _widths_needed(table: Table) -> list[float]:
    """Return the width that each column of one table needs. A long title wraps between words."""
    widths = []
    for longest_cell, column in zip(lengths(table), table.columns, strict=True):
        longest_word = max(map(len, column.title.split(" ")))
        title_length = max(longest_word + 1, min(len(column.title), _UNWRAPPED_TITLE))
        characters = max(longest_cell, title_length)
        widths.append(min(characters * _LETTER_WIDTH + _PADDING, _WIDEST_COLUMN))
    return widths


def paragraph_columns(widths: list[float]) -> int:
    """Return how many of the first columns must be merged to make a cell for a paragraph."""
    # The 1 is slack, as widths that were made to add up to a paragraph's may fall just short.
    columns_short_of_it = sum(edge < _PARAGRAPH_WIDTH - 1 for edge in accumulate(widths))
    return columns_short_of_it + 1


def wrap_lines(text: str, width: float) -> list[str]:
    """Split a text as a cell of that width would wrap it. Joined, the lines are the text again."""
    room = max(int((width - 1) / _LETTER_WIDTH), 1)
    lines = []
    for line in text.splitlines(keepends=True):
        if len(line) <= room:  # as most cells are, and textwrap is slow
            lines.append(line)
        else:
            lines += textwrap.wrap(
                line, room, expand_tabs=False, replace_whitespace=False, drop_whitespace=False
            )
    return lines
