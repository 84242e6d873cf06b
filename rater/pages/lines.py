"""A table's rows in printing order, each cell held against an earlier edition's."""

import re
from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from rater.manual.derived.canonical import matching
from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.form import KeyForm
from rater.manual.tables.keys.layers import Sized
from rater.manual.tables.row_identity import meanings as meanings_of
from rater.manual.tables.row_identity import numbered_slots, rows_in_force
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import GRID_COLUMN, Table
from rater.manual.values import Source, Value, show
from rater.reading.words import heading
from rater.reports.document import Cell, Figure, Plain, Revised

_NO_PRICE = "refer"
_NUMBERS = re.compile(r"\d+(\.\d+)?(/\d+(\.\d+)?)*")
_LAST = {"over": 1, "each additional": 2, None: 3}  # keys that follow all the others
_Identity = tuple[tuple[object, ...], int]


class Line(NamedTuple):
    meanings: tuple[object, ...]  # of its keys, however they are spelt
    keys: list[Cell]
    figures: list[Cell]
    remarks: dict[str, Cell]
    sources: dict[int, Source]  # of the figures that a layer has amended
    order: Cell


class Lines(NamedTuple):
    columns: list[str]
    lines: list[Line]
    is_ordered: bool  # a row's meaning depends on those before it


def marked(new: Plain, old: Plain) -> Cell:
    if new is None and old is None:
        return ""
    values = [side.value if isinstance(side, Figure) else side for side in (new, old)]
    return new if values[0] == values[1] else Revised(new, old)


def have_same_keys(new: Table, old: Table) -> bool:
    return matching(new).keys() == matching(old).keys()


class _Side:
    """One edition's table, with keys in the order of the table that is printed."""

    def __init__(self, table: Table, printed: Table, split: set[object]) -> None:
        self.table = table
        own, names = ([heading(key) for key in each.keys] for each in (table, printed))
        self.positions = [own.index(name) for name in names]
        self.percentages = [_in_percent(table, column) for column in table.columns]
        self.rows: dict[_Identity, TableRow] = {}
        rows = _in_force(table, split)
        seen = Counter[object]()
        for (slot, _), row in zip(numbered_slots(table, rows), rows, strict=True):
            meanings = tuple(slot[position] for position in self.positions)
            seen[meanings] += 1  # layers of one size are all printed
            self.rows[meanings, seen[meanings]] = row
        self.numbers = {identity: number for number, identity in enumerate(self.rows, 1)}

    def figure(self, row: TableRow | None, column: int | None) -> Plain:
        if row is None or column is None:
            return None
        return _plain(row.cells[column], self.percentages[column])


def _listing(table: Table, row: TableRow) -> object:
    return frozenset(zip(map(heading, table.keys), meanings_of(table, row), strict=True))


def _sharing_codes(table: Table) -> set[object]:
    """The rows that list a code which a layer prices anew, and that layer's rows."""
    if table.first_match or not table.has_list_key or not table.added:
        return set()
    coded = list(rows_in_force(table))
    counts = Counter(identity for identity, _ in coded)
    # A row for one code has the very cells of the row that lists it.
    shared = {id(row.cells) for identity, row in coded if counts[identity] > 1}
    return {_listing(table, row) for row in table.rows if id(row.cells) in shared}


def _in_force(table: Table, split: set[object]) -> list[TableRow]:
    """With a row for each code of those to `split`, so that no replaced figure is printed."""
    if not split or table.first_match:
        return table.rows
    coded: dict[int, list[TableRow]] = {}
    for row in dict(rows_in_force(table)).values():
        coded.setdefault(id(row.cells), []).append(row)
    return [
        each
        for row in table.rows
        for each in (coded.get(id(row.cells), []) if _listing(table, row) in split else [row])
    ]


def _plain(value: Value | None, in_percent: bool) -> Plain:
    if isinstance(value, Decimal):
        return Figure(value, "rate") if in_percent else value
    return _NO_PRICE if value is None else show(value)


def _in_percent(table: Table, column: str) -> bool:
    """Whether the table's own file writes the column as percentages."""
    sheet = table.sheets[0]
    at = [sheet.column(column)]
    if at == [None] and column == GRID_COLUMN:
        return any(row.cells[-1].endswith("%") for row in sheet.rows)
    return any(row.cells[n].endswith("%") for row in sheet.rows for n in at if n is not None)


def lines_of(new: Table | None, old: Table | None) -> Lines:
    """Of tables with the same keys. A table held against itself has no marks."""
    printed = new or old
    assert printed
    split = {row for table in {new, old} if table for row in _sharing_codes(table)}
    after = _Side(new, printed, split) if new else None
    before = after if old is new else _Side(old, printed, split) if old else None
    columns = _paired_columns(new, old)
    new_rows, old_rows = (side.rows if side else {} for side in (after, before))
    moved = [each for each in new_rows if each in old_rows] != [
        each for each in old_rows if each in new_rows
    ]
    lines = []
    for identity in new_rows | old_rows:
        row = new_rows.get(identity)
        was = old_rows.get(identity)
        keys = [
            _key(
                row.keys[key] if row else None,
                was.keys[before.positions[key]] if was and before else None,
                form,
            )
            for key, form in enumerate(printed.forms)
        ]
        figures = [
            marked(
                after.figure(row, one) if after else None,
                before.figure(was, other) if before else None,
            )
            for one, other in columns.values()
        ]
        texts, old_texts = (dict(each.remarks) if each else {} for each in (row, was))
        remarks = {
            name: marked(texts.get(name) or None, old_texts.get(name) or None)
            for name in texts | old_texts
        }
        amended = enumerate(row.sources if row else ())
        sources = {number: source for number, source in amended if source != printed.source}
        place, old_place = (
            side.numbers.get(identity) if side else None for side in (after, before)
        )
        order = marked(place, old_place if moved or not (row and was) else place)
        lines.append(Line(identity[0], keys, figures, remarks, sources, order))
    is_sized = any(isinstance(each, Sized) for line in lines for each in line.meanings)
    is_ordered = printed.first_match or is_sized
    if not is_ordered and (printed.added or len(lines) > len(new_rows) > 0):
        _sort(lines, printed)
    return Lines(list(columns), lines, is_ordered)


def _paired_columns(
    new: Table | None, old: Table | None
) -> dict[str, tuple[int | None, int | None]]:
    """Where each stands in the new table and in the old. A lone column may change its name."""
    after, before = (list(table.columns) if table else [] for table in (new, old))
    if len(after) == len(before) == 1:
        return {after[0]: (0, 0)}
    left = {heading(name): number for number, name in enumerate(before)}
    pairs: dict[str, tuple[int | None, int | None]] = {
        name: (number, left.pop(heading(name), None)) for number, name in enumerate(after)
    }
    return pairs | {before[number]: (None, number) for number in left.values()}


def _key(new: str | None, old: str | None, form: KeyForm) -> Cell:
    """A row is still the same row when `each additional 5000` becomes `each additional 10000`."""
    if new is None or old is None:
        return Revised(new, old)
    if form.rows_can_move and len({re.sub(r"[\s$,]", "", text.lower()) for text in (new, old)}) > 1:
        return Revised(new, old)
    return new


def _sort(lines: list[Line], table: Table) -> None:
    """Puts the rows that layers added, and those withdrawn, in their places among the others."""
    own = len(table.rows) - len(table.added)
    ranks = [_ranks([line.meanings[key] for line in lines], own) for key in range(len(table.keys))]
    lines.sort(key=lambda line: [rank[m] for rank, m in zip(ranks, line.meanings, strict=True)])


def _ranks(meanings: list[object], own: int) -> dict[object, int]:
    """Numbers rise, or fall if the table's `own` first rows do. Words stay as they came."""
    distinct = dict.fromkeys(meanings)
    sizes = {each: size for each in distinct if (size := _size(each))}
    first = [sizes[each] for each in dict.fromkeys(meanings[:own]) if each in sizes]
    numbers = sorted(sizes, key=sizes.__getitem__, reverse=bool(first) and first[0] > first[-1])
    words = [each for each in distinct if each not in sizes and each not in _LAST]
    leading = words and words[0] == meanings[0]
    ordered = [*(words + numbers if leading else numbers + words), *_LAST]
    return {each: rank for rank, each in enumerate(ordered)}


def _size(meaning: object) -> tuple[Decimal, ...]:
    if isinstance(meaning, Band):
        return (Decimal("-inf") if meaning.low is None else meaning.low, Decimal(meaning.over))
    if isinstance(meaning, str) and _NUMBERS.fullmatch(meaning):
        return tuple(map(Decimal, meaning.split("/")))
    return ()
