"""Lays the rows of an `override rows` over the table that an earlier edition declared.

With `override rows`, an edition changes or adds some rows of a rate table without restating the
rest, as a company's exception page does to a bureau's table.

An overriding row replaces the row in its slot, which `row_identity` finds from what the keys mean.
A row that finds none is added. It may give only some of the columns, unless it is new.

    the table            override rows        the result
    | 21 | 194 |         | 022 | 160 |        | 21 | 194 |
    | 22 | 150 |         | 23  | 175 |        | 22 | 160 |
                                              | 23 | 175 |

`read.read_table` reads both sets of rows, and calls `apply_override` for each edition in turn.
"""

from msgspec.structs import replace

from rater.errors import listing, suggestion
from rater.language.source import Problems
from rater.manual.editions.layers import Entry
from rater.manual.tables.row_identity import NumberedSlot, meanings, numbered_slots, share_a_code
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table
from rater.manual.values import Value
from rater.reading.words import heading

_RowsBySlot = dict[NumberedSlot, TableRow]


def apply_override(
    table: Table, entry: Entry, columns: list[str], rows: list[TableRow], problems: Problems
) -> None:
    """Change the table in place.

    Args:
        table: The table as the earlier editions left it.
        entry: The `override rows` declaration, which becomes the source of the new figures.
        columns: The headings of the columns of figures that the override gives.
        rows: The overriding rows, with a figure for each of those columns.
        problems: Where errors in the manual are collected.
    """
    positions = _column_positions(table, entry, columns, problems)
    if positions is None:
        return
    existing = dict(zip(numbered_slots(table, table.rows), table.rows, strict=True))
    overriding = _by_slot(table, rows, problems)
    _check_reach(table, existing, overriding, problems)
    exceptions_added = 0
    for slot, row in overriding.items():
        target = existing.get(slot)
        has_new_keys = target is None or meanings(table, target) != meanings(table, row)
        if has_new_keys and len(positions) < len(table.columns):
            problems.add(
                f"The table {table.name} has no row {', '.join(row.keys)}, and a new row "
                f"needs every column: {listing(list(table.columns), last='and')}.",
                row.span(0),
            )
            continue
        if target is None:
            target = _new_row(table, row)
            table.added.append(target)
            if table.first_match and not all(map(table.takes_anything, row.keys)):
                # An exception must come before the rows that it is an exception to.
                table.rows.insert(exceptions_added, target)
                exceptions_added += 1
            else:
                table.rows.append(target)
        if has_new_keys or any(form.rows_are_points for form in table.forms):
            # Points that mean the same may still differ: `over 2500` may now be `over 5000`.
            target.keys = row.keys
            target.sheet = row.sheet
            target.places = row.places
        _take_figures(target, row, positions, entry)


def _column_positions(
    table: Table, entry: Entry, columns: list[str], problems: Problems
) -> list[int] | None:
    """Find the override's columns among the table's, or report one that is not there."""
    headings = [heading(name) for name in table.columns]
    for name in columns:
        if heading(name) not in headings:
            hint = suggestion(name, list(table.columns))
            message = f"The table {table.name} has no column {name}.{hint}"
            problems.add(message, entry.declared.name.span)
            return None
    return [headings.index(heading(name)) for name in columns]


def _by_slot(table: Table, rows: list[TableRow], problems: Problems) -> _RowsBySlot:
    """Return the overriding rows by their slots, and report any that share one."""
    by_slot: _RowsBySlot = {}
    for slot, row in zip(numbered_slots(table, rows), rows, strict=True):
        first = by_slot.setdefault(slot, row)
        if first is not row:
            problems.add("This row is given twice.", row.span(0), ("first here", first.span(0)))
    return by_slot


def _new_row(table: Table, row: TableRow) -> TableRow:
    """Return a row with the overriding row's keys, whose figures are still to be filled in."""
    figures: list[Value | None] = [None] * len(table.columns)
    return replace(row, cells=figures, remarks=(), generation=row.sheet.generation)


def _take_figures(target: TableRow, row: TableRow, positions: list[int], entry: Entry) -> None:
    """Copy an overriding row's figures and remarks into the table's row."""
    target.remarks = row.remarks or target.remarks
    # The rows of one file share one list of sources, so this row needs its own.
    target.sources = list(target.sources)
    origins = list(target.origins)
    for position, figure, origin in zip(positions, row.cells, row.origins, strict=True):
        target.cells[position] = figure
        target.sources[position] = entry.source
        origins[position] = origin._replace(line=row.line)
    target.origins = tuple(origins)


def _check_reach(
    table: Table, existing: _RowsBySlot, overriding: _RowsBySlot, problems: Problems
) -> None:
    """Report an overriding row that replaces less than it seems to.

    That happens in two ways. It may replace only the first of several layers that say `next 5000`.
    Or it may replace the list `CA, NY` after an earlier edition gave `NY` a row of its own.
    """
    exceptions = []
    if table.has_list_key and not table.first_match:
        exceptions = [
            (slot[0], row)
            for slot, row in existing.items()
            if row.generation > 0 and slot not in overriding
        ]
    for (identity, number), row in overriding.items():
        target = existing.get((identity, number))
        if target is None:
            continue
        following = (identity, number + 1)
        if following in existing and following not in overriding:
            message = f"Several rows of {table.name} say {', '.join(row.keys)}."
            problems.add(f"{message} Give them all, in order.", row.span(0))
        for other, exception in exceptions:
            if exception.generation > target.generation and share_a_code(identity, other):
                problems.add(
                    f"An earlier edition gave {', '.join(exception.keys)} a row of its own, which "
                    "this one does not replace. Give that row too.",
                    row.span(0),
                    ("that row", exception.span(0)),
                )
