"""The base classes of the key forms that match a run of numbers or dates.

A key's *form* is the way that its cells match a value, such as `band` or `next higher`. Under these
forms a cell that holds amounts is parsed into a `Band`, unless it gives a size, as
`each additional 500` does. One amount is a band whose ends are equal.

`RangedForm` is for keys whose cells give both their own ends, as `0-19` does. `PointForm` is for
keys whose cells hold one amount each, so that the rows beside a cell decide what it matches. Under
`next higher`, for example, the cell `2500` matches everything above the row before it.
"""

import re
from contextlib import suppress
from decimal import Decimal
from typing import ClassVar

from rater.manual.tables.keys.bands import Band, is_by_age, point_reader, read_band
from rater.manual.tables.keys.cells import Additional, KeyCell, KeyContext
from rater.manual.tables.keys.column import Branch, KeyColumn
from rater.manual.tables.keys.form import KeyForm, check_size
from rater.manual.tables.keys.units import is_number_word
from rater.manual.tables.keys.words import ANY, EACH_ADDITIONAL
from rater.manual.tables.rows import TableRow
from rater.manual.tables.tree import Between, Interval
from rater.manual.values import DATE, Type
from rater.reading.numbers import EXACT, Unreadable, read_number

_LIKE_A_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d/\d")
_THING = re.compile(r"[^\W\d_]+(?:[ -][^\W\d_]+)*(?:\(s\))?")  # such as `child` or `power unit`
_LARGEST_SIZE = 10**12

# Each band of a key, with the rows that have it.
Bands = list[tuple[Band, Branch]]


class RangedForm(KeyForm, frozen=True):
    """A key whose cells are bands.

    Attributes:
        expected: What a cell should look like, to complete the message "'x' is not ...". If it is
            empty, the message names the type that is looked up.
    """

    expected: ClassVar[str] = ""

    def parse_value(self, text: str, context: KeyContext) -> KeyCell:
        if extension := EACH_ADDITIONAL.fullmatch(text):
            if not self.takes_each_additional:
                raise Unreadable("needs a key that is `next higher` or `interpolated`, or a `band`")
            if context.catch_all == ANY:
                raise Unreadable("cannot stand in a `first match` table")
            if self.interpolates and extension["whole"]:
                raise Unreadable("counts a part as a whole, which only a `next higher` key does")
            return Additional(_read_step(extension["step"], context))
        type_ = context.type
        try:
            are_dates = type_.kind == "date"
            band = read_band(text, point_reader(are_dates, context.style, type_.places))
            self.check_band(band)
        except Unreadable as error:
            expected = self.expected or f"{type_}, as the {context.name} that is looked up is"
            raise Unreadable(str(error) or f"is not {expected}") from None
        for end in (band.low, band.high):
            if end is not None:
                check_size(end, context)
        if band.runs_backwards:
            raise Unreadable("runs backwards. Put the lower end first")
        return band

    def check_band(self, band: Band) -> None:
        """Raise `Unreadable` if this form does not allow a band of this shape.

        The error may carry the rest of a sentence about the cell, such as "is not one amount".
        """

    def apparent_type(self, cells: set[str]) -> Type:
        written = " ".join(cells)
        if _LIKE_A_DATE.search(written):
            return DATE
        decimals = re.findall(r"\.(\d+)", written)
        return Type("number", max(map(len, decimals), default=0))


class PointForm(RangedForm, frozen=True):
    """A key whose cells hold one amount each, apart from any open end that the form allows.

    A form of this kind says which cells it allows in `check_band`, and what they match in
    `point_intervals`. This class sorts the rows, and deals with `each additional`.
    """

    rows_are_points = True

    def intervals(self, column: KeyColumn) -> list[Interval]:
        points = bands_of(column)
        points.sort(key=lambda pair: (pair[0].point, pair[0].over))
        return self.point_intervals(points, column) + beyond_the_last_row(points, column)

    def point_intervals(self, points: Bands, column: KeyColumn) -> list[Interval]:
        """Return the intervals that the rows match, in rising order.

        Args:
            points: Each cell with its rows, sorted by the cell's amount, which is `band.point`.
                Cells with equal amounts, such as `1000` and `1,000`, are already one entry.
            column: Makes intervals, and reports errors.
        """
        raise NotImplementedError


def read_size(text: str, context: KeyContext) -> Decimal:
    """Read the amount in `each additional 500` or `next 200,000`."""
    with suppress(Unreadable):
        size = read_number(text, context.style, context.type.places)
        if 0 < size < _LARGEST_SIZE:
            return size
    raise Unreadable("needs an amount above zero, and no words after it")


def _read_step(text: str, context: KeyContext) -> Decimal:
    """Read what follows `each additional`. A thing that is counted, such as `child`, is 1."""
    if not _THING.fullmatch(text):
        return read_size(text, context)
    if any(map(is_number_word, re.split("[ -]", text))):
        raise Unreadable("has its amount in words. Write it in digits, as in each additional 1000")
    return Decimal(1)


def bands_of(column: KeyColumn) -> Bands:
    """Return the cells of a column that are bands, in printed order."""
    printed = {cell: branch for cell, branch in column.branches.items() if isinstance(cell, Band)}
    neighbours = list(printed)
    return [
        (_read_beside(band, column.text(branch), neighbours), branch)
        for band, branch in printed.items()
    ]


def _read_beside(band: Band, text: str, neighbours: list[Band]) -> Band:
    """Turn a band around if its neighbours show that it is of two-digit years, not of ages.

    Alone, `89 & older` is ages from 89 up. Beside `90-95` it is model years up to 1989.
    """
    end = band.high if band.low is None else band.low
    if end is None or not 50 <= end <= 99 or band.over or band.under or not is_by_age(text):
        return band
    closed = [other for other in neighbours if other.low is not None and other.high is not None]
    if band.high is None and any(other.low == end + 1 for other in closed):
        return Band(None, end)
    if band.low is None and any(other.high == end - 1 for other in closed):
        return Band(end, None)
    return band


def beyond_the_last_row(points: Bands, column: KeyColumn) -> list[Interval]:
    """Return the interval that an `each additional` row adds above the highest row, if any."""
    extensions = [
        (cell, branch) for cell, branch in column.branches.items() if isinstance(cell, Additional)
    ]
    if not extensions:
        return []
    (extension, branch), *others = extensions
    for _, other in others:
        column.report("Only one row may say `each additional`.", other)
    highest = points[-1][0].high if points else None
    if highest is None:
        column.report("`each additional` follows a row of one amount, not an open one.", branch)
        return []
    highest_band, highest_branch = points[-1]
    if highest_band.under:
        column.report("`each additional` follows a band that includes its upper end.", branch)
    if _is_printed_among(branch.row, [other.row for _, other in points], column.key):
        column.report("`each additional` extends the highest row. Put it last.", branch)
    one_step_up = EXACT.add(highest, extension.step)
    blend = Between(
        low=highest,
        below=highest_branch.leads_to,
        high=one_step_up,
        above=branch.leads_to,
        added=True,
    )
    return [column.interval(Band(highest, None, over=True), blend)]


def _is_printed_among(row: TableRow, others: list[TableRow], key: int) -> bool:
    """Tell whether a row stands between the others in its file. Rows of two files have no order."""
    if any(other.sheet is not row.sheet for other in others):
        return False
    places = [other.places[key] for other in others]
    return min(places) < row.places[key] < max(places)
