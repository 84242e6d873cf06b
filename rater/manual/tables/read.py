"""Reads a table's declaration and its file into a `Table`.

The resolver calls `read_table` the first time that a formula names the table. `clauses` gives the
printed cells as sheets, one for each *panel*, which is a `range` of the file. `unfold` makes rows
of them. Any `override rows` of later editions are read in the same way, and applied by `overrides`.

A *long* table has a column for each key. A *grid* has keys across the top, so its figures have no
heading of their own, and are one column.

A *figure* is a cell that a lookup returns. It is a number, unless the declaration has a clause such
as `gives class: code`. An `Entry` is a declaration with its edition, and `entry.inherited` is the
one that it overrides. A `Sheet` is a file's cells as text. Its lines count from 1, and its columns
from 0.

Errors are added to `problems`, not raised. A function returns None only if there is nothing to go
on with. A bad figure is reported and read as "no price", so that the other cells are checked too.
"""

from decimal import Decimal
from typing import NamedTuple

from rater import limits
from rater.errors import listing, suggestion
from rater.language import syntax
from rater.language.source import Problems, Span
from rater.manual.editions.layers import Entry
from rater.manual.tables.cells import Sheet
from rater.manual.tables.clauses import printed_sheets
from rater.manual.tables.keys.form import key_form
from rater.manual.tables.overrides import apply_override
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import GRID_COLUMN, Table
from rater.manual.tables.unfold import unfold
from rater.manual.values import Code, Kind, Type
from rater.reading.numbers import places_of
from rater.reading.words import heading

# What `gives` may declare a column to hold.
_KINDS: dict[str, Kind] = {"code": "code", "limit": "limit", "yes_no": "yes_no", "date": "date"}
# `gives code`, with no column's name, declares them all.
_EVERY_COLUMN = ""


class _FileRows(NamedTuple):
    """The rows of one file, and the kind of value in each of its columns of figures."""

    kinds: dict[str, Kind]
    rows: list[TableRow]
    sheets: list[Sheet]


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
    kinds, rows, sheets = file_rows
    table = Table(
        name=entry.name,
        keys=tuple(key.name.text for key in declared.keys),
        forms=tuple(key_form(key.form) for key in declared.keys),
        columns={name: Type(kind) for name, kind in kinds.items()},
        rows=rows,
        source=entry.source,
        sheets=sheets,
        first_match=declared.first_match,
    )
    table.key_types = key_types or table.apparent_key_types()
    for override in reversed(overrides):
        _override(table, override, declared, problems)
    _check_units(table, problems)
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
    _check_units(copy, problems)
    _measure_columns(copy, entry.declared.name.span, problems)
    return copy


def _override(table: Table, entry: Entry, declared: syntax.Table, problems: Problems) -> None:
    """Read the rows of one `override rows`, and apply them to the table."""
    if file_rows := _read_rows(entry, declared, problems):
        generation = max((sheet.generation for sheet in table.sheets), default=-1) + 1
        for sheet in file_rows.sheets:
            sheet.generation = generation
        table.sheets += file_rows.sheets
        apply_override(table, entry, list(file_rows.kinds), file_rows.rows, problems)


def _check_declaration(declared: syntax.Table, problems: Problems) -> None:
    """Report what is wrong with a table's declaration, before any file is read."""
    keys = declared.keys
    interpolated = [key for key in keys if key_form(key.form).interpolates]
    for key in interpolated[limits.INTERPOLATED_KEYS :]:
        problems.add(f"At most {limits.INTERPOLATED_KEYS} keys are interpolated.", key.name.span)
    blending = [key for key in keys if key_form(key.form).always_blends]
    if len(blending) > 1 and any(key_form(key.form).adds_layers for key in blending):
        message = "Beside layers, no other key is layers or interpolated."
        problems.add(message, blending[1].name.span)
    headings_seen = set()
    for key in keys:
        _check_headings(key, problems)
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


def _check_headings(key: syntax.Key, problems: Problems) -> None:
    """Report a `KEY as "From" to "To"` that cannot have two columns."""
    if len(key.headings) < 2:
        return
    form = key_form(key.form)
    span = key.headings[1].span
    if key.across:
        problems.add("A key across has one row of headings, such as 0-9, and no `to`.", span)
    elif not form.has_two_ends:
        problems.add(
            "Only a band has two ends. Follow the headings with `: band`, `: band with gaps` "
            "or `: layers`.",
            span,
        )


def _read_rows(entry: Entry, declared: syntax.Table, problems: Problems) -> _FileRows | None:
    """Read the file of `entry`, which is the table `declared` itself or an override of it."""
    sheets = printed_sheets(entry, declared, problems)
    if sheets is None:
        return None
    kinds = _column_kinds(declared, sheets[0], problems)
    if kinds is None or not all(_match_columns(sheet, sheets[0], problems) for sheet in sheets[1:]):
        return None
    if entry.declared is declared:  # An override may leave columns out.
        _check_declared_columns(declared, list(kinds), problems)
    rows = []
    for sheet in sheets:
        rows += unfold(sheet, list(kinds.values()), entry.source, problems)
    return _FileRows(kinds, rows, sheets if rows else [])


def _match_columns(sheet: Sheet, first: Sheet, problems: Problems) -> bool:
    """Put a long panel's columns in the order of the first panel's. Tell whether it has those."""
    if sheet.layout.is_grid and first.layout.is_grid:
        return True
    names = [first.header.cells[column] for column in first.layout.figure_columns]
    columns = [column for column in map(sheet.column, names) if column is not None]
    extra = set(sheet.layout.figure_columns) - set(columns)
    if len(columns) < len(names) or extra or sheet.layout.is_grid or first.layout.is_grid:
        problems.add(
            "The panels of a table have the same columns of figures, and the first has "
            f"{listing(names, last='and')}. If these headings are values of a key, declare that "
            "key `across`. Otherwise make this range a table of its own.",
            sheet.span(sheet.header.line, min(extra, default=0)),
        )
        return False
    # In a short panel, a column of figures may be mostly words. It is still no column of text.
    text_columns = [column for column in sheet.layout.text_columns if column not in columns]
    sheet.layout = sheet.layout._replace(figure_columns=columns, text_columns=text_columns)
    return True


def _check_units(table: Table, problems: Problems) -> None:
    """Report a panel or an override whose bands are in another unit than the earlier ones."""
    units: dict[int, str] = {}
    for sheet in table.sheets:
        for key, unit in sheet.units.items():
            if units.setdefault(key, unit) != unit:
                line, column, _ = sheet.key_cells(key)[0]
                problems.add(
                    f"The unit of these bands is {unit!r}, and that of the table's earlier ones is "
                    f"{units[key]!r}. Give them all in one unit.",
                    sheet.span(line, column),
                )


def _declared_kinds(declared: syntax.Table) -> dict[str, Kind]:
    """Return the kinds that `gives` declares, by the heading of each column."""
    return {
        heading(name.text) if name else _EVERY_COLUMN: _KINDS[kind.text]
        for name, kind in declared.columns
    }


def _column_kinds(
    declared: syntax.Table, sheet: Sheet, problems: Problems
) -> dict[str, Kind] | None:
    """Return the kind of value in each column of figures, or None if two share a heading."""
    columns = sheet.layout.figure_columns
    names = []
    # An override of a grid may give every key a column, and then has one column of figures.
    if sheet.layout.is_grid or (declared.across is not None and len(columns) == 1):
        names.append(GRID_COLUMN)
    else:
        for column in columns:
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


def _measure_columns(table: Table, span: Span, problems: Problems) -> None:
    """Complete each column's type from its cells, with its decimal places or its codes."""
    for position, (name, type_) in enumerate(table.columns.items()):
        cells = [row.cells[position] for row in table.rows]
        if type_.kind == "code":
            codes = frozenset(cell for cell in cells if isinstance(cell, Code))
            table.columns[name] = Type("code", codes=codes)
        elif type_.kind == "number":
            # `unfold` gives equal texts one object, so this measures each of them once.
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
