"""Pairs a table's rows with those of an earlier edition, as the lines of a rate page.

`tables` calls `lines_of` with the two versions of a table, and `layout` then arranges the lines as
a grid or a long table. A *line* is a row of either version, with a mark on each cell that differs:

    old            new            lines
    01 | 0.450     1 | 0.475      1     Revised(new=0.475, old=0.450)
    02 | 0.510     3 | 0.700      02    withdrawn, so each cell is Revised(new=None, old=...)
                                  3     new, so each cell is Revised(new=..., old=None)

Rows are paired by their *slots*. A key cell's slot is what it matches, however it is spelt, so `01`
pairs with `1`. A table has only one `each additional` row, so those pair whatever their amounts.

A key's *form* is the way that it matches, such as `band`. Under the form `layers`, each row prices
one slice of an amount, such as its `first 10` or `next 10`. The *printed* table is the new version,
or the old one if the table is withdrawn. An argument named `key` is a position among its keys.
"""

import re
from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from rater.manual.derived.canonical import RowIdentity
from rater.manual.tables.keys.form import KeyForm
from rater.manual.tables.keys.layers import Sized
from rater.manual.tables.row_identity import NumberedSlot, meanings, numbered_slots, rows_in_force
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import GRID_COLUMN, Table
from rater.manual.values import Source, show
from rater.pages.marks import marked
from rater.pages.order import printing_ranks
from rater.reading.words import heading
from rater.reports.document import Cell, Figure, Plain, Revised

_NO_PRICE = "refer"
# What may differ between two spellings of one amount, as in `$5,000` and `5000`.
_AMOUNT_PUNCTUATION = re.compile(r"[\s$,]")


class Line(NamedTuple):
    """One row of a table as it is printed, with its marks.

    Attributes:
        slots: The slot of each key.
        keys: The cell for each key.
        figures: The cell for each of `Lines.columns`.
        remarks: The cells of any columns of text, such as a description, by their headings.
        sources: The source of each figure that an `override rows` gave, by its column's position.
        order: The row's number, which is printed only if the order of the rows matters.
    """

    slots: tuple[object, ...]
    keys: list[Cell]
    figures: list[Cell]
    remarks: dict[str, Cell]
    sources: dict[int, Source]
    order: Cell


class Lines(NamedTuple):
    """All the lines of a table, in printing order.

    Attributes:
        columns: The name of each column of figures. Those that were withdrawn come last.
        lines: The lines.
        is_ordered: Whether a row's meaning depends on the rows before it. That is so in a
            `first match` table, and for layers such as `first 10` and `next 10`.
    """

    columns: list[str]
    lines: list[Line]
    is_ordered: bool


class _ColumnPair(NamedTuple):
    """A column's position in each version of a table, or None in a version that lacks it."""

    new: int | None
    old: int | None


class _Version:
    """One edition's version of a table. If the edition lacks the table, it has no rows.

    Attributes:
        rows: Each row, by its *identity*: its slots, in the order of the printed table's keys, and
            a count from 1. The count tells apart rows with the same slots: the second `next 10`
            has 2. The rows in `to_split`, which list several codes, become a row for each code.
        row_numbers: Each row's position, counted from 1.
        key_positions: Where each key of the printed table is among this version's keys.
        is_percent: For each column, whether it is printed as percentages.
    """

    def __init__(self, table: Table | None, printed: Table, to_split: set[RowIdentity]) -> None:
        self.rows: dict[NumberedSlot, TableRow] = {}
        self.row_numbers: dict[NumberedSlot, int] = {}
        self.key_positions: list[int] = []
        self.is_percent: list[bool] = []
        if table is None:
            return
        key_names = [heading(key) for key in table.keys]
        self.key_positions = [key_names.index(heading(key)) for key in printed.keys]
        self.is_percent = [_is_written_in_percent(table, column) for column in table.columns]
        rows = _rows_to_print(table, to_split)
        counts = Counter[object]()
        for (own_slots, _), row in zip(numbered_slots(table, rows), rows, strict=True):
            slots = tuple(own_slots[position] for position in self.key_positions)
            counts[slots] += 1  # Several layers may have one size, and all are printed.
            self.rows[slots, counts[slots]] = row
        self.row_numbers = {identity: number for number, identity in enumerate(self.rows, 1)}

    def key(self, row: TableRow | None, key: int) -> str | None:
        """Return a row's cell for a key of the printed table, or None if there is no row."""
        return row.keys[self.key_positions[key]] if row else None

    def figure(self, row: TableRow | None, column: int | None) -> Plain:
        """Return a figure as it is printed, or None if its row or its column is absent."""
        if row is None or column is None:
            return None
        value = row.cells[column]
        if isinstance(value, Decimal):
            return Figure(value, "rate") if self.is_percent[column] else value
        return _NO_PRICE if value is None else show(value)


def lines_of(new: Table | None, old: Table | None) -> Lines:
    """Pair the rows of two versions of a table, whose keys have the same names.

    Pass None for an edition that lacks the table, but not for both. A table that is paired with
    itself gets no marks. The lines keep the manual's order, unless rows were added by an
    `override rows` or withdrawn. Then they are sorted, if their order has no meaning.
    """
    printed = new or old
    assert printed
    # A list such as `CA, NY` that either version splits is split in both, so that the rows pair.
    to_split: set[RowIdentity] = set()
    for table in {new, old}:
        if table:
            to_split |= _rows_sharing_a_code(table)
    new_version = _Version(new, printed, to_split)
    old_version = new_version if old is new else _Version(old, printed, to_split)
    columns = _paired_columns(new, old)
    lines = _paired_rows(new_version, old_version, printed, list(columns.values()))

    has_sized_layers = any(isinstance(slot, Sized) for line in lines for slot in line.slots)
    is_ordered = printed.first_match or has_sized_layers
    # Withdrawn rows, and those that an `override rows` added, are at the end until they are sorted.
    is_partly_withdrawn = len(lines) > len(new_version.rows) > 0
    if not is_ordered and (printed.added or is_partly_withdrawn):
        _sort(lines, printed)
    return Lines(list(columns), lines, is_ordered)


def _paired_rows(
    new: _Version, old: _Version, printed: Table, columns: list[_ColumnPair]
) -> list[Line]:
    """Return a line for each row of the new version, and then for each withdrawn row.

    `marked(new, old)` gives the plain new value if the two are equal, and otherwise a `Revised`.
    """
    kept_in_new_order = [identity for identity in new.rows if identity in old.rows]
    kept_in_old_order = [identity for identity in old.rows if identity in new.rows]
    is_reordered = kept_in_new_order != kept_in_old_order
    lines = []
    for identity in new.rows | old.rows:
        new_row = new.rows.get(identity)
        old_row = old.rows.get(identity)
        keys = [
            _marked_key(new.key(new_row, key), old.key(old_row, key), form)
            for key, form in enumerate(printed.forms)
        ]
        figures = [
            marked(new.figure(new_row, column.new), old.figure(old_row, column.old))
            for column in columns
        ]
        if new_row and old_row and not is_reordered:
            # A number is not marked merely because rows above it came or went.
            order: Cell = new.row_numbers[identity]
        else:
            order = marked(new.row_numbers.get(identity), old.row_numbers.get(identity))
        remarks = _marked_remarks(new_row, old_row)
        sources = _amended_sources(new_row, printed) if new_row else {}
        slots, _ = identity
        lines.append(
            Line(
                slots=slots,
                keys=keys,
                figures=figures,
                remarks=remarks,
                sources=sources,
                order=order,
            )
        )
    return lines


def _paired_columns(new: Table | None, old: Table | None) -> dict[str, _ColumnPair]:
    """Pair the columns of figures by their names. A table's only column may change its name."""
    new_names = list(new.columns) if new else []
    old_names = list(old.columns) if old else []
    if len(new_names) == len(old_names) == 1:
        return {new_names[0]: _ColumnPair(new=0, old=0)}
    unpaired = {heading(name): position for position, name in enumerate(old_names)}
    pairs = {}
    for position, name in enumerate(new_names):
        pairs[name] = _ColumnPair(new=position, old=unpaired.pop(heading(name), None))
    for position in unpaired.values():
        pairs[old_names[position]] = _ColumnPair(new=None, old=position)
    return pairs


def _marked_key(new: str | None, old: str | None, form: KeyForm) -> Cell:
    """Return a key's cell. It is marked if its row is new or withdrawn, or if its amount changed.

    The amount changes when `each additional 5000` becomes `each additional 10000`. Only a form
    with `rows_can_move` pairs rows of different amounts. Under any other, two texts that differ,
    such as `01` and `1`, are spellings of one value and get no mark.
    """
    if new is None or old is None:
        return Revised(new, old)
    if form.rows_can_move and _bare_amount(new) != _bare_amount(old):
        return Revised(new, old)
    return new


def _bare_amount(text: str) -> str:
    return _AMOUNT_PUNCTUATION.sub("", text.lower())


def _marked_remarks(new_row: TableRow | None, old_row: TableRow | None) -> dict[str, Cell]:
    """Return a row's cells of text, by their headings. An empty cell counts as absent."""
    new_texts = dict(new_row.remarks) if new_row else {}
    old_texts = dict(old_row.remarks) if old_row else {}
    return {
        name: marked(new_texts.get(name) or None, old_texts.get(name) or None)
        for name in new_texts | old_texts
    }


def _amended_sources(row: TableRow, table: Table) -> dict[int, Source]:
    """Return the sources of a row's figures that are not the table's own, by column."""
    return {column: source for column, source in enumerate(row.sources) if source != table.source}


def _is_written_in_percent(table: Table, column: str) -> bool:
    """Tell whether the table's own file writes some figure of the column with a percent sign."""
    sheet = table.sheets[0]
    position = sheet.column(column)
    if position is None:
        if column != GRID_COLUMN:
            return False
        position = -1  # A grid's figures are under many headings. The last stands for them all.
    return any(row.cells[position].endswith("%") for row in sheet.rows)


def _sort(lines: list[Line], table: Table) -> None:
    """Put the rows that later editions added or withdrew in their places among the others."""
    # The table's *own* rows, which no `override rows` added, show which way its numbers run.
    own_count = len(table.rows) - len(table.added)
    ranks_by_key = [
        printing_ranks([line.slots[key] for line in lines], own_count)
        for key in range(len(table.keys))
    ]

    def ranks_of(line: Line) -> list[int]:
        return [ranks[slot] for ranks, slot in zip(ranks_by_key, line.slots, strict=True)]

    lines.sort(key=ranks_of)


# The rest is about rows that list several codes. If a table has a row for `CA, NY`, and a later
# edition gives `NY` a row of its own, the first row's figure does not hold for NY. It is then
# printed as a row for CA alone. `rows_in_force` splits a list into a row for each code, and those
# rows share the very `cells` of the list's row, so `id(row.cells)` leads back to it.


def _rows_sharing_a_code(table: Table) -> set[RowIdentity]:
    """Find the rows that list a code which a later edition prices anew, and that edition's rows."""
    if table.first_match or not table.has_list_key or not table.added:
        return set()
    rows_by_code = list(rows_in_force(table))
    counts = Counter(codes for codes, _ in rows_by_code)
    sharing = {id(row.cells) for codes, row in rows_by_code if counts[codes] > 1}
    return {_identity(table, row) for row in table.rows if id(row.cells) in sharing}


def _rows_to_print(table: Table, to_split: set[RowIdentity]) -> list[TableRow]:
    """Return the table's rows, with each of `to_split` as a row for each code it still prices."""
    if not to_split or table.first_match:
        return table.rows
    # Where a code has two rows, the dict keeps the later one, which is in force.
    parts: dict[int, list[TableRow]] = {}
    for row in dict(rows_in_force(table)).values():
        parts.setdefault(id(row.cells), []).append(row)
    rows = []
    for row in table.rows:
        if _identity(table, row) in to_split:
            rows += parts.get(id(row.cells), [])
        else:
            rows.append(row)
    return rows


def _identity(table: Table, row: TableRow) -> RowIdentity:
    """Return what finds the same row, with its lists whole, in either version of the table."""
    return frozenset(zip(map(heading, table.keys), meanings(table, row), strict=True))
