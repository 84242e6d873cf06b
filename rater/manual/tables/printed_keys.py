"""Rewrites the key cells of a printed table, so that each one says all that its row is for.

A printed page leaves out what a reader can supply. `clauses` calls these functions in this order:

    state | from | to                  state | from
    TX    | 0    | 5 years       ->    TX    | 0 to 5          `fill_down` gives the second TX,
          | 6    |                     TX    | 6 and over      `join_ends` makes one cell of two,
                                                               and `drop_unit` takes `years` off.

A `key` is a position among the table's keys, and a `column` one among the sheet's, both from 0.
"""

from rater.manual.tables.cells import Cell, Record, Sheet
from rater.manual.tables.keys.bands import gives_one_end
from rater.manual.tables.keys.units import split_unit
from rater.manual.tables.keys.words import EACH_ADDITIONAL, FIRST_OR_NEXT
from rater.manual.tables.looks import DITTO, has_digit


def fill_down(sheet: Sheet) -> None:
    """Let each blank key cell, or ditto mark, repeat the key above it.

    A ditto mark in any other column repeats the cell above it too, but a blank there stays blank.

    A row that has keys and nothing else is a *label*, if the next row's keys all stand further
    right. It hands its keys down, and is dropped.
    """
    # A key has one column, or two if it is a band with a column for each end.
    columns_of_each_key = [
        [column, sheet.upper_ends[key]] if key in sheet.upper_ends else [column]
        for key, column in enumerate(sheet.layout.key_columns)
        if column is not None
    ]
    key_columns = {column for columns in columns_of_each_key for column in columns}
    rows: list[Record] = []
    printed_above: set[int] = set()  # the columns in which the row above had text of its own
    for row in sheet.rows:
        printed = {column for column, cell in enumerate(row.cells) if cell}
        if rows:
            above = rows[-1]
            if _is_label(printed_above, printed, key_columns):
                rows.pop()
            for columns in columns_of_each_key:
                _repeat(above, row, columns, sheet)
            for column in printed - key_columns:
                if DITTO.fullmatch(row.cells[column]):
                    _repeat(above, row, [column], sheet)
        rows.append(row)
        printed_above = printed
    sheet.rows = rows


def _is_label(printed: set[int], printed_below: set[int], key_columns: set[int]) -> bool:
    """Tell whether a row is a label, from the columns in which it and the next row have text."""
    if not printed <= key_columns:
        return False
    return all(own < lower for own in printed for lower in printed_below & key_columns)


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
    cells = [cell for cell in sheet.key_cells(key) if has_digit(cell.text)]
    split = {text: split_unit(text) for text in {cell.text for cell in cells}}
    units = {
        split[cell.text].unit  # This is "" for a band that has none.
        for cell in cells
        if split[cell.text].unit or not _may_lack_unit(cell, sheet)
    }
    if len(units) != 1 or "" in units:
        return
    sheet.units[key] = units.pop()
    runs_across = sheet.layout.key_columns[key] is None
    texts_by_line = dict([sheet.row_across(key)] if runs_across else sheet.rows)
    for line, column, text in cells:
        texts_by_line[line][column] = split[text].rest


def _may_lack_unit(cell: Cell, sheet: Sheet) -> bool:
    """Tell whether a `means` clause has reworded a cell, or it says `each additional`."""
    is_reworded = (cell.line, cell.column) in sheet.confirmed
    return is_reworded or bool(EACH_ADDITIONAL.fullmatch(cell.text))
