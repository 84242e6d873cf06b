"""Reads Excel 97-2003 workbooks (.xls) as rows of text, through the xlrd library.

`rater.books.read.formats` opens one when a book starts as Microsoft's compound files do. The whole
file is read at once, which is no burden, as a sheet has at most 65,536 rows. Calamine could open
it too, but would lose error cells, hidden rows and the zeros of a code shown as 02134.

`Workbook` documents the methods. Its `library_errors` turns whatever xlrd raises on a damaged file
into a `BookError`. `cell_text` is how every format writes a value as text.
"""

import io
from collections.abc import Iterator
from pathlib import Path

import xlrd
from xlrd.sheet import Cell

from rater.reading.workbooks.workbook import (
    DAY_ZERO_1904,
    ERRORS,
    Area,
    Layout,
    SheetRow,
    Workbook,
    cell_text,
)

# A locked .xlsx is kept in the same kind of container as an .xls, under this name.
_ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")
# How a workbook's first record (BOF) starts, and that record's length.
_FIRST_RECORD = b"\x09\x08\x10\x00\x00\x06\x05\x00"
_FIRST_RECORD_BYTES = 20
# What follows it in a locked file: a FILEPASS record, perhaps after a WRITEPROT record.
_PASSWORD_RECORDS = (b"\x2f\x00", b"\x86\0\0\0\x2f\0")
# How xlwt, which pandas long used, signs a file. It saves "" as the result of every formula.
_XLWT_SIGNATURE = b"\x5c\0\x70\0None    "


class Xls(Workbook):
    """An Excel 97-2003 workbook, held in memory."""

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        content = path.read_bytes()
        with self.library_errors():
            try:
                self._book = xlrd.open_workbook(
                    file_contents=content, formatting_info=True, logfile=io.StringIO()
                )
            except xlrd.XLRDError:
                if _is_locked(content):
                    raise self.password_error() from None
                raise
        # Whether each sheet is visible. Xlrd's `visibility` is 0 for one that is.
        self.titles = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}
        self.day_zero = DAY_ZERO_1904 if self._book.datemode else None
        self._is_uncalculated = _XLWT_SIGNATURE in content

    def rows(self, title: str) -> Iterator[SheetRow]:
        with self.library_errors():
            for cells in self._book.sheet_by_name(title).get_rows():
                yield [self._text(cell) for cell in cells]

    def _text(self, cell: Cell) -> str | None:
        """Return a cell's text. Xlrd gives errors, booleans and dates as numbers, with a type."""
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return ERRORS.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return cell_text(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return self._date_text(cell.value)
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            # The style's number format is wanted for codes: under "00000", 2134 reads as 02134.
            style = self._book.xf_list[cell.xf_index]
            number_format = self._book.format_map.get(style.format_key)
            return self.text_of(cell.value, number_format.format_str if number_format else None)
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and self._is_uncalculated:
            return "=FORMULA()"  # xlrd does not give a formula's text
        return cell_text(cell.value)

    def _date_text(self, day_number: float) -> str | None:
        """Return the text of a date, or of a time of day if the number is less than one day."""
        try:
            moment = xlrd.xldate_as_datetime(day_number, self._book.datemode)
        except (OverflowError, ValueError):
            return "#VALUE!"
        return cell_text(moment.time() if 0 <= day_number < 1 else moment)

    def layout(self, title: str) -> Layout:
        sheet = self._book.sheet_by_name(title)
        merged = [
            Area(top, left, past_bottom - 1, past_right - 1)
            for top, past_bottom, left, past_right in sheet.merged_cells
        ]
        hidden_rows = {number for number, row in sheet.rowinfo_map.items() if row.hidden}
        return Layout(merged, hidden_rows)

    def stated_rows(self, title: str) -> int:
        return int(self._book.sheet_by_name(title).nrows)


def _is_locked(content: bytes) -> bool:
    """Say whether a file that xlrd refused is an .xls or an .xlsx with a password."""
    second_record = content.find(_FIRST_RECORD) + _FIRST_RECORD_BYTES
    return _ENCRYPTED_XLSX in content or content.startswith(_PASSWORD_RECORDS, second_record)
