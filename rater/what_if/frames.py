"""Shows a rate table as a polars frame, and reads a user's frame back as the table's rows.

`Tables` is what `Manual.tables` returns. The user changes one of its frames and gives it to
`Manual.what_if`, which calls `read_rows`. The module `tables` writes those rows as an override, for
a *trial*: an edition in memory that extends the original. A *figure* is any cell but a key.

A frame has the table's keys first, as text, and then its columns of figures. A cell with no price
is null. A grid, which prints one key across the top, has a row for each cell:

    the table                   its frame
    years | wood | steel        years   build   value
    0-9   | 1.10 | refer        "0-9"   "wood"  1.10
                                "0-9"   "steel" null

Reading a frame undoes what frames do to their data. A key such as `01` that has become the number 1
gets its spelling back, and a figure gets the decimal places that its column prints.

No two rows may have the same keys, except *sized layers*. Those price successive slices of an
amount, so `next 10` may follow `next 10`.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import polars as pl

from rater.columns.types import as_text
from rater.errors import ManualError, ManualWarning, counted, listing
from rater.manual.plan import Plan
from rater.manual.tables.looks import NO_PRICE
from rater.manual.tables.table import Table
from rater.manual.values import Type, Value, read_value, show
from rater.reading.numbers import EXACT, POINT, Unreadable, places_of
from rater.reading.words import heading, read_code
from rater.what_if.spelling import float_as_decimal
from rater.what_if.tables import (
    Keys,
    Row,
    column_names,
    is_sized_layer,
    printed_places,
    rows_of,
    table_named,
)

# Whatever a user gives for a table, such as a polars or pandas frame or a dict of lists. Polars has
# no public type for what it can make a frame of, and refuses the rest when it is tried.
FrameLike = Any

# The most digits that a polars Decimal holds.
_DECIMAL_DIGITS = 38
# A key that a frame may have turned into a whole number, such as 01, 1,000 or $500.
_WHOLE_NUMBER = re.compile(r"[\d,$]+")
_MOST_CHARACTERS_QUOTED = 80


class Tables(Mapping[str, pl.DataFrame]):
    """An edition's tables by name, each as a polars frame that is made when it is asked for.

    Example:
        >>> import rater
        >>> frame = rater.load("ar-personal-auto@2008-05").tables["liability_base"]
        >>> frame.select("territory", "bi", "pd").row(0)
        ('21', Decimal('194'), Decimal('149'))
    """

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
        for position, key in enumerate(table.keys):
            columns.append(pl.Series(key, [row.keys[position] for row in rows], pl.String))
        types = list(table.columns.values())
        for position, column in enumerate(column_names(table)):
            figures = [row.cells[position] for row in rows]
            columns.append(_as_series(column, types[position], figures))
        return pl.DataFrame(columns)


def _as_series(name: str, type_: Type, figures: list[Value | None]) -> pl.Series:
    """Return a column of figures as dates, Booleans, Decimals or, for codes and limits, text."""
    if type_.kind == "date":
        return pl.Series(name, figures, pl.Date)
    if type_.kind == "yes_no":
        return pl.Series(name, figures, pl.Boolean)
    texts = [None if figure is None else show(figure) for figure in figures]
    series = pl.Series(name, texts, pl.String)
    if type_.kind == "number":
        return series.cast(pl.Decimal(_DECIMAL_DIGITS, type_.places or 0))
    return series


def read_rows(plan: Plan, table: Table, frame: FrameLike) -> list[Row]:
    """Return the rows of a frame that is to stand in for the whole table.

    It warns if the frame holds just some of the table's rows, since the rest are then withdrawn.

    Raises:
        ManualError: If the frame has other columns or no rows, a key is blank or repeated, or a
            figure cannot be read.
    """
    columns = _text_columns(table, frame)
    key_columns = columns[: len(table.keys)]
    figure_columns = columns[len(table.keys) :]
    old_rows = rows_of(plan, table)
    row_keys = _read_keys(table, key_columns, old_rows)
    figures_by_column = [
        _read_figures(table, texts, type_, row_keys)
        for texts, type_ in zip(figure_columns, table.columns.values(), strict=True)
    ]

    left_out = len(old_rows) - len(row_keys)
    # Only a frame with no new key is warned of, as it may have been filtered by mistake.
    if left_out > 0 and set(row_keys) < {row.keys for row in old_rows}:
        message = (
            f"The frame for {table.name} leaves out {counted(left_out, 'row')} "
            f"of {len(old_rows):,}, which the trial will not have. To keep a row, include it."
        )
        # Level 4 is the user's own line: it calls `Manual.what_if`, which calls `edit.edited`,
        # which calls this. Change the level if a call is added between them.
        warnings.warn(message, ManualWarning, stacklevel=4)

    places = printed_places(plan, table, old_rows)
    rows = []
    for keys, *figures in zip(row_keys, *figures_by_column, strict=True):
        cells = [_padded(figure, places(keys, column)) for column, figure in enumerate(figures)]
        rows.append(Row(keys, cells))
    return rows


def _text_columns(table: Table, source: FrameLike) -> list[pl.Series]:
    """Return the frame's columns as text, in the table's own order: keys, and then figures.

    Headings match whatever their case, spacing or order: `BI Limit` serves for `bi_limit`.
    """
    wanted = [*table.keys, *column_names(table)]
    start = f"The table {table.name} takes a frame with the columns {listing(wanted, last='and')}"
    try:
        if isinstance(source, pl.LazyFrame):
            source = source.collect()
        frame = pl.DataFrame(source, strict=False)
    except (TypeError, ValueError, ImportError, pl.exceptions.PolarsError) as error:
        first_line = str(error).partition("\n")[0]
        raise ManualError(f"{start}: {first_line}") from None
    if sorted(map(heading, frame.columns)) != sorted(map(heading, wanted)):
        raise ManualError(f"{start}. This one has {listing(frame.columns, last='and') or 'none'}.")
    if frame.is_empty():
        raise ManualError(f"{start}, and at least one row.")
    by_heading = {heading(series.name): series for series in frame}
    return [_as_texts(by_heading[heading(name)]) for name in wanted]


def _as_texts(series: pl.Series) -> pl.Series:
    """Return a column as trimmed text. A float loses its error: 3.3000000000000003 is `3.3`."""
    if series.dtype == pl.Float64:
        texts = [None if number is None else f"{float_as_decimal(number):f}" for number in series]
        return pl.Series(series.name, texts, pl.String)
    return as_text(series).str.strip_chars()


def _read_keys(table: Table, columns: list[pl.Series], old_rows: list[Row]) -> list[Keys]:
    """Return the keys of each row. Refuse a blank key, and a row that is there twice."""
    texts_by_key = []
    for position, series in enumerate(columns):
        is_blank = series.fill_null("") == ""
        if is_blank.any():
            raise ManualError(
                f"In the frame for {table.name}, row {is_blank.arg_true()[0] + 1} has no "
                f"{series.name}. For a row that takes a blank, write `not given`."
            )
        old_texts = {row.keys[position] for row in old_rows}
        texts_by_key.append(_with_old_spellings(series, old_texts))

    row_keys = list(zip(*texts_by_key, strict=True))
    seen = set()
    for keys in row_keys:
        if keys in seen and not is_sized_layer(table, keys):
            raise ManualError(
                f"The frame for {table.name} has [{', '.join(keys)}] twice. Keep one."
            )
        seen.add(keys)
    return row_keys


def _with_old_spellings(texts: pl.Series, old_texts: set[str]) -> list[str]:
    """Restore the spelling of each key that has only changed its type, as 01 does in becoming 1."""
    spellings = {
        read_code(text): text for text in sorted(old_texts) if _WHOLE_NUMBER.fullmatch(text)
    }
    return [text if text in old_texts else spellings.get(text, text) for text in texts]


def _read_figures(
    table: Table, texts: pl.Series, type_: Type, row_keys: list[Keys]
) -> list[Value | None]:
    """Read one column of figures. `row_keys` serve to name the row of one that cannot be read."""
    figures = []
    for text, keys in zip(texts, row_keys, strict=True):
        try:
            figures.append(_read_figure(text, type_))
        except Unreadable as error:
            reason = str(error) or f"is not {type_}"
            raise ManualError(
                f"In the frame for {table.name}, {texts.name} of [{', '.join(keys)}] is "
                f"{text[:_MOST_CHARACTERS_QUOTED]!r}, which {reason}. "
                "Give a null where there is no price."
            ) from None
    return figures


def _read_figure(text: str | None, type_: Type) -> Value | None:
    """Return a cell's value, or None if it is null or says that there is no price.

    A number loses its last zeros, for `_padded` to put back those that its printed column has. One
    with more places than the table's column keeps them all: 1.100 stays so in a column of 2 places.
    Empty text raises `Unreadable`, so that an emptied cell does not pass for one with no price.
    """
    if text is None or NO_PRICE.fullmatch(text):
        return None
    if not text:
        raise Unreadable
    value = read_value(text, type_.kind, POINT)
    if isinstance(value, Decimal) and places_of(value) <= (type_.places or 0):
        # Its last zeros may be only the frame's, which gives a whole column the same places.
        return value.normalize(EXACT)
    return value


def _padded(value: Value | None, places: int) -> Value | None:
    """Give a number at least this many decimal places. It is never rounded."""
    if isinstance(value, Decimal) and places_of(value) <= places:
        return value.quantize(Decimal(f"1e-{places}"), context=EXACT)
    return value
