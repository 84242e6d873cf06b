"""Reads a table's declaration and its file into a `Table`.

The resolver calls `read_table` the first time that a formula names the table. A *long* table has a
column for each key. A *grid* has one key across the top, and is unfolded into the same rows:

    table factor[age: band, walls across]       keys                 figures
    | age  | frame | masonry |                  ("0-19", "frame")    [1.00]
    | 0-19 | 1.00  | 0.90    |                  ("0-19", "masonry")  [0.90]

Figures are parsed here. Keys stay as text, because only a lookup says what type they have. Any
`override rows` of later editions are read in the same way, and applied by `overrides`.

A *figure* is a cell that a lookup returns. It is a number, unless the declaration has a clause such
as `gives class: code`. An `Entry` is a declaration with its edition, and `entry.inherited` is the
one that it overrides. A `Sheet` is a file's cells as text. Its lines count from 1, and its columns
from 0.

Errors are added to `problems`, not raised. A function returns None only if there is nothing to go
on with. A bad figure is reported and read as "no price", so that the other cells are checked too.
"""

import re
from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from rater import limits
from rater.errors import listing, suggestion
from rater.language import syntax
from rater.language.source import Problems, Span
from rater.manual.editions.layers import Entry
from rater.manual.tables.cells import Layout, Sheet
from rater.manual.tables.keys.form import key_form
from rater.manual.tables.means import apply_means
from rater.manual.tables.overrides import apply_override
from rater.manual.tables.rows import TableRow
from rater.manual.tables.sheet import read_sheet
from rater.manual.tables.table import GRID_COLUMN, Table
from rater.manual.values import Code, Kind, Type, Value, read_value
from rater.reading.numbers import Unreadable, places_of
from rater.reading.words import heading

# A cell that refers the risk: `refer`, `refer to company`, `n/a` or a dash.
NO_PRICE = re.compile(r"refer( to .*)?|n/a|[-–—]", re.IGNORECASE)
# A cell that was surely meant as a figure, even if it is damaged, as `1.2O` or `$40*` is.
_LIKE_A_FIGURE = re.compile(
    r"[-+(−$€£ ]*[.,]?\d[\d.,' ]*(e[-+]?\d+|\S{0,3})|refer( to .*)?|n/a", re.IGNORECASE
)
# What `gives` may declare a column to hold.
_KINDS: dict[str, Kind] = {"code": "code", "limit": "limit", "yes_no": "yes_no", "date": "date"}
# `gives code`, with no column's name, declares them all.
_EVERY_COLUMN = ""


class _FileRows(NamedTuple):
    """The rows of one file, and the kind of value in each of its columns of figures."""

    kinds: dict[str, Kind]
    rows: list[TableRow]


def read_table(
    entry: Entry, problems: Problems, key_types: tuple[Type, ...] | None = None
) -> Table | None:
    """Read a table with all its overrides, or return None if errors leave nothing to work with.

    Args:
        entry: The newest edition's declaration, which leads back to those that it overrides.
        problems: Where errors in the manual are collected.
        key_types: The types that the table is looked up by, if they are known. They decide which
            row an overriding row replaces. Otherwise they are guessed from the cells.
    """
    overrides = []
    while isinstance(entry.declared, syntax.Rows) and entry.inherited:
        overrides.append(entry)
        entry = entry.inherited
    declared = entry.declared
    assert isinstance(declared, syntax.Table)
    problems_before = len(problems)
    _check_declaration(declared, problems)
    if len(problems) > problems_before:
        return None
    file_rows = _read_rows(entry, declared, problems)
    if file_rows is None:
        return None
    kinds, rows = file_rows
    table = Table(
        name=entry.name,
        keys=tuple(key.name.text for key in declared.keys),
        forms=tuple(key_form(key.form) for key in declared.keys),
        columns={name: Type(kind) for name, kind in kinds.items()},
        rows=rows,
        source=entry.source,
        sheets=[rows[0].sheet] if rows else [],
        first_match=declared.first_match,
    )
    table.key_types = key_types or table.apparent_key_types()
    for override in reversed(overrides):
        _override(table, override, declared, problems)
    _measure_columns(table, declared.name.span, problems)
    # A row that was dropped for an error must not also be reported as a gap between bands.
    table.is_complete = len(problems) == problems_before
    return table


def amended(table: Table, entry: Entry, problems: Problems) -> Table:
    """Return a copy of a table that is already read, with one more `override rows` applied."""
    declarations = (earlier.declared for earlier in entry.history())
    declared = next(found for found in declarations if isinstance(found, syntax.Table))
    copy = table.copy()
    _override(copy, entry, declared, problems)
    _measure_columns(copy, entry.declared.name.span, problems)
    return copy


def _override(table: Table, entry: Entry, declared: syntax.Table, problems: Problems) -> None:
    """Read the rows of one `override rows`, and apply them to the table."""
    if file_rows := _read_rows(entry, declared, problems):
        apply_override(table, entry, list(file_rows.kinds), file_rows.rows, problems)


def _check_declaration(declared: syntax.Table, problems: Problems) -> None:
    """Report what is wrong with a table's declaration, before any file is read."""
    keys = declared.keys
    across = [key for key in keys if key.across]
    for key in across[1:]:
        problems.add("Only one key can run across the top.", key.name.span)
    interpolated = [key for key in keys if key_form(key.form).interpolates]
    for key in interpolated[limits.INTERPOLATED_KEYS :]:
        problems.add(f"At most {limits.INTERPOLATED_KEYS} keys are interpolated.", key.name.span)
    blending = [key for key in keys if key_form(key.form).always_blends]
    if len(blending) > 1 and any(key_form(key.form).adds_layers for key in blending):
        message = "Beside layers, no other key is layers or interpolated."
        problems.add(message, blending[1].name.span)
    headings_seen = set()
    for key in keys:
        if declared.first_match and not key_form(key.form).suits_first_match:
            message = "In a `first match` table a key is exact, a list or a band."
            problems.add(message, key.name.span)
        if heading(key.name.text) in headings_seen:
            problems.add(f"The key {key.name.text} is named twice.", key.name.span)
        headings_seen.add(heading(key.name.text))
    for _, kind in declared.columns:
        if kind.text not in _KINDS:
            message = f"A column holds numbers, unless it gives {listing(list(_KINDS))}."
            problems.add(message, kind.span)


def _read_rows(entry: Entry, declared: syntax.Table, problems: Problems) -> _FileRows | None:
    """Read the file of `entry`, which is the table `declared` itself or an override of it."""
    assert isinstance(entry.declared, syntax.Table | syntax.Rows)
    key_headings = [key.name.text for key in declared.keys if not key.across]
    sheet = read_sheet(entry.declared.cells, entry.layer.folder, key_headings, problems)
    if sheet is None:
        return None
    # Clauses such as `"No Charge" means 0` rewrite cells, so they come before any is judged.
    apply_means(entry, declared, sheet, problems)
    layout = _find_layout(declared, sheet)
    if layout is None:
        problems.add(
            f"The table {entry.name} needs a column for each key "
            f"({listing(key_headings, last='and')}) and at least one of figures. "
            f"Its headings are {listing(sheet.header.cells, last='and')}.",
            sheet.span(sheet.header.line),
        )
        return None
    kinds = _column_kinds(declared, sheet, layout, problems)
    if kinds is None:
        return None
    if entry.declared is declared:  # An override may leave columns out.
        _check_declared_columns(declared, list(kinds), problems)
    sheet.layout = layout
    return _FileRows(kinds, _unfold(entry, sheet, layout, list(kinds.values()), problems))


def _find_layout(declared: syntax.Table, sheet: Sheet) -> Layout | None:
    """Sort a file's columns into keys, figures and text.

    Return None if it lacks a key's column, or has no other column.
    """
    key_columns: list[int | None] = []
    for key in declared.keys:
        column = None if key.across else sheet.column(key.name.text)
        if column is None and not key.across:
            return None
        key_columns.append(column)
    others = [column for column in range(len(sheet.header.cells)) if column not in key_columns]
    if not others:
        return None
    text_columns = _text_columns(declared, sheet, others)
    figure_columns = [column for column in others if column not in text_columns]
    return Layout(key_columns, figure_columns, text_columns)


def _declared_kinds(declared: syntax.Table) -> dict[str, Kind]:
    """Return the kinds that `gives` declares, by the heading of each column."""
    return {
        heading(name.text) if name else _EVERY_COLUMN: _KINDS[kind.text]
        for name, kind in declared.columns
    }


def _text_columns(declared: syntax.Table, sheet: Sheet, columns: list[int]) -> list[int]:
    """Find the descriptions and footnotes among the columns that are not keys.

    In a long table, such a column is not declared with `gives`, and has more words and blanks than
    figures. In a grid it has some word and no figure, and the table has no `gives` at all. Dashes
    count for neither side. If every column looks like text, none is taken for text, so that the
    bad cells are reported.
    """
    kinds = _declared_kinds(declared)
    if len(columns) == 1 or _EVERY_COLUMN in kinds:
        return []
    text_columns = []
    for column in columns:
        cells = Counter(row.cells[column] for row in sheet.rows)
        figures = sum(count for text, count in cells.items() if _LIKE_A_FIGURE.fullmatch(text))
        dashes = sum(cells[dash] for dash in "-–—")
        words_and_blanks = cells.total() - figures - dashes
        if declared.across is not None:
            is_text = not kinds and figures == 0 and words_and_blanks > cells[""]
        else:
            is_declared = heading(sheet.header.cells[column]) in kinds
            is_text = not is_declared and words_and_blanks > figures
        if is_text:
            text_columns.append(column)
    return text_columns if len(text_columns) < len(columns) else []


def _column_kinds(
    declared: syntax.Table, sheet: Sheet, layout: Layout, problems: Problems
) -> dict[str, Kind] | None:
    """Return the kind of value in each column of figures, or None if two share a heading."""
    names = []
    if layout.is_grid:
        names.append(GRID_COLUMN)
    else:
        for column in layout.figure_columns:
            name = sheet.header.cells[column]
            if sheet.column(name) != column:
                span = sheet.span(sheet.header.line, column)
                problems.add(f"Two columns are headed {name}.", span)
                return None
            names.append(name)
    kinds = _declared_kinds(declared)
    default = kinds.get(_EVERY_COLUMN, "number")
    return {name: kinds.get(heading(name), default) for name in names}


def _check_declared_columns(declared: syntax.Table, names: list[str], problems: Problems) -> None:
    """Report a column that `gives` names and the file lacks."""
    headings = {heading(name) for name in names}
    for word, _ in declared.columns:
        if word and heading(word.text) not in headings:
            hint = suggestion(word.text, names)
            problems.add(f"There is no column {word.text}.{hint}", word.span)


def _unfold(
    entry: Entry, sheet: Sheet, layout: Layout, kinds: list[Kind], problems: Problems
) -> list[TableRow]:
    """Make one row of each line of a long table, or one row of each figure of a grid.

    `kinds` has the kind of each figure of a row. A row's `places` are the line and column of each
    of its key cells, for messages. Its `remarks` are its cells of text, with their headings.
    """
    header = sheet.header
    if layout.is_grid:
        columns_of_each_row = [[column] for column in layout.figure_columns]
    else:
        columns_of_each_row = [layout.figure_columns]
    reader = _FigureReader(sheet, problems)
    sources = [entry.source] * len(kinds)
    rows = []
    for line, cells in sheet.rows:
        remarks = tuple([(header.cells[column], cells[column]) for column in layout.text_columns])
        for columns in columns_of_each_row:
            keys = []
            places = []
            for key_column in layout.key_columns:
                if key_column is None:  # This key's cell is the heading above the figure.
                    keys.append(header.cells[columns[0]])
                    places.append((header.line, columns[0]))
                else:
                    keys.append(cells[key_column])
                    places.append((line, key_column))
            figures = [
                reader.read(cells[column], kind, line, column)
                for column, kind in zip(columns, kinds, strict=True)
            ]
            rows.append(TableRow(tuple(keys), figures, sources, sheet, tuple(places), remarks))
    return rows


class _FigureReader:
    """A parser of one file's figures, which reads each different text only once."""

    def __init__(self, sheet: Sheet, problems: Problems) -> None:
        self._sheet = sheet
        self._problems = problems
        self._parsed: dict[tuple[str, Kind], Value | None] = {}

    def read(self, text: str, kind: Kind, line: int, column: int) -> Value | None:
        """Return a cell's value. It is None if the cell has no price, or is reported as bad."""
        if (text, kind) not in self._parsed:
            try:
                self._parsed[text, kind] = self._parse(text, kind)
            except Unreadable as error:
                cause = str(error) or (
                    f"is not {Type(kind)}. Write refer where the manual has no price; "
                    "a column of text is declared with `gives column: code`"
                )
                subject = repr(text[:80]) if text else "This cell"
                self._problems.add(f"{subject} {cause}.", self._sheet.span(line, column))
                return None
        return self._parsed[text, kind]

    def _parse(self, text: str, kind: Kind) -> Value | None:
        if not text:
            raise Unreadable("is empty. Write refer or n/a where the manual has no price")
        if NO_PRICE.fullmatch(text):
            return None
        return read_value(text, kind, self._sheet.style)


def _measure_columns(table: Table, span: Span, problems: Problems) -> None:
    """Complete each column's type from its cells, with its decimal places or its codes."""
    for position, (name, type_) in enumerate(table.columns.items()):
        cells = [row.cells[position] for row in table.rows]
        if type_.kind == "code":
            codes = frozenset(cell for cell in cells if isinstance(cell, Code))
            table.columns[name] = Type("code", codes=codes)
        elif type_.kind == "number":
            # `_FigureReader` gives equal texts one object, so this measures each of them once.
            # A set would not do, as it takes 1.0 for 1.00.
            numbers = {id(cell): cell for cell in cells if isinstance(cell, Decimal)}.values()
            places = max(map(places_of, numbers), default=0)
            table.columns[name] = Type("number", places)
            largest = max(numbers, key=Decimal.copy_abs, default=Decimal(0))
            if largest and largest.adjusted() + 1 + places > limits.INPUT_DIGITS:
                problems.add(
                    f"The column {name} holds {largest:f} and figures with {places} decimal "
                    f"places: together that is more than {limits.INPUT_DIGITS} digits. "
                    "Round its figures.",
                    span,
                )
