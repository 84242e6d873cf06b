"""Gives a rate table as plain rows, and writes changed rows as the override that gives them.

`frames` and `rater.solve` take a table's rows from `rows_of`, and change them. `override` then
writes the change in the rule language, for the module `layer` to make a *trial* of: an edition in
memory that extends the original. A *figure* is any cell that is not a key, even a code or a date.
If only figures differ, it writes only their rows and columns, so that the rest keep their
citations. For a table named `base`:

    water | hull | liability        override rows of base from "2025-what-if/base.csv"
    lake  | 100  | 40
    ocean | 250  | 60               water,hull
                                    ocean,275
    with 250 changed to 275

If rows come or go, or move where their order matters, it replaces the whole table:

    override table base[water] from "2025-what-if/base.csv"

A *grid* is a table that prints one key across the top. As rows, it has one for each cell. Any other
table is *long*. A key's *form* is the way that it matches, such as `band`. Under the form `layers`,
each row prices one slice of an amount, and a *sized layer* gives the slice's size: `next 10`.
An argument named `key` is a key's position, counted from 0.

A table is met in two shapes. `table` is the `Table` with its rows, as the edition has it after any
overrides. `declared` is the syntax of the `table` line that gave it its keys. Of the two, only
`declared` knows of a grid: `declared.across` is the position of the key across the top, or None.
If several are printed there it is the last, and the file that is written gives the others a column.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from msgspec.structs import replace

from rater.errors import ManualError, suggestion
from rater.language import syntax
from rater.manual.derived.writing import Address, as_csv, declaration, laid_out
from rater.manual.plan import Lookup, Plan
from rater.manual.tables.keys.form import key_form
from rater.manual.tables.keys.words import BLANK, FIRST_OR_NEXT
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table
from rater.manual.values import Code, Kind, Type, Value, code, show_plain
from rater.reading.numbers import decimal_mark, places_of
from rater.reading.words import heading, read_code
from rater.what_if import confirmations
from rater.what_if.layer import Override, next_name
from rater.what_if.printing_order import in_printing_order
from rater.what_if.spelling import respell_key

# A key that means something else in a file with decimal commas, as 1.5 and 1,000 do.
_NEEDS_DECIMAL_POINT = re.compile(r"\d\.\d|\d,\d{3}")

# The text of each key cell of a row.
Keys = tuple[str, ...]
# Every figure of a table, by its address: its row's keys and its column's name. In the example
# above, 250 is at (("ocean",), "hull").
_Figures = dict[Address, Value | None]


class Row(NamedTuple):
    """One row of a table, with nothing but its keys and its figures."""

    keys: Keys
    cells: list[Value | None]  # one for each column, with None where there is no price


class NoSuchTable(ManualError, KeyError):
    """The error for an unknown table. It is a KeyError too, since `Manual.tables` is a mapping."""

    # A KeyError would put its message in quotes.
    __str__ = Exception.__str__


def table_named(plan: Plan, name: str) -> Table:
    """Return a table that the edition uses, or raise NoSuchTable."""
    if name in plan.tables:
        return plan.tables[name]
    if name in plan.merged.tables:
        raise NoSuchTable(f"Nothing in {plan.label} uses the table {name}.")
    raise NoSuchTable(f"{plan.label} has no table {name!r}.{suggestion(str(name), plan.tables)}")


def column_names(table: Table) -> list[str]:
    """Return a name for each column of figures that differs from those of the keys.

    Only a grid can have a clash. Its one column has no heading, and is called `value`. If a key has
    that name too, the column becomes `value_in_table`.
    """
    keys = set(map(heading, table.keys))
    return [f"{name}_in_table" if heading(name) in keys else name for name in table.columns]


def rows_of(plan: Plan, table: Table) -> list[Row]:
    """Return the table's rows. Their `cells` are the table's own lists, and must not be changed.

    Keys are as written, unless only their own file's style says how to read them. Those are respelt
    with a decimal point, or with the year first.
    """
    if not any(sheet.style.decimal == "," or sheet.style.dates for sheet in table.sheets):
        return [Row(row.keys, row.cells) for row in table.rows]
    kinds = _key_kinds(plan, table)
    rows = []
    for row in table.rows:
        keys = tuple(_respelt_cell(table, row, key, kind) for key, kind in enumerate(kinds))
        rows.append(Row(keys, row.cells))
    return rows


def _lookups_of(plan: Plan, table: Table) -> list[Lookup]:
    return [node for node in plan.nodes() if isinstance(node, Lookup) and node.index.table is table]


def _key_kinds(plan: Plan, table: Table) -> list[Kind]:
    """Return the kind of value that each key is looked up by, or `code` if there is no lookup."""
    lookups = _lookups_of(plan, table)
    if lookups and lookups[0].index.types:
        return [type_.kind for type_ in lookups[0].index.types]
    return ["code"] * len(table.keys)


def _respelt_cell(table: Table, row: TableRow, key: int, kind: Kind) -> str:
    """Respell each value that a key cell lists. A cell that needs no change stays as written."""
    members = table.members(row.keys[key], key)
    respelt = [respell_key(member, kind, row.sheet.style) for member in members]
    return row.keys[key] if respelt == members else "; ".join(respelt)


def printed_places(plan: Plan, table: Table, rows: list[Row]) -> Callable[[Keys, int], int]:
    """Return a function that says how many decimal places a cell's printed column has at most.

    The function takes the cell's keys and its column's position. The keys matter only in a grid,
    whose one column of figures is printed as a column for each value of the key across.
    """
    places_by_column = [type_.places or 0 for type_ in table.columns.values()]
    across = declaration(plan, table.name).across
    if across is None:
        return lambda _, column: places_by_column[column]
    places_by_heading: dict[str, int] = {}
    for row in rows:
        figure = row.cells[0]
        if isinstance(figure, Decimal):
            head = read_code(row.keys[across])
            places_by_heading[head] = max(places_by_heading.get(head, 0), places_of(figure))

    def places_in_grid(keys: Keys, column: int) -> int:
        return places_by_heading.get(read_code(keys[across]), places_by_column[column])

    return places_in_grid


def is_sized_layer(table: Table, keys: Keys) -> bool:
    """Tell whether a row is a layer such as `first 10` or `next 10`, and so may be there twice."""
    pairs = zip(table.forms, keys, strict=True)
    return any(form.adds_layers and FIRST_OR_NEXT.fullmatch(key) for form, key in pairs)


def override(plan: Plan, table: Table, rows: list[Row]) -> Override | None:
    """Return the override that makes `rows` the table's rows, or None if they are already.

    It is an `override rows` if the table keeps the same cells, with no row added, dropped or, where
    order matters, moved. Otherwise the whole table is replaced. A grid whose cells do not fill it
    is replaced by a long table.

    Order matters among sized layers, and in a `first match` table, where the first row that fits
    wins. `rows` must be all the rows, with keys spelt as `rows_of` gives them: keys are compared as
    text, so `021` for `21` counts as one row dropped and another added. Give `layered` the same
    `plan`, since the file's path has the name of that plan's next trial in it.

    Raises:
        ManualError: If the override's file would not be read back with the same keys.
    """
    declared = declaration(plan, table.name)
    file = f"{next_name(plan)}/{table.name}.csv"
    old_rows = rows_of(plan, table)
    old = _figures(table, old_rows)
    new = _figures(table, rows)
    # A clause such as `"115" means 115` silences the warning about an odd-looking cell. The new
    # file needs clauses of its own for those cells.
    confirmed = [
        *confirmations.confirmed_keys(table, (row.keys for row in old_rows)),
        *confirmations.confirmed_figures(table, ((old.get(place), new[place]) for place in new)),
    ]
    has_sized_layers = any(is_sized_layer(table, row.keys) for row in rows)
    is_ordered = has_sized_layers or table.first_match
    has_same_cells = list(old) == list(new) if is_ordered else old.keys() == new.keys()

    if has_same_cells and len(table.rows) == len(rows):
        new = {address: new[address] for address in old}  # in the table's own order
        to_write = _cells_to_write(plan, table, old, new, has_sized_layers)
        if not to_write:
            return None
        if _fits_grid(declared, new, is_ordered=False):
            lines = _file_lines(declared, figures=new, wanted=to_write, old=old)
            confirmed += confirmations.reworded_cells(plan, table)
            return _override_from(f"rows of {table.name}", file, lines, confirmed, declared)

    if not _fits_grid(declared, new, is_ordered):
        long_keys = tuple(replace(key, across=False) for key in declared.keys)
        declared = replace(declared, keys=long_keys)
    lines = _file_lines(declared, figures=new, wanted=new, old=old)
    return _override_from(_declaration_text(declared, table), file, lines, confirmed, declared)


def _override_from(
    subject: str, file: str, lines: list[list[str]], confirmed: list[str], declared: syntax.Table
) -> Override:
    """Return the override of a table or of its rows, with a clause for each confirmed cell.

    `subject` is what follows the word `override`, such as `rows of base` or `table base[water]`.
    """
    headings, *rows = lines
    cells = [cell for row in rows for cell in row]
    if declared.across is not None:
        cells += headings[len(declared.keys) - 1 :]
    clauses = confirmations.clauses(confirmed, cells)
    return Override(f'override {subject} from "{file}"{clauses}', {file: as_csv(lines)})


def _figures(table: Table, rows: list[Row]) -> _Figures:
    """Give each figure of the rows an address of its own.

    A layer such as `next 10` may be repeated. Each repeat gets one more trailing space, which is
    dropped when the file is read.
    """
    names = column_names(table)
    times_seen = Counter[Keys]()
    figures: _Figures = {}
    for row in rows:
        padding = " " * times_seen[row.keys]
        times_seen[row.keys] += 1
        pairs = zip(row.keys, table.forms, strict=True)
        keys = tuple(key + padding if form.adds_layers else key for key, form in pairs)
        for name, figure in zip(names, row.cells, strict=True):
            figures[keys, name] = figure
    return figures


def _cells_to_write(
    plan: Plan, table: Table, old: _Figures, new: _Figures, has_sized_layers: bool
) -> list[Address]:
    """Choose the cells for an `override rows`, where `old` and `new` have the same addresses."""
    types = dict(zip(column_names(table), table.columns.values(), strict=True))
    changed = [
        (keys, column)
        for (keys, column), figure in new.items()
        if _differs(old[keys, column], figure, types[column])
    ]
    # A `next 10` is replaced only together with the layers that it follows. A row for `CA, NY` is
    # replaced only together with its exceptions, such as a later edition's row for `NY` alone. In
    # either case the whole table is written.
    may_have_exceptions = table.has_list_key and bool(table.added)
    if changed and (has_sized_layers or may_have_exceptions):
        changed = list(new)
    unreachable = {row.keys for row in _unreachable_rows(plan, table)}
    return [(keys, column) for keys, column in changed if keys not in unreachable]


def _differs(old: Value | None, new: Value | None, column_type: Type) -> bool:
    """Tell whether a figure has a new value, or more decimal places than its column has."""
    if old is None or new is None:
        return old is not new
    has_more_places = isinstance(new, Decimal) and places_of(new) > (column_type.places or 0)
    return has_more_places or show_plain(old) != show_plain(new)


def _unreachable_rows(plan: Plan, table: Table) -> set[TableRow]:
    """Find the inherited rows for codes that are never looked up, such as a withdrawn coverage's.

    An inherited row is one from an edition beneath this one. If `towing` has been withdrawn, a
    table by coverage may still have such a row for it. Where the key has an `all other` row, an
    override that gave the `towing` row again would not pass the check, so it must be left out.
    Keys with no `all other` row have no such trouble, and are passed over.
    """
    lookups = _lookups_of(plan, table)
    unreachable = set()
    for key in range(len(table.keys)):
        possible = _possible_codes(lookups, key)
        if not possible or not any(table.takes_anything(row.keys[key]) for row in table.rows):
            continue
        for row in table.rows:
            texts = table.members(row.keys[key], key)
            is_general = any(table.takes_anything(text) or BLANK.fullmatch(text) for text in texts)
            if not is_general and possible.isdisjoint(map(code, texts)):
                unreachable.add(row)
    return unreachable


def _possible_codes(lookups: list[Lookup], key: int) -> set[Code] | None:
    """Return every code that the lookups can give for a key, or None if that is not known."""
    possible: set[Code] = set()
    for lookup in lookups:
        codes = lookup.keys[key].type.codes
        if not codes or key in lookup.prefixes:  # A prefix's row is not for one code.
            return None
        possible |= codes
    return possible


def _fits_grid(declared: syntax.Table, cells: Collection[Address], is_ordered: bool) -> bool:
    """Tell whether the cells can be written as the table is declared. A long table takes any.

    A grid needs a cell in every place. If their order matters, they must also run row by row.
    """
    across = declared.across
    if across is None:
        return True
    # Each cell's keys down the side, and its heading across the top.
    places = [(keys[:across] + keys[across + 1 :], keys[across]) for keys, _ in cells]
    rows = dict.fromkeys(row for row, _ in places)
    headings = dict.fromkeys(head for _, head in places)
    if len(rows) * len(headings) != len(places):
        return False
    return not is_ordered or places == list(product(rows, headings))


def _file_lines(
    declared: syntax.Table, figures: _Figures, wanted: Collection[Address], old: _Figures
) -> list[list[str]]:
    """Return the headings and the rows of a CSV file that holds the wanted cells.

    Args:
        declared: Says whether to lay the file out as a grid.
        figures: All the table's new figures. The file is a rectangle, so these fill in the other
            cells of the wanted rows and columns.
        wanted: The cells that must be in the file.
        old: The figures as they were, to tell which rows are new and need a place in the order.

    Raises:
        ManualError: If cells such as `1,2` would make the file read as having decimal commas,
            which would change the meaning of a key such as `1.5`.
    """
    row_keys = list(dict.fromkeys(keys for keys, _ in figures))
    new_rows = set(row_keys) - {keys for keys, _ in old}
    order = in_printing_order(declared, row_keys, new_rows)
    positions = {keys: position for position, keys in enumerate(order)}
    addresses = sorted(figures, key=lambda address: positions[address[0]])
    rows = laid_out(declared, {address: figures[address] for address in addresses}, wanted)
    key_texts = {text for keys, _ in wanted for text in keys}
    reads_as_commas = decimal_mark(cell for row in rows for cell in row) == ","
    if reads_as_commas and any(map(_NEEDS_DECIMAL_POINT.search, key_texts)):
        raise ManualError(
            f"Keys such as 1,2 would make {declared.name.text} read as having decimal commas. "
            "Put a space after each comma that parts two values."
        )
    return rows


def _declaration_text(declared: syntax.Table, table: Table) -> str:
    """Return a declaration up to its `from`, as in `table tier[age: band] gives code`."""
    keys = []
    for position, key in enumerate(declared.keys):
        key_text = key_form(key.form).declaration(key.name.text)
        keys.append(f"{key_text} across" if position == declared.across else key_text)
    text = f"table {table.name}[{', '.join(keys)}]"
    kinds = [f"{name.text}: {kind.text}" if name else kind.text for name, kind in declared.columns]
    if kinds:
        text += f" gives {', '.join(kinds)}"
    if table.first_match:
        text += " first match"
    return text
