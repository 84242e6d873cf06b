"""Reads a book's columns into the whole numbers that the op graph takes.

Most columns repeat a few *spellings*, or cells exactly as they are written, so each distinct one is
read only once. For an input that is declared `decimal(2) in 0 .. 5000`:

    "12.5" -> 1250    "$1,200" -> 120000    "" -> BLANK    "9999" -> UNREADABLE

`Input.read` reads the spellings. Where there are many, polars first takes those that are plain
numbers or dates, such as 1200.50 and 2024-07-01. It must give what `Input.read` would.
"""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from math import ceil, floor

import numpy as np
import polars as pl

from rater.columns.arrow import DAY_ZERO, Array
from rater.columns.types import cell_values
from rater.engine.arrays.arithmetic import BLANK, UNREADABLE
from rater.engine.arrays.tables import Codes
from rater.engine.integers.encoding import encode
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.reading.numbers import EXACT, Style, Unreadable

_FEW_CELLS = 2_000  # Python finds the distinct ones among so many sooner than polars does.
_FEW_SPELLINGS = 200  # It also reads so many sooner.
_WHOLE_NUMBER = r"^[0-9]{1,12}$"
# With a third place, as in 1.250, the point might be a thousands mark.
_PLAIN_NUMBER = r"^[0-9]{1,12}(\.[0-9]{1,2})?$"
_PLAIN_PLACES = 2
_PLAIN_DATE = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$"


class BatchCells:
    """The columns of one batch, each of which is read when an op first needs it.

    Args:
        columns: The book's column for each input that it has, and for `risk`, by name.
        style: How the book writes numbers and dates.
        codes: The numbers that stand for codes. The book's further codes are added to it.
    """

    def __init__(self, columns: dict[str, pl.Series], style: Style, codes: Codes) -> None:
        self._columns = columns
        self._style = style
        self._codes = codes
        self._encoded: dict[Input, Array] = {}

    def encoded(self, input_: Input, rows: Array) -> Array:
        """Return an input's value in some rows, or just one value if the book has none for it."""
        column = self._columns.get(input_.name)
        if column is None or column.null_count() == len(column):
            return np.array([BLANK])
        if input_ not in self._encoded:
            self._encoded[input_] = self._read_column(input_, column)
        return self._encoded[input_].take(rows)

    def as_written(self, input_: Input, rows: Array) -> list[object]:
        """Return an input's cells in some rows, as the book has them."""
        if input_.name not in self._columns:
            return [None] * len(rows)
        return cell_values(self._columns[input_.name].gather(rows))

    def risk_numbers(self, plan: Plan, length: int) -> Array:
        """Return the position of each row's risk among the plan's, or the next if it is none."""
        risks = list(plan.risks)

        def number(cell: object) -> int:
            try:
                return risks.index(plan.risk_of(cell))
            except Unreadable:
                return len(risks)

        if "risk" not in self._columns:
            return np.full(length, number(None))
        spellings, spelling_of_row = _distinct(self._columns["risk"])
        return _read_each(spellings, number).take(spelling_of_row)

    def _read_column(self, input_: Input, column: pl.Series) -> Array:
        if len(column) > _FEW_CELLS and column.null_count():  # Many columns are mostly null.
            values = np.full(len(column), BLANK)
            filled_rows = column.is_not_null().arg_true().to_numpy()
            values[filled_rows] = self._read_column(input_, column.drop_nulls())
            return values
        spellings, spelling_of_row = _distinct(column)
        return self._read_spellings(input_, spellings).take(spelling_of_row)

    def _read_spellings(self, input_: Input, spellings: pl.Series) -> Array:
        def read(cell: object) -> int:
            try:
                value = input_.read(cell, self._style)
            except Unreadable:
                return UNREADABLE
            return BLANK if value is None else self._codes.number(encode(value, input_.type))

        if len(spellings) <= _FEW_SPELLINGS:
            return _read_each(spellings, read)
        plain = plain_values(spellings, input_, self._style)
        values = plain.fill_null(0).to_numpy(writable=True)
        others = plain.is_null().arg_true()
        values[others.to_numpy()] = _read_each(spellings.gather(others), read)
        return values


def _read_each(spellings: pl.Series, read: Callable[[object], int]) -> Array:
    return np.array([read(cell) for cell in cell_values(spellings)], np.int64)


def _distinct(series: pl.Series) -> tuple[pl.Series, Array]:
    """Return a column's distinct cells in order, and the position of each row's among them."""
    length = len(series)
    if length <= _FEW_CELLS:
        first_rows: dict[object, int] = {}
        cells = enumerate(cell_values(series))
        first_equal_row = np.array([first_rows.setdefault(cell, row) for row, cell in cells])
    else:
        frame = pl.DataFrame({"cell": series}).with_row_index()
        first_equal_row = frame.select(pl.col("index").first().over("cell")).to_series().to_numpy()
    is_first = first_equal_row == np.arange(length)
    spellings = series if is_first.all() else series.filter(is_first)
    return spellings, (is_first.cumsum() - 1).take(first_equal_row)


def plain_values(cells: pl.Series, input_: Input, style: Style) -> pl.Series:
    """Return the encoded value of each cell that is plain and that the input takes, else null."""
    kind = input_.type.kind if input_.choices is None else "one of a list"
    is_text = cells.dtype == pl.String
    if kind == "date" and cells.dtype == pl.Date:
        value = _day_number(pl.first(), input_)
    elif kind == "date" and is_text:
        value = _day_number(_matching(_PLAIN_DATE).str.to_date("%Y-%m-%d", strict=False), input_)
    elif kind in ("number", "limit") and (is_text or cells.dtype.is_numeric()):
        pattern = _WHOLE_NUMBER if is_text and style.decimal == "," else _PLAIN_NUMBER
        value = _amount(_matching(pattern), input_)
    else:
        return pl.repeat(None, len(cells), dtype=pl.Int64, eager=True)
    return cells.to_frame().select(value).to_series()


def _matching(pattern: str) -> pl.Expr:
    """Return each cell's text if it matches a pattern, and else null."""
    text = pl.first().cast(pl.String)
    return pl.when(text.str.contains(pattern)).then(text)


def _day_number(day: pl.Expr, input_: Input) -> pl.Expr:
    low, high = input_.ends()
    assert isinstance(low, date) and isinstance(high, date)
    return pl.when(day.is_between(low, high)).then(day.cast(pl.Int64) + DAY_ZERO)


def _amount(text: pl.Expr, input_: Input) -> pl.Expr:
    """Return a plain number in units of the input's last place, if the input takes it."""
    low, high = input_.ends()
    assert isinstance(low, Decimal) and isinstance(high, Decimal)
    hundredths = text.cast(pl.Decimal(18, _PLAIN_PLACES)).to_physical().cast(pl.Int64)
    lowest = ceil(low.scaleb(_PLAIN_PLACES, EXACT))
    highest = floor(high.scaleb(_PLAIN_PLACES, EXACT))
    is_allowed = hundredths.is_between(lowest, highest)
    extra_places = (input_.type.places or 0) - _PLAIN_PLACES
    if extra_places >= 0:
        return pl.when(is_allowed).then(hundredths * 10**extra_places)
    unit = 10**-extra_places
    return pl.when(is_allowed & (hundredths % unit == 0)).then(hundredths // unit)
