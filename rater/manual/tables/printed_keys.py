"""Rewrites the key cells of a printed table, so that each one says all that its row is for.

A printed page leaves out what a reader can supply. `clauses` calls these functions in this order:

    state | from | to                  state | from
    TX    | 0    | 5 years       ->    TX    | 0 to 5          `fill_down` gives the second TX,
          | 6    |                     TX    | 6 and over      `join_ends` makes one cell of two,
                                                               and `drop_unit` takes `years` off.

A `key` is a position among the table's keys, and a `column` one among the sheet's, both from 0.
"""

from rater.manual.tables.cells import Record, Sheet
from rater.manual.tables.keys.bands import gives_one_end
from rater.manual.tables.keys.units import split_unit
from rater.manual.tables.keys.words import EACH_ADDITIONAL, FIRST_OR_NEXT
from rater.manual.tables.looks import DITTO, has_digit


def fill_down(sheet: Sheet) -> None:
    """Let each blank key cell, or ditto mark, repeat the key above it.

    A ditto mark in any other column repeats the cell above it too, but a blank there stays blank.

    A row that has keys and nothing else is a *label*, if the next row leaves those keys blank. It
    hands them down, and is dropped.
    """
    groups = [
        [column, sheet.upper_ends[key]] if key in sheet.upper_ends else [column]
        for key, column in enumerate(sheet.layout.key_columns)
        if column is not None
    ]
    key_columns = {column for group in groups for column in group}
    rows: list[Record] = []
    printed_above: set[int] = set()  # the columns in which the row above had text of its own
    for row in sheet.rows:
        printed = {column for column, cell in enumerate(row.cells) if cell}
        if rows:
            above = rows[-1]
            if printed_above <= key_columns and printed_above.isdisjoint(printed):
                rows.pop()
            for group in groups:
                _repeat(above, row, group, sheet)
            for column in printed - key_columns:
                if DITTO.fullmatch(row.cells[column]):
                    _repeat(above, row, [column], sheet)
        rows.append(row)
        printed_above = printed
    sheet.rows = rows


def _repeat(above: Record, row: Record, columns: list[int], sheet: Sheet) -> None:
    """Fill one cell of a row, or a band's two. One blank end is open, and is not filled."""
    is_blank = not any(row.cells[column] for column in columns)
    for column in columns:
        if is_blank or DITTO.fullmatch(row.cells[column]):
            row.cells[column] = above.cells[column]
            if (above.line, column) in sheet.confirmed:
                sheet.confirmed.add((row.line, column))


def blank_leading_dittos(sheet: Sheet) -> None:
    """Empty a ditto mark that has nothing above it, so that it is refused and is not a code."""
    for _, cells in sheet.rows[:1]:
        for column, cell in enumerate(cells):
            if DITTO.fullmatch(cell):
                cells[column] = ""


def join_ends(sheet: Sheet) -> None:
    """Write each band that has two columns in the first of them, and empty the second."""
    for key, upper in sheet.upper_ends.items():
        lower = sheet.layout.key_columns[key]
        assert lower is not None
        for _, cells in sheet.rows:
            cells[lower] = band_text(cells[lower], cells[upper])
            cells[upper] = ""


def band_text(low: str, high: str) -> str:
    """Return the band that has these two ends.

    >>> [band_text(*ends) for ends in [("18", "24"), ("65", ""), ("", "17"), ("65", "and over")]]
    ['18 to 24', '65 and over', 'up to 17', '65 and over']
    """
    if low == high:
        return low
    if not high:
        return low if _is_whole_cell(low) else f"{low} and over"
    if not low:
        return high if _is_whole_cell(high) else f"up to {high}"
    # Words in one of the columns, such as `Next` or `and over`, go with the other's amount.
    for phrase in (f"{low} {high}", f"{low} and {high}"):
        if not (has_digit(low) and has_digit(high)) and _is_one_phrase(phrase):
            return phrase
    return f"{low} to {high}"


def _is_whole_cell(text: str) -> bool:
    """Tell whether one column says all by itself, as `65+` and `all other` do."""
    return not has_digit(text) or _is_one_phrase(text) or gives_one_end(split_unit(text).rest)


def _is_one_phrase(text: str) -> bool:
    """Tell whether text is words and one amount, as `over 65` and `next 5,000` are."""
    is_size = EACH_ADDITIONAL.fullmatch(text) or FIRST_OR_NEXT.fullmatch(text)
    return bool(is_size) or gives_one_end(text)


def drop_unit(sheet: Sheet, key: int) -> None:
    """Take the unit off a key's bands, if every one of them has the same, and note it."""
    cells = sheet.key_cells(key)
    # A cell that a `means` clause has reworded need not have it.
    split = {cell.text: split_unit(cell.text) for cell in cells if has_digit(cell.text)}
    units = {
        split[cell.text].unit
        for cell in cells
        if cell.text in split
        and (split[cell.text].unit or not _may_lack_unit(cell.text, cell[:2], sheet))
    }
    if len(units) != 1 or "" in units:
        return
    (sheet.units[key],) = units
    column = sheet.layout.key_columns[key]
    for _, texts in sheet.rows if column is not None else [sheet.row_across(key)]:
        for at in sheet.layout.figure_columns if column is None else [column]:
            if texts[at] in split:
                texts[at] = split[texts[at]].rest


def _may_lack_unit(text: str, place: tuple[int, int], sheet: Sheet) -> bool:
    return place in sheet.confirmed or bool(EACH_ADDITIONAL.fullmatch(text))
