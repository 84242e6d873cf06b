"""The interface that every kind of workbook has, and the one way in which a cell becomes text.

The other modules of this package subclass `Workbook`, one for each file format. Their callers get
rows of text, as they would from a CSV file. A number's text is the stored value and not what the
sheet displays, so nothing is rounded.

A workbook stores a date as a *day number*, which counts from the workbook's *day zero*.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, time
from pathlib import Path
from typing import NamedTuple

from rater.errors import BookError, RaterError
from rater.reading.workbooks.code_formats import code_format

SheetRow = list[str | None]  # an empty cell is None, and never ""
DAY_ZERO_1904 = date(1904, 1, 1)  # of Excel's optional "1904 date system"
# How Excel's binary formats number the errors.
ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
# A number such as 1.125, whose point could be taken for a European thousands separator.
AMBIGUOUS_NUMBER = r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$"
ALL_DIGITS_BELOW = 10**15  # a spreadsheet keeps 15 digits of a number, and makes the rest zeros
_WRITTEN_OUT_BELOW = 1e21  # a larger whole float keeps its exponent


class LongNumber(str):
    """The text of a number of more than 15 digits. The same digits stored as text are sound.

    The spreadsheet may have turned its last digits to zeros, which ruins a policy number. This type
    adds nothing to `str`: it only lets the reader of a book tell such cells from the rest.
    """


class StoredNumber(str):
    """The text of any other number, which a workbook gives only if its `marks_numbers` is set.

    The reader of a book asks for it where the number 2134 may be the code 02134 without its zero.
    """


class Area(NamedTuple):
    """A range of cells, with both ends included. Rows and columns count from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Layout:
    """What a sheet says of its cells, apart from their values. Rows count from 0.

    Attributes:
        merged: The areas of merged cells.
        hidden_rows: The rows that are hidden or filtered out.
        totals: The cells that total the rows above them: the Total Row of an Excel table, and
            any formula that sums its own column. Each area is one row high.
        struck: The columns of the cells that are struck through, by row.
        raised: The columns of the cells in which a digit is a superscript, by row.
    """

    merged: list[Area] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    totals: list[Area] = field(default_factory=list)
    struck: dict[int, list[int]] = field(default_factory=dict)
    raised: dict[int, list[int]] = field(default_factory=dict)


class Workbook(ABC):
    """A spreadsheet file that gives each of its sheets, named by its title, as rows of text.

    Attributes:
        name: What messages call the file.
        kind: What messages call the format.
        titles: The title of each sheet, in order, and whether that sheet is visible.
        day_zero: The day from which its day numbers count, or None for Excel's usual one.
        marks_numbers: Whether `rows` gives a number as a `StoredNumber`. A caller may set it.
    """

    kind = "an Excel workbook"
    titles: dict[str, bool]
    day_zero: date | None = None
    marks_numbers = False

    def __init__(self, path: Path, name: str) -> None:
        self.path = path
        self.name = name

    @abstractmethod
    def rows(self, title: str) -> Iterator[SheetRow]:
        """Yield a sheet's rows from cell A1 on, including empty rows. They may differ in length.

        An error cell gives its text, such as "#N/A". A formula gives its saved result. If it has
        none, it gives a text that starts with "=", in the formats that can tell. The package's
        docstring says which those are.
        """

    @abstractmethod
    def layout(self, title: str) -> Layout:
        """Find a sheet's merged areas, hidden rows, totals and marked cells."""

    @abstractmethod
    def stated_rows(self, title: str) -> int:
        """Return how many rows the sheet says that it has, which may be wrong."""

    def text_of(self, value: object, number_format: str | None = None) -> str | None:
        """Return a cell's text, as `cell_text` does, and mark it if `marks_numbers` asks for that.

        A number that its format shows as a code, such as 02134, counts as text.
        """
        text = cell_text(value, number_format)
        if not self.marks_numbers or isinstance(text, LongNumber) or code_format(number_format):
            return text
        return StoredNumber(text) if type(value) in (int, float) else text

    @contextmanager
    def library_errors(self) -> Iterator[None]:
        """Turn whatever a library raises on a damaged file into a BookError that names the file."""
        try:
            yield
        except RaterError:
            raise
        except Exception as error:  # the libraries pass on whatever their parsers raise
            cause = str(error).rstrip(".") or "it is damaged"
            raise BookError(f"{self.name} cannot be read as {self.kind}: {cause}.") from None

    def password_error(self) -> BookError:
        """Return the error to raise for a workbook that is locked with a password."""
        return BookError(f"{self.name} is locked with a password. Save a copy without one.")


def cell_text(value: object, number_format: str | None = None) -> str | None:
    """Return the text of a cell's value, or None for an empty cell.

    The number format matters only where it shows a whole number as a code, such as a ZIP code:

    >>> cell_text(2134.0, "00000")
    '02134'
    >>> cell_text(datetime(2024, 7, 1))
    '2024-07-01'

    A stored number is never in doubt, but the text 1.125 could mean 1,125. So it gains a zero:

    >>> cell_text(1.125)
    '1.1250'
    """
    if value is None or isinstance(value, str):
        return value or None
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, int | float) and abs(value) >= ALL_DIGITS_BELOW:
        is_written_out = abs(value) < _WRITTEN_OUT_BELOW and value == int(value)
        return LongNumber(_whole_text(int(value), number_format) if is_written_out else value)
    if isinstance(value, int | float) and value % 1 == 0:
        return _whole_text(int(value), number_format)
    if isinstance(value, float) and re.match(AMBIGUOUS_NUMBER, str(value)):
        return f"{value}0"
    return str(value)


def _whole_text(number: int, number_format: str | None) -> str:
    """Write a whole number plainly, unless its format is that of a code, such as `00000`."""
    as_code = code_format(number_format)
    return as_code.show(number) if as_code else str(number)
