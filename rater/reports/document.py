"""A report's content, apart from its form."""

from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal
from itertools import groupby
from typing import Literal, NamedTuple

from msgspec import Struct

from rater.reading.numbers import EXACT, places_of

# `change` and `percent` carry a sign; `percent` and `share` are 7.4 for 7.4%; `number` is as given,
# and so is `rate`, which is 0.074 for 7.4%.
Form = Literal["text", "code", "money", "change", "count", "percent", "share", "number", "rate"]
WORDS: tuple[Form, ...] = ("text", "code")  # set to the left


class Figure(NamedTuple):
    """A cell whose form is not its column's."""

    value: Decimal | int | None
    form: Form


Plain = str | Decimal | int | Figure | None


class Revised(Struct, frozen=True):
    """A cell that differs from an earlier edition's. A side that lacks it is None."""

    new: Plain
    old: Plain


Cell = Plain | Revised


class Column(NamedTuple):
    title: str
    form: Form = "text"
    group: str = ""  # a heading over it and its neighbours, such as the key across a grid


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
    keys: int = 0  # how many columns name a row, and are repeated where a wide table is split


class Section(Struct):
    title: str
    tables: list[Table] = []
    paragraphs: list[str] = []
    lists: dict[str, list[str]] = {}
    lead: list[str] = []  # paragraphs to read before the tables
    part: str = ""  # in a booklet, the heading that it and its neighbours come under
    mark: str = ""  # beside its title, such as `changed`


class Document(Struct):
    title: str
    subtitle: str
    headline: list[tuple[str, Figure]]
    sections: list[Section]
    cautions: list[str] = []
    is_booklet: bool = False  # for look-up and print: it has contents, and every row of its tables

    def numbered(self) -> Iterator[tuple[str, Section]]:
        """Each section with its number, such as 2.1 for the first of the second part."""
        for part, (_, sections) in enumerate(groupby(self.sections, lambda each: each.part), 1):
            yield from ((f"{part}.{n}", each) for n, each in enumerate(sections, 1))


def figure_of(cell: Cell, column: Column) -> tuple[str | Decimal | int | None, Form]:
    if isinstance(cell, Revised):
        cell = cell.old if cell.new is None else cell.new
    return cell if isinstance(cell, Figure) else (cell, column.form)


def places_shown(value: Decimal | int, form: Form) -> int:
    if form == "count":
        return 2 if value % 1 else 0
    if form == "rate":
        return max(places_of(Decimal(value)) - 2, 0)
    return {"money": 2, "change": 2, "percent": 1, "share": 1}.get(form, places_of(Decimal(value)))


def shown(cell: Cell, column: Column) -> str:
    value, form = figure_of(cell, column)
    if value is None or isinstance(value, str):
        return value or ("" if value == "" or form in WORDS else "n/a")
    if form in WORDS:
        return str(value)
    if form == "rate":
        return f"{Decimal(value).scaleb(2, EXACT):,f}%"
    rounded = EXACT.plus(
        Decimal(value).quantize(Decimal(f"1e-{places_shown(value, form)}"), ROUND_HALF_UP, EXACT)
    )
    sign = "+" if form in ("change", "percent") and rounded > 0 else ""
    return f"{sign}{rounded:,f}{'%' if form in ('percent', 'share') else ''}"


def lengths(table: Table) -> list[int]:
    """The characters in the longest line of each column's cells, with both sides of a revision."""

    def length(cell: Cell, column: Column) -> int:
        if isinstance(cell, Revised):
            sides = [length(side, column) for side in (cell.new, cell.old) if side is not None]
            return sum(sides) + len("[] ") * (len(sides) - 1)
        return max(map(len, shown(cell, column).split("\n")))

    return [
        max((length(row[number], column) for row in table.rows), default=0)
        for number, column in enumerate(table.columns)
    ]


def groups(columns: list[Column]) -> list[tuple[str, int]]:
    """Each heading over the columns, and how many it spans; none if no column has one."""
    runs = [(group, len(list(run))) for group, run in groupby(each.group for each in columns)]
    return runs if any(group for group, _ in runs) else []
