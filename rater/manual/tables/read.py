"""Reads a table, long or grid, into rows of typed cells, with the rows that layers replace."""

import re
from collections import Counter
from decimal import Decimal

from msgspec.structs import replace

from rater import limits
from rater.errors import listing, suggestion
from rater.language import syntax as s
from rater.language.source import Problems, Span
from rater.manual.editions.layers import Entry
from rater.manual.tables.row_identity import Identity, meanings, numbered_slots, share_a_code
from rater.manual.tables.sheet import Sheet, read_sheet, warn_of_missing_percent
from rater.manual.tables.table import GRID_COLUMN, Table, TableRow
from rater.manual.values import Code, Kind, Type, Value, read_value
from rater.reading.numbers import Unreadable, places_of
from rater.reading.words import heading

NO_PRICE = re.compile(r"refer( to .*)?|n/a|[-–—]", re.IGNORECASE)
_FIGURE = re.compile(
    r"[-+(−$€£ ]*[.,]?\d[\d.,' ]*(e[-+]?\d+|\S{0,3})|refer( to .*)?|n/a", re.IGNORECASE
)
_KINDS: dict[str, Kind] = {"code": "code", "limit": "limit", "yes_no": "yes_no", "date": "date"}


def read_table(entry: Entry, problems: Problems) -> Table | None:
    amendments = []
    while isinstance(entry.declared, s.Rows) and entry.inherited:
        amendments.append(entry)
        entry = entry.inherited
    declared = entry.declared
    assert isinstance(declared, s.Table)
    if not _declaration_holds(declared, problems):
        return None
    before = len(problems)
    if not (found := _read_rows(entry, declared, problems)):
        return None
    kinds, rows = found
    keys = tuple(key.name.text for key in declared.keys)
    table = Table(
        entry.name,
        keys,
        tuple(k.match for k in declared.keys),
        {},
        rows,
        entry.source,
        [row.sheet for row in rows[:1]],
        tuple(k.form for k in declared.keys),
        declared.first_match,
    )
    for amendment in reversed(amendments):
        _amend(table, list(kinds), amendment, declared, problems)
    _type_columns(table, kinds, declared.name.span, problems)
    table.whole = len(problems) == before
    return table


def amended(table: Table, entry: Entry, problems: Problems) -> Table:
    """A copy of a table that is already read, with one more `override rows` applied."""
    declared = next(e.declared for e in entry.history() if isinstance(e.declared, s.Table))
    rows = {row: replace(row, cells=list(row.cells)) for row in table.rows}
    added = [rows[row] for row in table.added]
    sheets = list(table.sheets)
    copy = replace(table, columns={}, rows=[*rows.values()], sheets=sheets, added=added, _said={})
    _amend(copy, list(table.columns), entry, declared, problems)
    kinds = {name: type_.kind for name, type_ in table.columns.items()}
    _type_columns(copy, kinds, entry.declared.name.span, problems)
    return copy


def _type_columns(table: Table, kinds: dict[str, Kind], span: Span, problems: Problems) -> None:
    for position, (name, kind) in enumerate(kinds.items()):
        table.columns[name] = _column_type(kind, [row.cells[position] for row in table.rows])
        _check_digits(table, position, name, span, problems)


def _declaration_holds(declared: s.Table, problems: Problems) -> bool:
    before = len(problems)
    for key in [key for key in declared.keys if key.across][1:]:
        problems.add("Only one key can run across the top.", key.name.span)
    for key in [k for k in declared.keys if k.match == "interpolated"][limits.INTERPOLATED_KEYS :]:
        problems.add(f"At most {limits.INTERPOLATED_KEYS} keys are interpolated.", key.name.span)
    blending = [key for key in declared.keys if key.match in ("interpolated", "layers")]
    if len(blending) > 1 and any(key.match == "layers" for key in blending):
        problems.add(
            "Beside layers, no other key is layers or interpolated.", blending[1].name.span
        )
    for position, key in enumerate(declared.keys):
        if declared.first_match and key.match not in ("exact", "band"):
            problems.add(
                "In a `first match` table a key is exact, a list or a band.", key.name.span
            )
        if heading(key.name.text) in (heading(k.name.text) for k in declared.keys[:position]):
            problems.add(f"The key {key.name.text} is named twice.", key.name.span)
    for _, kind in declared.columns:
        if kind.text not in _KINDS:
            message = f"A column holds numbers, unless it gives {listing(list(_KINDS))}."
            problems.add(message, kind.span)
    return len(problems) == before


def _read_rows(
    entry: Entry, declared: s.Table, problems: Problems
) -> tuple[dict[str, Kind], list[TableRow]] | None:
    assert isinstance(entry.declared, s.Table | s.Rows)
    down = [key.name.text for key in declared.keys if not key.across]
    sheet = read_sheet(entry.declared.cells, entry.layer.folder, down, problems)
    if not sheet:
        return None
    header = sheet.header.cells
    top = sheet.header.line
    found = {name: sheet.column(name) for name in down}
    key_columns = {name: column for name, column in found.items() if column is not None}
    others = [column for column in range(len(header)) if column not in key_columns.values()]
    if len(key_columns) < len(down) or not others:
        problems.add(
            f"The table {entry.name} needs a column for each key ({listing(down, last='and')}) "
            f"and at least one of figures. Its headings are {listing(header, last='and')}.",
            sheet.span(top),
        )
        return None
    grid = len(down) < len(declared.keys)
    texts = _text_columns(declared, sheet, others, grid)
    others = [column for column in others if column not in texts]
    kinds = _column_kinds(entry, declared, sheet, others, grid, problems)
    if kinds is None:
        return None
    read = _CellReader(sheet, problems)
    for group in [others] if grid else [[column] for column in others]:
        warn_of_missing_percent(sheet, group, problems)
    layout = [key_columns.get(key.name.text) for key in declared.keys]
    sources = [entry.source] * len(kinds)
    rows = []
    for line, cells in sheet.rows:
        remarks = tuple([(header[column], cells[column]) for column in texts])
        for group in [[column] for column in others] if grid else [others]:
            keys = tuple(header[group[0]] if at is None else cells[at] for at in layout)
            places = tuple((top, group[0]) if at is None else (line, at) for at in layout)
            values = [
                read(cells[column], kind, line, column)
                for column, kind in zip(group, kinds.values(), strict=True)
            ]
            rows.append(TableRow(keys, values, sources, sheet, places, remarks))
    return kinds, rows


def _text_columns(declared: s.Table, sheet: Sheet, columns: list[int], grid: bool) -> list[int]:
    """Descriptions and footnotes: undeclared, and mostly not figures. In a grid, with no figure."""
    typed = {heading(name.text) if name else "" for name, _ in declared.columns}
    found = []
    for column in columns if len(columns) > 1 and "" not in typed else ():
        cells = Counter(row.cells[column] for row in sheet.rows)
        figures = sum(n for text, n in cells.items() if _FIGURE.fullmatch(text))
        words = cells.total() - figures - sum(cells[dash] for dash in "-–—")
        if grid:
            is_text = not typed and not figures and words > cells[""]
        else:
            is_text = words > figures and heading(sheet.header.cells[column]) not in typed
        if is_text:
            found.append(column)
    return found if len(found) < len(columns) else []


def _column_kinds(
    entry: Entry, declared: s.Table, sheet: Sheet, others: list[int], grid: bool, problems: Problems
) -> dict[str, Kind] | None:
    typed = {heading(name.text) if name else "": kind for name, kind in declared.columns}
    names = [GRID_COLUMN] if grid else [sheet.header.cells[column] for column in others]
    kinds: dict[str, Kind] = {}
    for name, column in zip(names, others, strict=False):
        if not grid and sheet.column(name) != column:
            problems.add(f"Two columns are headed {name}.", sheet.span(sheet.header.line, column))
            return None
        kind = typed.get(heading(name)) or typed.get("")
        kinds[name] = _KINDS[kind.text] if kind else "number"
    for word, _ in declared.columns if entry.declared is declared else ():
        if word and heading(word.text) not in map(heading, names):
            problems.add(
                f"There is no column {word.text}.{suggestion(word.text, names)}", word.span
            )
    return kinds


class _CellReader:
    def __init__(self, sheet: Sheet, problems: Problems) -> None:
        self.sheet = sheet
        self.problems = problems
        self.known: dict[tuple[str, Kind], Value | None] = {}

    def __call__(self, text: str, kind: Kind, line: int, column: int) -> Value | None:
        if (text, kind) not in self.known:
            try:
                if not text:
                    raise Unreadable("is empty. Write refer or n/a where the manual has no price")
                no_price = NO_PRICE.fullmatch(text)
                value = None if no_price else read_value(text, kind, self.sheet.style)
                self.known[text, kind] = value
            except Unreadable as error:
                cause = str(error) or (
                    f"is not {Type(kind)}. Write refer where the manual has no price; "
                    "a column of text is declared with `gives column: code`"
                )
                subject = repr(text[:80]) if text else "This cell"
                self.problems.add(f"{subject} {cause}.", self.sheet.span(line, column))
                return None
        return self.known[text, kind]


def _amend(
    table: Table, columns: list[str], entry: Entry, declared: s.Table, problems: Problems
) -> None:
    if not (found := _read_rows(entry, declared, problems)):
        return
    kinds, rows = found
    span = entry.declared.name.span
    headings = [heading(name) for name in columns]
    if unknown := [name for name in kinds if heading(name) not in headings]:
        hint = suggestion(unknown[0], columns)
        problems.add(f"The table {table.name} has no column {unknown[0]}.{hint}", span)
        return
    table.sheets += [row.sheet for row in rows[:1]]
    positions = [headings.index(heading(name)) for name in kinds]
    existing = dict(zip(numbered_slots(table, table.rows), table.rows, strict=True))
    given: dict[tuple[Identity, int], TableRow] = {}
    for place, row in zip(numbered_slots(table, rows), rows, strict=True):
        if (first := given.setdefault(place, row)) is not row:
            problems.add("This row is given twice.", row.span(0), ("first here", first.span(0)))
    _check_reach(table, existing, given, problems)
    added = 0
    for place, row in given.items():
        target = existing.get(place)
        is_new = not target or meanings(table, target) != meanings(table, row)
        if is_new and len(positions) < len(columns):
            problems.add(
                f"The table {table.name} has no row {', '.join(row.keys)}, and a new row "
                f"needs every column: {listing(columns, last='and')}.",
                row.span(0),
            )
            continue
        if not target:
            blank: list[Value | None] = [None] * len(columns)
            target = TableRow(row.keys, blank, row.sources, row.sheet, row.places)
            target.generation = len(table.sheets) - 1
            # An exception must come before the rows that it is an exception to.
            is_exception = table.first_match and not all(map(table.takes_anything, row.keys))
            table.rows.insert(added if is_exception else len(table.rows), target)
            table.added.append(target)
            added += is_exception
        target.sources, target.remarks = list(target.sources), row.remarks or target.remarks
        if is_new or {"next higher", "interpolated"} & set(table.matches):
            target.keys = row.keys
            target.sheet = row.sheet
            target.places = row.places
        for position, cell in zip(positions, row.cells, strict=True):
            target.cells[position] = cell
            target.sources[position] = entry.source


def _check_reach(
    table: Table,
    existing: dict[tuple[Identity, int], TableRow],
    given: dict[tuple[Identity, int], TableRow],
    problems: Problems,
) -> None:
    """That each overriding row replaces all that it seems to."""
    has_exceptions = "list" in table.forms and not table.first_match
    exceptions = [
        (place[0], row)
        for place, row in existing.items()
        if has_exceptions and row.generation and place not in given
    ]
    for (own, number), row in given.items():
        if not (target := existing.get((own, number))):
            continue
        if (own, number + 1) in existing and (own, number + 1) not in given:
            message = f"Several rows of {table.name} say {', '.join(row.keys)}."
            problems.add(f"{message} Give them all, in order.", row.span(0))
        for other, exception in exceptions:
            if exception.generation > target.generation and share_a_code(own, other):
                problems.add(
                    f"An earlier edition gave {', '.join(exception.keys)} a row of its own, which "
                    "this one does not replace. Give that row too.",
                    row.span(0),
                    ("that row", exception.span(0)),
                )


def _check_digits(table: Table, column: int, name: str, span: Span, problems: Problems) -> None:
    places = table.columns[name].places or 0
    numbers = (cell for row in table.rows if isinstance(cell := row.cells[column], Decimal))
    largest = max(numbers, key=Decimal.copy_abs, default=Decimal(0))
    if largest and largest.adjusted() + 1 + places > limits.INPUT_DIGITS:
        problems.add(
            f"The column {name} holds {largest:f} and figures with {places} decimal places: "
            f"together that is more than {limits.INPUT_DIGITS} digits. Round its figures.",
            span,
        )


def _column_type(kind: Kind, cells: list[Value | None]) -> Type:
    if kind == "number":
        # By object: 1.0 equals 1.00, and each text was read once.
        numbers = {id(cell): cell for cell in cells if isinstance(cell, Decimal)}
        return Type(kind, max(map(places_of, numbers.values()), default=0))
    if kind == "code":
        return Type(kind, codes=frozenset(cell for cell in cells if isinstance(cell, Code)))
    return Type(kind)
