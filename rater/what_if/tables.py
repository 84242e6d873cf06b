"""A table's figures as plain rows, and changed rows as the override that gives them."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from msgspec.structs import replace

from rater.errors import ManualError, suggestion
from rater.language import syntax as s
from rater.manual import plan as p
from rater.manual.editions.writing import Address, as_csv, declaration, laid_out
from rater.manual.tables.keys.form import key_form
from rater.manual.tables.keys.words import BLANK, FIRST_OR_NEXT
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table
from rater.manual.values import Type, Value, code, show_plain
from rater.reading.dates import read_date
from rater.reading.numbers import Style, Unreadable, decimal_mark, places_of
from rater.reading.words import heading, read_code
from rater.what_if.layer import Override, next_name

_DATE = re.compile(r"\b\d{1,2}([-/.])\d{1,2}\1\d{4}\b|\b\d{8}\b")
_NUMBER = re.compile(r"\d+(?:\.\d{3})*(?:,\d+)?")


class Row(NamedTuple):
    keys: tuple[str, ...]
    cells: list[Value | None]


class NoSuchTable(ManualError, KeyError):
    """Also a KeyError, as a mapping's users expect."""

    __str__ = Exception.__str__


def table_named(plan: p.Plan, name: str) -> Table:
    if name in plan.tables:
        return plan.tables[name]
    if name in plan.merged.tables:
        raise NoSuchTable(f"Nothing in {plan.label} uses the table {name}.")
    raise NoSuchTable(f"{plan.label} has no table {name!r}.{suggestion(str(name), plan.tables)}")


def column_names(table: Table) -> list[str]:
    """Only a grid's one column, which has no heading, can have the name of a key."""
    keys = set(map(heading, table.keys))
    return [f"{name}_in_table" if heading(name) in keys else name for name in table.columns]


def rows_of(plan: p.Plan, table: Table) -> list[Row]:
    """Keys are as written, unless only their own file's style says how to read them."""
    if all(sheet.style.decimal != "," and not sheet.style.dates for sheet in table.sheets):
        return [Row(row.keys, row.cells) for row in table.rows]
    indexes = (node.index for node in plan.nodes() if isinstance(node, p.Lookup))
    types = next((index.types for index in indexes if index.table is table), None)
    kinds = [each.kind for each in types] if types else ["code"] * len(table.keys)

    def key(row: TableRow, at: int) -> str:
        members = table.members(row.keys[at], at)
        plain = [_respelt(text, kinds[at], row.sheet.style) for text in members]
        return row.keys[at] if plain == members else "; ".join(plain)

    return [Row(tuple(key(row, at) for at in range(len(kinds))), row.cells) for row in table.rows]


def _respelt(text: str, kind: str, style: Style) -> str:
    """With ISO dates and a decimal point."""
    if kind == "date":
        with suppress(Unreadable):
            return _DATE.sub(lambda day: read_date(day[0], style).isoformat(), text)
    if kind not in ("number", "limit") or style.decimal != "," or "$" in text:
        return text
    if text.startswith(("(", "[")) and not re.search(";|, ", text):
        text = text.replace(",", ", ")  # it parts an interval's ends
    return _NUMBER.sub(lambda number: number[0].replace(".", "").replace(",", "."), text)


def printed_places(
    plan: p.Plan, table: Table, rows: list[Row]
) -> Callable[[tuple[str, ...], int], int]:
    """From a cell's keys and column, the most places in the column that it is printed in.

    A grid has one column of figures, which is printed as one for each value of the key across it.
    """
    most = [type_.places or 0 for type_ in table.columns.values()]
    if (across := declaration(plan, table.name).across) is None:
        return lambda _, column: most[column]
    headed: dict[str, int] = {}
    for keys, (cell, *_) in rows:
        if isinstance(cell, Decimal):
            head = read_code(keys[across])
            headed[head] = max(headed.get(head, 0), places_of(cell))
    return lambda keys, column: headed.get(read_code(keys[across]), most[column])


def is_sized(table: Table, keys: tuple[str, ...]) -> bool:
    """Whether the row is a layer that says `first` or `next`, and so may be there twice."""
    pairs = zip(table.forms, keys, strict=True)
    return any(form.adds_layers and FIRST_OR_NEXT.fullmatch(key) for form, key in pairs)


def override(plan: p.Plan, table: Table, rows: list[Row]) -> Override | None:
    """What makes `rows` the table's rows; None if they are already.

    Where only figures differ, only their rows are written, so that the rest keep their sources.
    """
    declared = declaration(plan, table.name)
    file = f"{next_name(plan)}/{table.name}.csv"
    before = _cells(table, rows_of(plan, table))
    after = _cells(table, rows)
    sized = any(is_sized(table, row.keys) for row in rows)
    ordered = sized or table.first_match
    same_rows = list(before) == list(after) if ordered else before.keys() == after.keys()
    if same_rows and len(table.rows) == len(rows):
        after = {at: after[at] for at in before}
        types = dict(zip(column_names(table), table.columns.values(), strict=True))
        changed = [at for at, new in after.items() if _differs(before[at], new, types[at[1]])]
        # Such rows are replaced only together with those that they follow, or are exceptions to.
        if changed and (sized or (table.has_list_key and table.added)):
            changed = list(after)
        idle = {row.keys for row in _idle_rows(plan, table)}
        if not (changed := [at for at in changed if at[0] not in idle]):
            return None
        if _fits_grid(declared, after, ordered=False):
            text = _file_text(declared, after, changed)
            return Override(f'override rows of {table.name} from "{file}"', {file: text})
    if not _fits_grid(declared, after, ordered):
        declared = replace(declared, keys=tuple(replace(k, across=False) for k in declared.keys))
    text = _file_text(declared, after, after)
    return Override(f'override {_declaration(declared, table)} from "{file}"', {file: text})


def _cells(table: Table, rows: list[Row]) -> dict[Address, Value | None]:
    """A layer that is repeated is told apart by trailing spaces, which a reader drops."""
    names = column_names(table)
    seen = Counter[tuple[str, ...]]()
    cells: dict[Address, Value | None] = {}
    for row in rows:
        pairs = zip(row.keys, table.forms, strict=True)
        padding = " " * seen[row.keys]
        keys = tuple(key + padding if form.adds_layers else key for key, form in pairs)
        seen[row.keys] += 1
        cells |= {(keys, name): cell for name, cell in zip(names, row.cells, strict=True)}
    return cells


def _differs(old: Value | None, new: Value | None, column: Type) -> bool:
    if old is None or new is None:
        return old is not new
    finer = isinstance(new, Decimal) and places_of(new) > (column.places or 0)
    return finer or show_plain(old) != show_plain(new)


def _file_text(
    declared: s.Table, cells: dict[Address, Value | None], wanted: Collection[Address]
) -> str:
    rows = laid_out(declared, cells, wanted)
    keys = {key for row, _ in wanted for key in row}
    commas = decimal_mark(cell for row in rows for cell in row) == ","
    if commas and any(re.search(r"\d\.\d|\d,\d{3}", key) for key in keys):
        raise ManualError(
            f"Keys such as 1,2 would make {declared.name.text} read as having decimal commas. "
            "Put a space after each comma that parts two values."
        )
    return as_csv(rows)


def _fits_grid(declared: s.Table, cells: Collection[Address], ordered: bool) -> bool:
    """Whether the cells fill a grid, if the table is one; row by row, if their order matters."""
    if (at := declared.across) is None:
        return True
    places = [(keys[:at] + keys[at + 1 :], keys[at]) for keys, _ in cells]
    down, across = (dict.fromkeys(each) for each in zip(*places, strict=True))
    filled = len(down) * len(across) == len(places)
    return filled and (not ordered or places == list(product(down, across)))


def _declaration(declared: s.Table, table: Table) -> str:
    keys = ", ".join(
        key_form(key.form).declaration(key.name.text) + (" across" if key.across else "")
        for key in declared.keys
    )
    kinds = ", ".join(
        f"{name.text}: {kind.text}" if name else kind.text for name, kind in declared.columns
    )
    options = (f" gives {kinds}" if kinds else "") + (" first match" if table.first_match else "")
    return f"table {table.name}[{keys}]{options}"


def _idle_rows(plan: p.Plan, table: Table) -> set[TableRow]:
    """Inherited rows for codes that are never looked up. A layer that gave them would not check."""
    lookups = [n for n in plan.nodes() if isinstance(n, p.Lookup) and n.index.table is table]
    idle = set()
    for key in range(len(table.keys)):
        codes = [each.keys[key].type.codes for each in lookups]
        if codes and all(codes) and any(table.takes_anything(r.keys[key]) for r in table.rows):
            possible = {each for known in codes for each in known or ()}
            for row in table.rows:
                texts = table.members(row.keys[key], key)
                general = any(table.takes_anything(t) or BLANK.fullmatch(t) for t in texts)
                if not general and possible.isdisjoint(map(code, texts)):
                    idle.add(row)
    return idle
