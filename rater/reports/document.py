"""Describes what a report says, apart from how it is laid out.

A `Document` has sections, a section has tables, and a table has rows of cells. A cell holds a
figure as a number, and its column's *form* says how to print that number. So the same document can
become text, a web page, or a workbook whose cells are real numbers (see `text`, `page`, `sheets`).

    >>> shown(Decimal("1234.5"), Column("Premium", "money"))
    '1,234.50'
    >>> shown(Decimal("7.4499"), Column("Change", "percent"))
    '+7.4%'

A *booklet* is a document for look-up and print, such as a manual's rate pages.
"""

from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal
from itertools import groupby
from typing import Literal, NamedTuple

from msgspec import Struct

from rater.reading.numbers import EXACT, places_of

Form = Literal[
    "text",  # words
    "code",  # words that a page sets in fixed-width type, such as a formula or a fingerprint
    "money",  # 1234.5 is shown as 1,234.50
    "change",  # money with a sign: +1,234.50
    "count",  # 1,234, or to two places if it is not whole
    "percent",  # a change in percent, with a sign: 7.44 is shown as +7.4%
    "share",  # a percentage without a plus sign: 7.44 is shown as 7.4%
    "number",  # with every place that it has: 1.050
    "rate",  # a fraction as a percentage, with every place that it has: 0.0744 is shown as 7.44%
]
# A new form needs its rule in `places_shown` and `shown` below. For a workbook it needs one in
# `sheet_cells` too, in `stored_number` and `excel_format`.

# The forms that hold words, and are aligned left. The rest hold figures, and are aligned right.
WORDS: tuple[Form, ...] = ("text", "code")
_FIXED_PLACES: dict[Form, int] = {"money": 2, "change": 2, "percent": 1, "share": 1}


class Figure(NamedTuple):
    """A number that brings its own form, for a headline or for a column of mixed forms."""

    value: Decimal | int | None
    form: Form


# What a cell holds if it is not marked as revised. None is a missing value.
Plain = str | Decimal | int | Figure | None


class Revised(Struct, frozen=True):
    """A cell that differs from an earlier edition's.

    A cell that was added has no `old`, and one that was withdrawn has no `new`.
    """

    new: Plain
    old: Plain


Cell = Plain | Revised


class Column(NamedTuple):
    """A column's heading, and the form in which its cells are shown."""

    title: str
    form: Form = "text"
    group: str = ""  # a heading over it and its neighbours, such as the key across a grid


class Chart(NamedTuple):
    """A request to draw one column of a table. The table's first column gives the labels.

    A "histogram" has upright bars, and "bars" has level ones. In a "waterfall" each bar starts
    where the one before it ended, except the last, which is the total. A workbook draws a waterfall
    as plain "bars".
    """

    kind: Literal["histogram", "bars", "waterfall"]
    column: int  # the position, from 0, of the column that is drawn


class Table(Struct):
    """A table of a report, in which each row has one cell for each column.

    Attributes:
        note: A remark to print under the table.
        has_total: Whether the last of `rows` is a total. The caller works it out and adds it.
        keys: How many of the first columns name a row. They are repeated where a wide table is
            split.
    """

    title: str
    columns: list[Column]
    rows: list[list[Cell]]
    note: str = ""
    has_total: bool = False
    chart: Chart | None = None
    keys: int = 0


class Section(Struct):
    """A titled part of a report, which in a workbook is a sheet.

    Attributes:
        paragraphs: Text to read after the tables.
        lists: Lists that end the section, by their titles. An empty one is left out.
        lead: In a booklet, paragraphs to read before the tables.
        part: In a booklet, the heading that this section and its neighbours come under.
        mark: In a booklet, a word beside the title, such as `changed`.
    """

    title: str
    tables: list[Table] = []
    paragraphs: list[str] = []
    lists: dict[str, list[str]] = {}
    lead: list[str] = []
    part: str = ""
    mark: str = ""


class Document(Struct):
    """A whole report.

    Attributes:
        headline: The few figures that open the report, each with its label.
        cautions: Warnings to read before the sections.
        is_booklet: Whether it is for look-up and print. A booklet has a list of contents, and its
            page shows every row of its tables.
    """

    title: str
    subtitle: str
    headline: list[tuple[str, Figure]]
    sections: list[Section]
    cautions: list[str] = []
    is_booklet: bool = False

    def numbered(self) -> Iterator[tuple[str, Section]]:
        """Yield each section with its number, such as 2.1 for the first of the second part.

        A part is a run of neighbouring sections with the same `part`. Keep a part's sections
        together: one that comes back later gets a new number.
        """
        parts = groupby(self.sections, lambda section: section.part)
        for part_number, (_, sections) in enumerate(parts, 1):
            for section_number, section in enumerate(sections, 1):
                yield f"{part_number}.{section_number}", section


def value_and_form(cell: Cell, column: Column) -> tuple[str | Decimal | int | None, Form]:
    """Return a cell's bare value, and the form to show it in.

    A revised cell gives its new value, or its old one if it was withdrawn.
    """
    if isinstance(cell, Revised):
        cell = cell.old if cell.new is None else cell.new
    return cell if isinstance(cell, Figure) else (cell, column.form)


def places_shown(value: Decimal | int, form: Form) -> int:
    """Return how many decimal places a number has when it is shown in that form."""
    if form in _FIXED_PLACES:
        return _FIXED_PLACES[form]
    if form == "count":
        return 2 if value % 1 else 0
    places = places_of(Decimal(value))
    if form == "rate":
        return max(places - 2, 0)  # 0.074 is 7.4%
    return places


def shown(cell: Cell, column: Column) -> str:
    """Return a cell as a reader sees it. A missing figure is `n/a`, and missing words are blank.

    A cell that is a string is shown as it is, even in a column of figures. A number is rounded half
    up, and only for showing. A `Figure`'s own form wins over the column's.
    """
    value, form = value_and_form(cell, column)
    if isinstance(value, str):
        return value
    if value is None:
        return "" if form in WORDS else "n/a"
    if form in WORDS:
        return str(value)
    if form == "rate":
        return f"{Decimal(value).scaleb(2, EXACT):,f}%"
    last_place = Decimal(f"1e-{places_shown(value, form)}")
    rounded = Decimal(value).quantize(last_place, ROUND_HALF_UP, EXACT)
    rounded = EXACT.plus(rounded)  # turns -0.00 into 0.00
    sign = "+" if form in ("change", "percent") and rounded > 0 else ""
    unit = "%" if form in ("percent", "share") else ""
    return f"{sign}{rounded:,f}{unit}"


def groups(columns: list[Column]) -> list[tuple[str, int]]:
    """Return each heading over the columns, with how many it spans, or [] if there is none.

    >>> groups([Column("Territory"), Column("1", group="Class"), Column("2", group="Class")])
    [('', 1), ('Class', 2)]
    """
    headings = [column.group for column in columns]
    if not any(headings):
        return []
    return [(heading, len(list(run))) for heading, run in groupby(headings)]


def exhibits(tables: list[Table]) -> list[list[Table]]:
    """Group each table with the untitled ones after it, which belong on its page if they fit."""
    grouped: list[list[Table]] = []
    for table in tables:
        if table.title or not grouped:
            grouped.append([])
        grouped[-1].append(table)
    return grouped
