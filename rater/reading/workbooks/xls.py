"""Excel 97-2003 workbooks, through xlrd. A sheet has at most 65,536 rows, and is read whole."""

import io
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import xlrd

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
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
# The records that start a workbook and then announce its password.
_WORKBOOK_START = b"\x09\x08\x10\x00\x00\x06\x05\x00"
_PASSWORD = (b"\x2f\x00", b"\x86\0\0\0\x2f\0")
# How xlwt, which pandas long used, signs a file. It saves "" as the result of every formula.
_BY_XLWT = b"\x5c\0\x70\0None    "


class Xls(Workbook):
    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        content = path.read_bytes()
        with self.library_errors():
            try:
                self._book = xlrd.open_workbook(
                    file_contents=content, formatting_info=True, logfile=io.StringIO()
                )
            except xlrd.XLRDError:
                after_start = content.find(_WORKBOOK_START) + 20
                if _ENCRYPTED in content or content.startswith(_PASSWORD, after_start):
                    raise self.locked() from None
                raise
        self.titles = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}
        self.day_zero = DAY_ZERO_1904 if self._book.datemode else None
        self._is_uncalculated = _BY_XLWT in content

    def rows(self, title: str) -> Iterator[SheetRow]:
        with self.library_errors():
            for cells in self._book.sheet_by_name(title).get_rows():
                yield [self._text(cell) for cell in cells]

    def _text(self, cell: Any) -> str | None:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return ERRORS.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return cell_text(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):
                moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
                return cell_text(moment.time() if 0 <= cell.value < 1 else moment)
            return "#VALUE!"
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            shown = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
            return cell_text(cell.value, shown and shown.format_str)
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and self._is_uncalculated:
            return "=FORMULA()"  # xlrd does not give a formula's text
        return cell_text(cell.value)

    def layout(self, title: str) -> Layout:
        sheet = self._book.sheet_by_name(title)
        return Layout(
            [Area(top, left, end - 1, past - 1) for top, end, left, past in sheet.merged_cells],
            {number for number, row in sheet.rowinfo_map.items() if row.hidden},
        )

    def stated_rows(self, title: str) -> int:
        return int(self._book.sheet_by_name(title).nrows)
