"""Works out how wide a table's columns want to be, and shares a page's width among them.

Pages and workbooks both lay out their tables with this. A column's `Need` gives the widths that
it could use. `share_width` gives each column its least, and hands out what is left:

    >>> name = Need(least=10, cells=30, title=5)
    >>> rate = Need(least=4, cells=4, title=8)
    >>> share_width([name, rate], 24), share_width([name, rate], 60)
    ([20.0, 4.0], [30.0, 8.0])

Widths are in ems, as in `lettering`, and include a cell's padding. A table's *keys* are its first
columns, which name a row. A table that is too wide for a page is printed in *bands* of columns, and
each band repeats the keys.
"""

from typing import NamedTuple

from msgspec.structs import replace

from rater.reports.document import Cell, Column, Revised, Table, shown, value_and_form
from rater.reports.lettering import Face, text_width, widest_word

PADDING = 1.1  # half an em on each side of a cell, and a little for the rounding of its edges
_UNWRAPPED_TEXT = 11  # a text up to this width is never wrapped
_UNWRAPPED_FORMULA = 20
_READABLE_FORMULA = 38  # about 60 characters
_LONGEST_WHOLE_WORD = 20  # a wider word may be cut
_UNWRAPPED_TITLE = 12  # a column is widened for its title only up to this
_LONGEST_LINE = 55  # a column is never wider, however long its text
_MOST_FOR_KEYS = 0.6  # of the page, so that each band has room for a few other columns


class Need(NamedTuple):
    """The widths that a column could use.

    Attributes:
        least: Below this, a figure or a word would be cut.
        cells: At this width no cell wraps, unless it is a very long text.
        formula: The width that a column of formulas is given before others are widened.
        title: At this width the title does not wrap, unless it is long.
    """

    least: float
    cells: float
    title: float
    formula: float = 0


def face_of(cell: Cell, column: Column, is_total: bool = False) -> Face:
    """Return the face in which a cell is printed."""
    if column.form == "code":
        return "fixed"
    return "bold" if is_total or isinstance(cell, Revised) else "regular"


def printed_text(cell: Cell, column: Column) -> str:
    """Return all of a cell's text. A changed cell is printed as `[old] new`."""
    if isinstance(cell, Revised) and cell.old is not None and cell.new is not None:
        return f"[{shown(cell.old, column)}] {shown(cell.new, column)}"
    return shown(cell, column)


def needs_of(table: Table) -> list[Need]:
    """Measure each column of a table."""
    return [_need(table, position) for position in range(len(table.columns))]


def _need(table: Table, position: int) -> Need:
    column = table.columns[position]
    total_row = table.rows[-1] if table.has_total and table.rows else None
    least = min(widest_word(column.title, "bold"), _LONGEST_WHOLE_WORD)
    widest = 0.0
    for row in table.rows:
        cell = row[position]
        text = printed_text(cell, column)
        face = face_of(cell, column, is_total=row is total_row)
        width = text_width(text, face)
        widest = max(widest, width)
        if width > least:
            least = max(least, min(width, _least_for(cell, column, text, face)))
    title = min(text_width(column.title, "bold"), _UNWRAPPED_TITLE)
    cells = min(widest, _LONGEST_LINE)
    formula = min(widest, _READABLE_FORMULA) if column.form == "code" else 0
    return Need(least + PADDING, cells + PADDING, title + PADDING, formula + PADDING)


def _least_for(cell: Cell, column: Column, text: str, face: Face) -> float:
    """Return the narrowest width to which a cell may be wrapped."""
    if column.form == "code":
        return _UNWRAPPED_FORMULA
    value, _ = value_and_form(cell, column)
    if not isinstance(value, str):
        return _LONGEST_WHOLE_WORD
    return max(_UNWRAPPED_TEXT, min(widest_word(text, face), _LONGEST_WHOLE_WORD))


def share_width(needs: list[Need], page_width: float) -> list[float]:
    """Return each column's width. Spare room goes to formulas, then other cells, then titles."""
    widths = [need.least for need in needs]
    widths = _widened(widths, [need.formula for need in needs], page_width)
    widths = _widened(widths, [need.cells for need in needs], page_width)
    return _widened(widths, [need.title for need in needs], page_width)


def _widened(widths: list[float], wanted: list[float], page_width: float) -> list[float]:
    """Give every column the same share of what it lacks, as far as the page allows."""
    lacks = [max(want - width, 0) for width, want in zip(widths, wanted, strict=True)]
    spare = max(page_width - sum(widths), 0)
    share = min(spare / sum(lacks), 1.0) if any(lacks) else 0.0
    return [width + share * lack for width, lack in zip(widths, lacks, strict=True)]


def with_keys_to_repeat(
    table: Table, needs: list[Need], page_width: float
) -> tuple[Table, list[Need]]:
    """Return the table with keys that its bands can repeat, and its columns' needs.

    A table that fits the page is left alone. Otherwise one without keys takes its first column for
    a key. One whose keys would fill the page gets a new key, which numbers its rows.
    """
    if sum(need.least for need in needs) <= page_width:
        return table, needs
    key_count = max(table.keys, 1)
    if sum(need.least for need in needs[:key_count]) <= _MOST_FOR_KEYS * page_width:
        return replace(table, keys=key_count), needs
    rows: list[list[Cell]] = [[str(number), *row] for number, row in enumerate(table.rows, 1)]
    chart = table.chart._replace(column=table.chart.column + 1) if table.chart else None
    columns = [Column("Line"), *table.columns]
    numbered = replace(table, columns=columns, rows=rows, keys=1, chart=chart)
    return numbered, [_need(numbered, 0), *needs]


def bands(widths: list[float], key_count: int, page_width: float) -> list[list[int]]:
    """Return the positions of each band's columns, starting with the keys.

    There are as few bands as will fit, and they are about equally wide:

    >>> bands([10] * 7, key_count=1, page_width=60)
    [[0, 1, 2, 3], [0, 4, 5, 6]]
    """
    fullest = _fill_bands(widths, key_count, page_width)
    if len(fullest) == 1:
        return fullest
    # Filling each page could leave one column alone on the last, so narrower pages are tried.
    for narrower in range(int(page_width / 2), int(page_width)):
        evener = _fill_bands(widths, key_count, narrower)
        if len(evener) == len(fullest):
            return evener
    return fullest


def _fill_bands(widths: list[float], key_count: int, page_width: float) -> list[list[int]]:
    """Give each band the keys and as many other columns as fit, which is at least one."""
    filled = [list(range(key_count))]
    used = sum(widths[:key_count])
    for position in range(key_count, len(widths)):
        if len(filled[-1]) > key_count and used + widths[position] > page_width:
            filled.append(list(range(key_count)))
            used = sum(widths[:key_count])
        filled[-1].append(position)
        used += widths[position]
    return filled
