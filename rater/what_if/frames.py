"""A table as a polars frame, and back."""

import re
import warnings
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import polars as pl

from rater.columns.types import as_text
from rater.errors import ManualError, ManualWarning, counted, listing
from rater.manual.plan import Plan
from rater.manual.tables.read import NO_PRICE
from rater.manual.tables.table import Table
from rater.manual.values import Type, Value, read_value, show
from rater.reading.numbers import EXACT, POINT, Unreadable, places_of
from rater.reading.words import heading, read_code
from rater.what_if.tables import Row, column_names, is_sized, printed_places, rows_of, table_named


class Tables(Mapping[str, pl.DataFrame]):
    """The tables in force, by name. Each frame is made when it is asked for."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def __iter__(self) -> Iterator[str]:
        return iter(self._plan.tables)

    def __len__(self) -> int:
        return len(self._plan.tables)

    def __repr__(self) -> str:
        return f"<Tables of {self._plan.label}: {', '.join(self)}>"

    def __getitem__(self, name: str) -> pl.DataFrame:
        table = table_named(self._plan, name)
        rows = rows_of(self._plan, table)
        columns = []
        for at, key in enumerate(table.keys):
            columns.append(pl.Series(key, [row.keys[at] for row in rows], pl.String))
        types = list(table.columns.values())
        for at, column in enumerate(column_names(table)):
            columns.append(_series(column, types[at], [row.cells[at] for row in rows]))
        return pl.DataFrame(columns)


def _series(name: str, type_: Type, cells: list[Value | None]) -> pl.Series:
    if type_.kind in ("yes_no", "date"):
        return pl.Series(name, cells, pl.Date if type_.kind == "date" else pl.Boolean)
    texts = pl.Series(name, [None if cell is None else show(cell) for cell in cells], pl.String)
    return texts.cast(pl.Decimal(38, type_.places or 0)) if type_.kind == "number" else texts


def read_rows(plan: Plan, table: Table, given: object) -> list[Row]:
    """The rows of a frame that is to stand in for the table."""
    columns = _columns(table, given)
    width = len(table.keys)
    present = rows_of(plan, table)
    keys = _keys(table, columns[:width], present)
    cells = [
        _cells(table, series, type_, keys)
        for series, type_ in zip(columns[width:], table.columns.values(), strict=True)
    ]
    if len(keys) < len(present) and set(keys) < {row.keys for row in present}:
        message = (
            f"The frame for {table.name} leaves out {counted(len(present) - len(keys), 'row')} "
            f"of {len(present):,}, which the trial will not have. To keep a row, include it."
        )
        warnings.warn(message, ManualWarning, stacklevel=4)
    places = printed_places(plan, table, present)
    return [
        Row(key, [_padded(cell, places(key, column)) for column, cell in enumerate(row)])
        for key, *row in zip(keys, *cells, strict=True)
    ]


def _columns(table: Table, given: Any) -> list[pl.Series]:
    """Each as text, in the table's own order."""
    wanted = [*table.keys, *column_names(table)]
    start = f"The table {table.name} takes a frame with the columns {listing(wanted, last='and')}"
    try:
        frame = given.collect() if isinstance(given, pl.LazyFrame) else given
        frame = pl.DataFrame(frame, strict=False)
    except (TypeError, ValueError, ImportError, pl.exceptions.PolarsError) as error:
        raise ManualError(f"{start}: {str(error).partition(chr(10))[0]}") from None
    if sorted(map(heading, frame.columns)) != sorted(map(heading, wanted)):
        raise ManualError(f"{start}. This one has {listing(frame.columns, last='and') or 'none'}.")
    if frame.is_empty():
        raise ManualError(f"{start}, and at least one row.")
    found = {heading(series.name): series for series in frame}
    return [_texts(found[heading(name)]) for name in wanted]


def _texts(series: pl.Series) -> pl.Series:
    if series.dtype == pl.Float64:  # past 15 digits a float holds only noise
        texts = [None if each is None else f"{Decimal(f'{each:.15g}'):f}" for each in series]
        return pl.Series(series.name, texts, pl.String)
    return as_text(series).str.strip_chars()


def _keys(table: Table, columns: list[pl.Series], present: list[Row]) -> list[tuple[str, ...]]:
    """A key that has only changed its type, as 01 does in becoming 1, keeps its spelling."""
    spelt = []
    for at, series in enumerate(columns):
        if (blank := series.fill_null("") == "").any():
            raise ManualError(
                f"In the frame for {table.name}, row {blank.arg_true()[0] + 1} has no "
                f"{series.name}. For a row that takes a blank, write `not given`."
            )
        own = {row.keys[at] for row in present}
        whole = {read_code(text): text for text in sorted(own) if re.fullmatch(r"[\d,$]+", text)}
        spelt.append([text if text in own else whole.get(text, text) for text in series])
    keys = list(zip(*spelt, strict=True))
    seen = set()
    for row in keys:
        if row in seen and not is_sized(table, row):
            raise ManualError(f"The frame for {table.name} has [{', '.join(row)}] twice. Keep one.")
        seen.add(row)
    return keys


def _cells(
    table: Table, texts: pl.Series, type_: Type, keys: list[tuple[str, ...]]
) -> list[Value | None]:
    values: dict[str | None, Value | None] = {None: None}
    for text in texts.drop_nulls().unique(maintain_order=True):
        try:
            if not text:
                raise Unreadable
            value = None if NO_PRICE.fullmatch(text) else read_value(text, type_.kind, POINT)
        except Unreadable as error:
            row = ", ".join(keys[(texts == text).arg_true()[0]])
            raise ManualError(
                f"In the frame for {table.name}, {texts.name} of [{row}] is {text[:80]!r}, which "
                f"{str(error) or f'is not {type_}'}. Give a null where there is no price."
            ) from None
        if isinstance(value, Decimal) and places_of(value) <= (type_.places or 0):
            value = value.normalize(EXACT)  # its last zeros may be only the frame's
        values[text] = value
    return [values[text] for text in texts]


def _padded(value: Value | None, places: int) -> Value | None:
    if isinstance(value, Decimal) and places_of(value) <= places:
        return value.quantize(Decimal(f"1e-{places}"), context=EXACT)
    return value
