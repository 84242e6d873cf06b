"""The number formats of an .xlsx, which tell a date or a padded code from a plain number."""

import re
from xml.etree import ElementTree

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel


class NumberFormat:
    def __init__(self, code: str) -> None:
        self.code = code
        self.is_date = bool(is_date_format(code))
        self.is_duration = bool(is_timedelta_format(code))
        self.digits = len(code) if re.fullmatch("0+", code) else 0

    def value(self, stored: str, epoch: object) -> object:
        """As openpyxl gives it."""
        number = float(stored) if re.search("[.Ee]", stored) else int(stored)
        try:
            return from_excel(number, epoch, self.is_duration) if self.is_date else number
        except (OverflowError, ValueError):
            return "#VALUE!"


def number_formats(styles: bytes) -> list[NumberFormat]:
    """By a cell's style number."""
    root = ElementTree.fromstring(styles)
    codes = BUILTIN_FORMATS | {
        int(each.attrib["numFmtId"]): each.attrib["formatCode"]
        for each in root.iterfind("{*}numFmts/{*}numFmt")
    }
    used = [int(each.get("numFmtId", 0)) for each in root.iterfind("{*}cellXfs/{*}xf")]
    formats = {number: NumberFormat(codes.get(number, "General")) for number in set(used)}
    return [formats[number] for number in used]
