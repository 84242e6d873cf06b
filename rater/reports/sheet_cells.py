"""Says how a report's figures are stored in a workbook's cells, and keeps the cells' formats.

`sheet_writer` and `sheet_charts` use it.

A figure is stored as a number with a format. Both follow from its *form*, which says how a report
shows it. A "percent" or a "share" comes in percentage points, but a "rate" is a fraction already:

    cell     its form   stored as   Excel's format
    1234.5   money      1234.5      #,##0.00
    7.44     share      0.0744      #,##0.0%
    0.0744   rate       0.0744      #,##0.00%
"""

from decimal import Decimal

from xlsxwriter import Workbook
from xlsxwriter.format import Format

from rater.books.write.workbook import number_format
from rater.reading.numbers import EXACT
from rater.reports.document import Form, places_shown
from rater.reports.sheet_layout import FONT_SIZE

# `lettering` knows the widths of these two fonts.
FONT = "Arial"
FIXED_FONT = "Courier New"
NAVY = "#1F3A5F"


class Styles:
    """A workbook's cell formats. Each is made once, as a format for every cell would be slow."""

    def __init__(self, workbook: Workbook) -> None:
        self._workbook = workbook
        self._formats: dict[tuple[tuple[str, object], ...], Format] = {}
        # The workbook's first format sets the unit in which the widths of columns are counted.
        workbook.formats[0].set_font_name(FONT)
        workbook.formats[0].set_font_size(FONT_SIZE)
        workbook.formats[0].set_font_scheme("none")  # or Excel would use its theme's font

    def get(self, **look: object) -> Format:
        """Return the format that has these XlsxWriter properties."""
        key = tuple(sorted(look.items()))
        if key not in self._formats:
            font = {"font_name": FONT, "font_size": FONT_SIZE}
            self._formats[key] = self._workbook.add_format(font | look)
        return self._formats[key]


def stored_number(value: Decimal | int, form: Form) -> Decimal | int | float:
    """Return the number to store for a figure. Excel holds a percentage as a fraction.

    A figure that is shown with every digit stays exact, so that `write_cell` stores it as text if
    Excel's numbers cannot hold it.
    """
    if form in ("number", "rate"):  # a rate is a fraction already
        return value
    if form in ("percent", "share"):
        return float(Decimal(value).scaleb(-2, EXACT))
    return float(value)


def excel_format(value: Decimal | int, form: Form) -> str:
    """Return the number format with which Excel shows a figure as the other reports do."""
    unsigned = number_format(places_shown(value, form))
    if form in ("percent", "share", "rate"):
        unsigned += "%"
    if form in ("change", "percent"):
        return f"+{unsigned};-{unsigned};{unsigned}"  # for a rise, a fall and zero
    return unsigned
