"""A triangle from a polars or pandas frame, without importing either."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any

from rater.errors import listing, suggestion
from rater.ratemaking.methods.figures import BadArgument, Frame
from rater.ratemaking.methods.keys import by_number
from rater.reading.words import is_blank

LongColumns = tuple[str, str, str]  # those of the period, the age and the losses


def triangle_of(frame: Frame, columns: LongColumns | None) -> dict[str, dict[str, object]]:
    """The cells by period and age. A frame is wide if every heading but the first is an age."""
    table = _columns_of(frame)
    headings = list(table)
    cells: Iterable[tuple[object, object, object]]
    if not columns and _are_ages(headings[1:]):
        periods = table[headings[0]]
        cells = (
            (period, age, table[age][row])
            for row, period in enumerate(periods)
            for age in headings[1:]
        )
    elif columns or len(headings) == 3:
        for name in columns or ():
            if name not in table:
                hint = suggestion(name, headings)
                raise BadArgument("columns", (), f"names {name}, which triangle lacks.{hint}")
        cells = zip(*(table[name] for name in columns or headings), strict=True)
    else:
        raise BadArgument(
            "triangle",
            (),
            f"has the columns {listing(headings, last='and')}. Give a column of periods and then "
            "one for each age, or name three as columns=(period, age, losses).",
        )
    triangle: dict[str, dict[str, object]] = {}
    for period, age, losses in cells:
        if _blank(losses):
            continue
        keys = (_key(period), _key(age))
        if _blank(period) or _blank(age):
            raise BadArgument("triangle", keys, f"is {losses}, and needs a period and an age.")
        row = triangle.setdefault(keys[0], {})
        if keys[1] in row:
            raise BadArgument("triangle", keys, "is given twice. Filter or add up the rows first.")
        row[keys[1]] = losses
    return triangle


def _columns_of(frame: Any) -> dict[str, list[object]]:
    if hasattr(frame, "collect_schema"):  # polars
        return dict(frame.lazy().collect().to_dict(as_series=False))
    if not hasattr(frame, "reset_index"):
        raise BadArgument("triangle", (), "must be a dict, or a polars or pandas frame.")
    # A pivot has its periods in the index. Any other index without a name only counts the rows.
    if any(frame.index.names) or _are_ages([_key(name) for name in frame.columns]):
        frame = frame.reset_index(allow_duplicates=True)
    table: dict[str, list[object]] = {}
    for name, column in frame.items():
        if _key(name) in table:
            raise BadArgument("triangle", (), f"has two columns {name}. Keep one.")
        table[_key(name)] = column.tolist()
    return table


def _are_ages(headings: list[str]) -> bool:
    try:
        return bool([by_number("triangle", [heading]) for heading in headings])
    except BadArgument:
        return False


def _blank(value: object) -> bool:
    return value is None or is_blank(str(value))


def _key(value: object) -> str:
    """A frame may hold the year 2021 as 2021.0, and a date with its midnight."""
    if _blank(value):
        return "blank"
    if isinstance(value, datetime):
        return str(value.date())
    return f"{Decimal(str(value)).normalize():f}" if isinstance(value, float) else str(value)
