"""Has openpyxl read one sheet of an .xlsx, from the parts that `Xlsx` has found.

An .xlsx is a zip file, and a *part* is one of the XML files in it.

`openpyxl.load_workbook` looks for the styles only at their usual path, and passes over a sheet
whose name in the zip differs in case from the name that the workbook refers to it by. So this
module puts together the little that openpyxl's sheet reader needs, and opens nothing else.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from copy import copy
from types import SimpleNamespace
from typing import IO

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.reader.strings import read_string_table
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils.datetime import MAC_EPOCH
from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_OpenPart = Callable[[str], AbstractContextManager[IO[bytes]]]


class SheetReader:
    """A reader of one workbook's sheets, which parses the styles and shared strings only once."""

    def __init__(
        self,
        open_part: _OpenPart,
        *,
        strings_part: str | None,
        styles_part: str | None,
        counts_from_1904: bool,
    ) -> None:
        self._workbook = openpyxl.Workbook()
        # This is private, and is set as openpyxl's own loader sets it.
        self._workbook._archive = SimpleNamespace(open=open_part)
        if counts_from_1904:
            self._workbook.epoch = MAC_EPOCH
        if styles_part:
            with open_part(styles_part) as xml, warnings.catch_warnings(action="ignore"):
                styles = SimpleNamespace(read=lambda _usual_path: xml.read())
                apply_stylesheet(styles, self._workbook)
        self._strings: list[str] = []
        if strings_part:
            with open_part(strings_part) as xml:
                self._strings = read_string_table(xml)

    def cell_rows(self, sheet_part: str, saved_results: bool) -> Iterator[Sequence[ReadOnlyCell]]:
        """Yield a sheet's rows of cells.

        A formula's value is its saved result if `saved_results` is true, and otherwise its text.
        """
        # A sheet may be read in both ways at once, so each reading has a workbook of its own.
        workbook = copy(self._workbook)
        workbook._data_only = saved_results
        yield from _UnsizedSheet(workbook, "", sheet_part, self._strings).iter_rows()


class _UnsizedSheet(ReadOnlyWorksheet):  # type: ignore[misc]
    """A sheet that is read to its end. Some programs save a wrong size, which would drop rows."""

    def _get_size(self) -> None:
        """Leave the size unknown."""
