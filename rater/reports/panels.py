"""Cuts a table to fit the printed page, which would otherwise lose its right-hand columns.

The template `booklet.html` prints each table as the *panels* that this module cuts it into. A wide
table becomes several, each of which repeats the *keys*, the first columns that name a row. A table
longer than two pages becomes panels of a page's height, and narrow panels stand side by side. That
also helps on screen, as a browser lays out only those panels that are in view.

Here 200 narrow rows become four panels side by side, and a fifth under them:

    >>> from rater.reports.document import Column
    >>> rows = [[str(age), 100] for age in range(200)]
    >>> table = Table("", [Column("Age"), Column("Rate", "number")], rows, keys=1)
    >>> [[len(panel.rows) for panel in abreast] for abreast in panels(table)]
    [[45, 45, 45, 45], [20]]
"""

from collections.abc import Iterator

from msgspec.structs import replace

from rater.reports.document import WORDS, Table, lengths

# Widths are in characters, of the type that booklet.html prints in.
_PAGE_WIDTH = 114
_PADDING = 2  # of a column, and between two panels
_WRAPPED_WIDTH = 24  # what is allowed for longer text, which can wrap
_PANEL_ROWS = 45
_MOST_UNCUT_ROWS = 2 * _PANEL_ROWS
_MOST_ABREAST = 4


def panels(table: Table) -> Iterator[list[Table]]:
    """Yield the panels of a table in reading order. Those in one list stand side by side."""
    widths = _column_widths(table)
    for positions in _columns_by_page(widths, table.keys):
        part = replace(
            table,
            columns=[table.columns[position] for position in positions],
            rows=[[row[position] for position in positions] for row in table.rows],
        )
        if len(part.rows) <= _MOST_UNCUT_ROWS:
            yield [part]
        else:
            panel_width = sum(widths[position] for position in positions) + _PADDING
            yield from _cut_by_rows(part, panel_width)


def _column_widths(table: Table) -> list[int]:
    """Return the width that each column needs for its cells and the longest word of its title."""
    widths = []
    for cell_width, column in zip(lengths(table), table.columns, strict=True):
        if column.form in WORDS:  # text can wrap, but a figure cannot
            cell_width = min(cell_width, _WRAPPED_WIDTH)
        longest_word = max(map(len, column.title.split(" ")))
        title_width = min(longest_word, _WRAPPED_WIDTH)
        widths.append(max(cell_width, title_width) + _PADDING)
    return widths


def _columns_by_page(widths: list[int], key_count: int) -> Iterator[list[int]]:
    """Yield the positions of the columns for each page: the keys, and as many others as fit.

    A page takes at least one other column, however wide it is.
    """
    on_page = list(range(key_count))
    for position in range(key_count, len(widths)):
        width_used = sum(widths[taken] for taken in on_page)
        if len(on_page) > key_count and width_used + widths[position] > _PAGE_WIDTH:
            yield on_page
            on_page = list(range(key_count))
        on_page.append(position)
    yield on_page


def _cut_by_rows(table: Table, panel_width: int) -> Iterator[list[Table]]:
    """Cut a long table into panels of a page's height, and yield those that share each page."""
    cut = [
        replace(table, rows=table.rows[start : start + _PANEL_ROWS])
        for start in range(0, len(table.rows), _PANEL_ROWS)
    ]
    abreast = max(1, min(_PAGE_WIDTH // panel_width, _MOST_ABREAST))
    for first in range(0, len(cut), abreast):
        yield cut[first : first + abreast]
