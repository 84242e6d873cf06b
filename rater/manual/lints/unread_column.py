"""Warns of a column of numbers that no formula reads, and that seems to hold keys.

A table may well have figures that a manual does not use. But in these two, the unread column says
which risks a row is for:

    | from   | to     | factor |            | class | rate | code | rate 2 |
    | 0      | 99999  | 1.00   |            | 5403  | 9.87 | 8810 | 0.20   |
    | 100000 | 500000 | 1.10   |            | 5645  | 8.10 | 8742 | 0.35   |

Looked up by `from` alone, the first prices 900,000. The second is a page in two halves, and only
the left half is read.
"""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.tables.cells import Sheet
from rater.manual.tables.table import Table
from rater.reading.numbers import Unreadable, read_number


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the heading of each such column."""
    read: dict[Table, set[int]] = {}
    for index, lookups in manual.indexes.items():
        for lookup in lookups:
            read.setdefault(index.table, set()).add(lookup.column)
    for table, positions in read.items():
        sheet = table.sheets[0]
        if sheet.layout.is_grid:
            continue
        read_columns = {sheet.layout.figure_columns[position] for position in positions}
        for column, name in enumerate(sheet.header.cells):
            if column in read_columns or column in sheet.layout.key_columns:
                continue
            if _holds_upper_ends(table, sheet, column):
                message = (
                    f"The column {name} seems to say where each row ends, but nothing reads it. "
                    f'Give the key both its columns, as in [KEY as "From" to "{name}": band].'
                )
            elif _starts_a_second_half(sheet, column, read_columns):
                message = (
                    f"The column {name} seems to start the second half of the table, but nothing "
                    'reads it. Give each half a range, as in range "A1:B40", "C1:D40".'
                )
            else:
                continue
            yield Problem(f"{message} {confirmation(name)}", sheet.span(sheet.header.line, column))


def _holds_upper_ends(table: Table, sheet: Sheet, column: int) -> bool:
    """Tell whether a column's numbers lie between each row's key and the next row's."""
    return any(
        _ends_the_rows_of(key_column, sheet, column)
        for form, key_column in zip(table.forms, sheet.layout.key_columns, strict=True)
        if not form.is_exact and key_column is not None
    )


def _ends_the_rows_of(key_column: int, sheet: Sheet, column: int) -> bool:
    """Tell whether that is so for one key."""
    keys = {cells[key_column] for _, cells in sheet.rows}
    starts = {text: _number(text, sheet) for text in keys}
    fitting_keys = set()  # A key that is repeated for each class is no further evidence.
    for row, next_row in pairwise(sheet.rows):
        start = starts[row.cells[key_column]]
        next_start = starts[next_row.cells[key_column]]
        # Where the key falls, the rows of another class or state begin.
        if start is None or next_start is None or start >= next_start:
            continue
        end = _number(row.cells[column], sheet)
        if end is None or not start < end <= next_start:
            return False
        fitting_keys.add(start)
    if len(fitting_keys) != 1:
        return len(fitting_keys) > 1
    # One key may fit by chance, so the last row must not tell against it.
    last_cells = sheet.rows[-1].cells
    start = starts[last_cells[key_column]]
    end = _number(last_cells[column], sheet)
    return start is not None and (end is None or end > start)


def _number(text: str, sheet: Sheet) -> Decimal | None:
    try:
        return read_number(text, sheet.style)
    except Unreadable:
        return None


def _starts_a_second_half(sheet: Sheet, column: int, read_columns: set[int]) -> bool:
    """Tell whether the columns from this one on repeat those before it, and none of them is read.

    The first column must be a key, and this one must hold other codes that look just like its own.
    """
    is_halfway = 2 * column == len(sheet.header.cells)
    if not is_halfway or 0 not in sheet.layout.key_columns or max(read_columns) > column:
        return False
    keys = {cells[0] for _, cells in sheet.rows}
    others = [cells[column] for _, cells in sheet.rows if cells[column]]
    are_new_keys = len(set(others) - keys) == len(others)
    return bool(others) and are_new_keys and {*map(_pattern, others)} <= {*map(_pattern, keys)}


def _pattern(code: str) -> str:
    """Return a code with each digit as 9 and each letter as A, so that 8810 is like 5403."""
    digits_masked = "".join("9" if character.isdigit() else character for character in code)
    return "".join("A" if character.isalpha() else character for character in digits_masked)
