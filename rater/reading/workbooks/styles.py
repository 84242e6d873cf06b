"""Reads the number formats of an .xlsx, which tell a date or a padded code from a plain number.

A sheet stores 1 July 2024 as the number 45474, and only the cell's style says that it is a date.
The XML scanner in `rater.books.read.excel.xlsx` gets those formats from here, through
`Xlsx.formats`, so that it need not have openpyxl load the workbook.
"""

import re
from datetime import datetime
from xml.etree import ElementTree

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel

from rater.reading.workbooks.code_formats import code_format


class NumberFormat:
    """One of Excel's format codes, such as "m/d/yyyy" or "00000", and what it makes of a number."""

    def __init__(self, code: str) -> None:
        self.code = code
        self.is_date = bool(is_date_format(code))  # true of times and durations too
        self.is_duration = bool(is_timedelta_format(code))
        self.is_code = code_format(code) is not None

    def value(self, stored: str, epoch: datetime) -> object:
        """Return the value that openpyxl would give for a number stored in this format.

        >>> NumberFormat("m/d/yyyy").value("45474", epoch=datetime(1899, 12, 30))
        datetime.datetime(2024, 7, 1, 0, 0)
        """
        number = float(stored) if re.search("[.Ee]", stored) else int(stored)
        if not self.is_date:
            return number
        try:
            return from_excel(number, epoch, self.is_duration)
        except (OverflowError, ValueError):
            return "#VALUE!"


def number_formats(styles_xml: bytes) -> list[NumberFormat]:
    """Return the number format of each style. A cell's `s` attribute is an index into the list."""
    root = ElementTree.fromstring(styles_xml)
    codes = dict(BUILTIN_FORMATS)
    for custom in root.iterfind("{*}numFmts/{*}numFmt"):
        format_id = int(custom.attrib["numFmtId"])
        codes[format_id] = custom.attrib["formatCode"]
    used_ids = [int(style.get("numFmtId", 0)) for style in root.iterfind("{*}cellXfs/{*}xf")]
    formats = {number: NumberFormat(codes.get(number, "General")) for number in set(used_ids)}
    return [formats[number] for number in used_ids]
