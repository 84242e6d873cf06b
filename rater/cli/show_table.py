"""Prints one rate table as Rater understood it, for `rater show MANUAL --table NAME`.

The author holds this beside the printed page. The table keeps the page's shape, but every clause
has been applied: each blank heading is filled in, each band is spelt in one way, and each figure is
the number that is used.

    rate[age: band, peril across]
      from rates.xlsx[Ages] A2:D4
      age            Fire  Theft
      16 to 24       1.50      0
      25 and over    1.00  refer

Only this table is read, so it can be shown while the rest of the manual still has errors. A `key`
is a position among the table's keys, counted from 0.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from rater.cli.terminal import table as lined_up
from rater.errors import ManualError, counted, listing, suggestion
from rater.language import syntax
from rater.language.source import Problems
from rater.manual.check import check
from rater.manual.editions.folder import Edition
from rater.manual.editions.layers import Entry, merge_layers
from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.cells import Additional
from rater.manual.tables.keys.words import EACH_ADDITIONAL
from rater.manual.tables.rows import TableRow
from rater.manual.tables.survey.advice import add_advice
from rater.manual.tables.survey.proposal import load_entry
from rater.manual.tables.table import Table
from rater.manual.values import show

_Keys = tuple[str, ...]


def table_text(edition: Edition, name: str) -> str:
    """Return the text for a table of an edition, or raise a `ManualError` if it does not load."""
    entries = merge_layers(edition, Problems()).tables
    if name not in entries:
        raise ManualError(f"{edition.label} has no table {name!r}.{suggestion(name, entries)}")
    table = _read(edition, entries[name])
    history = (entry.declared for entry in entries[name].history())
    declared = next(found for found in history if isinstance(found, syntax.Table))
    across = [key for key, declared_key in enumerate(declared.keys) if declared_key.across]
    rows = _grid(table, across) if across else _long(table)
    left = range(max(1, len(table.keys) - len(across)))
    return "\n".join([*_heading(table, across), "", lined_up(rows, left, indent="  ")])


def _read(edition: Edition, entry: Entry) -> Table:
    """Return the table as the manual's lookups read it or, if the manual has errors, by itself."""
    try:
        in_use = check(edition).tables
    except ManualError:
        in_use = {}
    if entry.name in in_use:
        return in_use[entry.name]
    table, problems = load_entry(entry, None)
    add_advice([entry], {}, problems)
    problems.raise_any()
    assert table is not None
    return table


def _heading(table: Table, across: list[int]) -> Iterator[str]:
    """Yield the table's keys, where it is from, how to read it, and what was passed over."""
    keys = []
    for key, (name, form) in enumerate(zip(table.keys, table.forms, strict=True)):
        keys.append(form.declaration(name) + (" across" if key in across else ""))
    size = counted(len(table.rows) * len(table.columns), "figure")
    yield f"{table.name}[{', '.join(keys)}]{' first match' if table.first_match else ''}, {size}"
    for generation, sheet in {sheet.generation: sheet for sheet in table.sheets}.items():
        lead = "with rows from" if generation else "from"
        yield f"  {lead} {sheet.name} {', '.join(map(str, sheet.areas))}".rstrip()
    for key, (name, form) in enumerate(zip(table.keys, table.forms, strict=True)):
        is_extended = form.takes_each_additional and table.says(key, EACH_ADDITIONAL)
        if reading := form.describe(is_extended):
            yield f"  {name}: {reading}."
        if unit := table.sheets[0].units.get(key):
            yield f"  {name}: the unit is the {unit}."
    if passed_over := list(dict.fromkeys(name for row in table.rows for name, _ in row.remarks)):
        yield f"  Passed over as text: {listing(passed_over, last='and')}."


def _long(table: Table) -> list[list[str]]:
    rows = [[*table.keys, *table.columns]]
    return rows + [[*_key_texts(table, row), *_figures(row)] for row in table.rows]


def _grid(table: Table, across: list[int]) -> list[list[str]]:
    """Lay the rows out with a row of headings for each key across."""
    down = [key for key in range(len(table.keys)) if key not in across]
    columns: dict[_Keys, None] = {}
    lines: list[tuple[_Keys, dict[_Keys, str]]] = []
    latest: dict[_Keys, dict[_Keys, str]] = {}
    for row in table.rows:
        texts = _key_texts(table, row)
        side = tuple(texts[key] for key in down)
        top = tuple(texts[key] for key in across)
        columns[top] = None
        # Two layers may both say `next 5000`, and each has its own line.
        if side not in latest or top in latest[side]:
            latest[side] = {}
            lines.append((side, latest[side]))
        (latest[side][top],) = _figures(row)
    margin = [""] * (len(down) - 1)
    rows = [
        [*margin, f"{table.keys[key]}:", *(top[position] for top in columns)]
        for position, key in enumerate(across)
    ]
    if down:
        rows.append([*(table.keys[key] for key in down), *[""] * len(columns)])
    for side, figures in lines:
        rows.append([*(side or [""]), *(figures.get(top, "") for top in columns)])
    return rows


def _figures(row: TableRow) -> list[str]:
    return ["refer" if cell is None else show(cell) for cell in row.cells]


def _key_texts(table: Table, row: TableRow) -> list[str]:
    """Return each key cell as it was understood. Only bands and amounts are spelt afresh."""
    texts = []
    for key, printed in enumerate(row.keys):
        meaning = table.meaning(row, key)
        if isinstance(meaning, Band):
            texts.append(_band_text(meaning, table.key_types[key].kind == "date"))
        elif isinstance(meaning, Additional):
            texts.append(f"each additional {show(meaning.step)}")
        else:
            texts.append(printed)
    return texts


def _band_text(band: Band, are_dates: bool) -> str:
    def end(point: Decimal) -> str:
        return str(date.fromordinal(int(point))) if are_dates else show(point)

    if band.low is None:
        return f"{'under' if band.under else 'up to'} {end(band.point)}"
    low = f"over {end(band.low)}" if band.over else end(band.low)
    if band.high is None:
        return low if band.over else f"{low} and over"
    if band.low == band.high:
        return low
    return f"{low} to {'under ' if band.under else ''}{end(band.high)}"
