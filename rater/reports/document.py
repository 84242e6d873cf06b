"""A report's content, apart from its form."""

from decimal import ROUND_HALF_UP, Decimal
from typing import Literal, NamedTuple

from msgspec import Struct

from rater.reading.numbers import EXACT, places_of

# `change` and `percent` carry a sign; `percent` and `share` are 7.4 for 7.4%; `number` is as given.
Form = Literal["text", "code", "money", "change", "count", "percent", "share", "number"]


class Figure(NamedTuple):
    """A cell whose form is not its column's."""

    value: Decimal | int | None
    form: Form


Cell = str | Decimal | int | Figure | None


class Column(NamedTuple):
    title: str
    form: Form = "text"


class Chart(NamedTuple):
    kind: Literal["histogram", "bars", "waterfall"]
    column: int  # the figures drawn; the first column labels them


class Table(Struct):
    title: str
    columns: list[Column]
    rows: list[list[Cell]]
    note: str = ""
    has_total: bool = False  # in its last row
    chart: Chart | None = None


class Section(Struct):
    title: str
    tables: list[Table] = []
    paragraphs: list[str] = []
    lists: dict[str, list[str]] = {}


class Document(Struct):
    title: str
    subtitle: str
    headline: list[tuple[str, Figure]]
    sections: list[Section]
    cautions: list[str] = []


def figure_of(cell: Cell, column: Column) -> tuple[str | Decimal | int | None, Form]:
    return cell if isinstance(cell, Figure) else (cell, column.form)


def places_shown(value: Decimal | int, form: Form) -> int:
    if form == "count":
        return 2 if value % 1 else 0
    return {"money": 2, "change": 2, "percent": 1, "share": 1}.get(form, places_of(Decimal(value)))


def shown(cell: Cell, column: Column) -> str:
    value, form = figure_of(cell, column)
    if value is None or isinstance(value, str):
        return value or ("" if value == "" or form in ("text", "code") else "n/a")
    if form in ("text", "code"):
        return str(value)
    rounded = EXACT.plus(
        Decimal(value).quantize(Decimal(f"1e-{places_shown(value, form)}"), ROUND_HALF_UP, EXACT)
    )
    sign = "+" if form in ("change", "percent") and rounded > 0 else ""
    return f"{sign}{rounded:,f}{'%' if form in ('percent', 'share') else ''}"
