"""Reads a loss triangle out of a polars or pandas frame, without importing either library.

`loss_development` calls `triangle_of` when it is given a frame. A *wide* frame has the periods and
then a column for each age. A *long* frame has a row for each cell. Both of these

    year    12    24          year  age  paid
    2022   100   130          2022   12   100
    2023    90  null          2022   24   130
                              2023   12    90

become `{"2022": {"12": 100, "24": 130}, "2023": {"12": 90}}`. The losses are left as the frame
holds them, for the caller to convert and check.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from rater.errors import listing, suggestion
from rater.ratemaking.figures.errors import BadArgument
from rater.ratemaking.figures.keys import keys_by_number
from rater.ratemaking.figures.kinds import Frame
from rater.reading.words import is_blank

LongColumns = tuple[str, str, str]  # the headings of the period, the age and the losses
_Columns: TypeAlias = dict[str, list[object]]  # a frame's values, by heading
# A frame is recognised by its attributes, and pandas ships no types to check those against.
_UntypedFrame: TypeAlias = Any


class _Cell(NamedTuple):
    """One cell of a triangle, with its values as the frame holds them."""

    period: object
    age: object
    losses: object


def triangle_of(frame: Frame, columns: LongColumns | None) -> dict[str, dict[str, object]]:
    """Return a frame's losses by period and then by age, leaving out blank cells.

    The frame is long if `columns` is given. Otherwise it is wide if every heading but the first is
    an age, and long if it has three columns.
    """
    triangle: dict[str, dict[str, object]] = {}
    for cell in _cells(_columns_of(frame), columns):
        if _is_missing(cell.losses):
            continue
        period = _as_key(cell.period)
        age = _as_key(cell.age)
        if _is_missing(cell.period) or _is_missing(cell.age):
            complaint = f"is {cell.losses}, and needs a period and an age."
            raise BadArgument("triangle", (period, age), complaint)
        row = triangle.setdefault(period, {})
        if age in row:
            complaint = "is given twice. Filter or add up the rows first."
            raise BadArgument("triangle", (period, age), complaint)
        row[age] = cell.losses
    return triangle


def _cells(table: _Columns, columns: LongColumns | None) -> Iterator[_Cell]:
    """Decide whether the frame is wide or long, and return its cells."""
    headings = list(table)
    if columns:
        return _long_cells(table, columns)
    if _are_ages(headings[1:]):
        return _wide_cells(table)
    if len(headings) == len(_Cell._fields):
        return _long_cells(table, headings)
    raise BadArgument(
        "triangle",
        (),
        f"has the columns {listing(headings, last='and')}. Give a column of periods and then "
        "one for each age, or name three as columns=(period, age, losses).",
    )


def _wide_cells(table: _Columns) -> Iterator[_Cell]:
    period_heading, *ages = table
    for row, period in enumerate(table[period_heading]):
        for age in ages:
            yield _Cell(period, age, table[age][row])


def _long_cells(table: _Columns, headings: Sequence[str]) -> Iterator[_Cell]:
    for heading in headings:
        if heading not in table:
            hint = suggestion(heading, table)
            raise BadArgument("columns", (), f"names {heading}, which triangle lacks.{hint}")
    periods, ages, losses = (table[heading] for heading in headings)
    return map(_Cell, periods, ages, losses)


def _columns_of(frame: _UntypedFrame) -> _Columns:
    """Copy a frame's columns into lists. A pandas index that holds data becomes columns too."""
    if hasattr(frame, "collect_schema"):  # polars, eager or lazy
        return dict(frame.lazy().collect().to_dict(as_series=False))
    if not hasattr(frame, "reset_index"):
        raise BadArgument("triangle", (), "must be a dict, or a polars or pandas frame.")
    # A pivot has its periods in the index. Any other index without a name only counts the rows.
    if any(frame.index.names) or _are_ages([_as_key(name) for name in frame.columns]):
        frame = frame.reset_index(allow_duplicates=True)
    table: _Columns = {}
    for name, column in frame.items():
        heading = _as_key(name)
        if heading in table:
            raise BadArgument("triangle", (), f"has two columns {name}. Keep one.")
        table[heading] = column.tolist()
    return table


def _are_ages(headings: list[str]) -> bool:
    """Tell whether there are headings, and each reads as a number, like `12` or `12 months`."""
    try:
        # One at a time, so that two headings for one age are reported later as a repeat.
        for heading in headings:
            # This is called only to see whether it refuses the heading as no number.
            keys_by_number("triangle", [heading])
    except BadArgument:
        return False
    return bool(headings)


def _is_missing(value: object) -> bool:
    """Tell whether a value is None, or prints as an empty cell does: NaN, NaT, <NA> and so on."""
    return value is None or is_blank(str(value))


def _as_key(value: object) -> str:
    """Write a period or an age as text, such as 2021 for 2021.0, or a date without its time."""
    if _is_missing(value):
        return "blank"  # for messages: `triangle_of` refuses losses under such a key
    if isinstance(value, datetime):
        return str(value.date())
    if isinstance(value, float):
        return f"{Decimal(str(value)).normalize():f}"
    return str(value)
