"""Has openpyxl read one sheet of an .xlsx, from the parts that `Xlsx` has found.

An .xlsx is a zip file, and a *part* is one of the XML files in it.

`openpyxl.load_workbook` looks for the styles only at their usual path, and passes over a sheet
whose name in the zip differs in case from the name that the workbook refers to it by. So this
module puts together the little that openpyxl's sheet reader needs, and opens nothing else.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from types import SimpleNamespace
from typing import IO

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.reader.strings import read_string_table
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils.datetime import MAC_EPOCH
from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_OpenPart = Callable[[str], AbstractContextManager[IO[bytes]]]


def cell_rows(
    open_part: _OpenPart,
    sheet_part: str,
    *,
    strings_part: str | None,
    styles_part: str | None,
    counts_from_1904: bool,
    saved_results: bool,
) -> Iterator[Sequence[ReadOnlyCell]]:
    """Yield a sheet's rows of cells.

    A formula's value is its saved result if `saved_results` is true, and otherwise its text.
    """
    workbook = openpyxl.Workbook()
    # These two are private, and are set as openpyxl's own loader sets them.
    workbook._data_only = saved_results
    workbook._archive = SimpleNamespace(open=open_part)
    if counts_from_1904:
        workbook.epoch = MAC_EPOCH
    if styles_part:
        with open_part(styles_part) as xml, warnings.catch_warnings(action="ignore"):
            apply_stylesheet(SimpleNamespace(read=lambda _usual_path: xml.read()), workbook)
    strings = []
    if strings_part:
        with open_part(strings_part) as xml:
            strings = read_string_table(xml)
    yield from _UnsizedSheet(workbook, "", sheet_part, strings).iter_rows()


class _UnsizedSheet(ReadOnlyWorksheet):  # type: ignore[misc]
    """A sheet that is read to its end. Some programs save a wrong size, which would drop rows."""

    def _get_size(self) -> None:
        """Leave the size unknown."""
