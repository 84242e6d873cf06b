"""Reads OpenDocument spreadsheets (.ods), as LibreOffice saves them.

Calamine gives the values. This module adds the *survey* that `CalamineWorkbook` asks for: one pass
over the file's `content.xml`, which holds every sheet. It finds merged cells, hidden rows, and the
cells whose text calamine gets wrong: errors, formulas without a result, and zero-padded codes.
The right text of each goes in the survey's `corrections`, by row and then column, both counted from
0. The base class lays those over calamine's values.
"""

import re
from datetime import date
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from rater.reading.workbooks.calamine import CalamineWorkbook, Survey
from rater.reading.workbooks.workbook import ALL_DIGITS_BELOW, Area

# XML namespaces, as ElementTree writes them before a name.
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

_USUAL_DAY_ZERO = date(1899, 12, 30)
_MOST_ROWS = 1 << 24  # LibreOffice's largest sheet
_ERROR_TEXT = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")  # such as #DIV/0! or Err:502
_PADDED_CODE = re.compile(r"0[0-9]+|[0-9]+(-[0-9]+)+")  # such as 02134 or 90019-1234


class Ods(CalamineWorkbook):
    """An OpenDocument spreadsheet, all of whose sheets are surveyed when it is opened."""

    kind = "an OpenDocument spreadsheet"

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        self._sheets: dict[str, Survey] = {}
        with self.library_errors(), ZipFile(path) as archive, archive.open("content.xml") as xml:
            self._read_content(xml)

    def _read_content(self, xml: IO[bytes]) -> None:
        """Survey every sheet, and find the day from which the workbook counts its dates."""
        survey = Survey()
        row = 0
        for _, element in iterparse(xml):  # an element comes once it has ended
            if element.tag == f"{_TABLE}table-row":
                repeats = _count(element, "number-rows-repeated")
                _survey_rows(survey, element, range(row, min(row + repeats, _MOST_ROWS)))
                row += repeats
                element.clear()
            elif element.tag == f"{_TABLE}table":
                self._sheets[element.get(f"{_TABLE}name", "")] = survey
                survey = Survey()
                row = 0
                element.clear()
            elif element.tag == f"{_TABLE}null-date":
                stated = element.get(f"{_TABLE}date-value", str(_USUAL_DAY_ZERO))
                day_zero = date.fromisoformat(stated[: len("YYYY-MM-DD")])
                self.day_zero = None if day_zero == _USUAL_DAY_ZERO else day_zero

    def _is_locked(self) -> bool:
        with ZipFile(self.path) as archive:
            return b"encryption-data" in archive.read("META-INF/manifest.xml")

    def _survey(self, title: str) -> Survey:
        return self._sheets[title]


def _survey_rows(survey: Survey, row_element: Element, rows: range) -> None:
    """Add what one row element holds to the survey.

    The element stands for all of `rows`, which are alike. In the same way, one cell element may
    stand for several columns.
    """
    column = 0
    is_filled = False
    for cell in row_element:
        repeats = _count(cell, "number-columns-repeated")
        height = _count(cell, "number-rows-spanned")
        width = _count(cell, "number-columns-spanned")
        is_filled |= len(cell) > 0 or f"{_OFFICE}value-type" in cell.attrib
        if height * width > 1:
            for row in rows:
                survey.merged.append(Area(row, column, row + height - 1, column + width - 1))
        if text := _correction(cell):
            for row in rows:
                corrected = survey.corrections.setdefault(row, {})
                corrected |= dict.fromkeys(range(column, column + repeats), text)
        column += repeats
    if is_filled and row_element.get(f"{_TABLE}visibility", "visible") != "visible":
        survey.hidden_rows.update(rows)


def _correction(cell: Element) -> str | None:
    """Return the text of a cell that calamine gets wrong, or None if its value will do.

    An error gives its text, such as `#DIV/0!`, and a formula without a result gives `=1+1`. Both
    are then refused where they are read. The number 2134, shown as 02134, gives `02134`.
    """
    value_type = cell.get(f"{_OFFICE}value-type")
    formula = cell.get(f"{_TABLE}formula")
    paragraph = cell.find(f"{_TEXT}p")
    shown = "" if paragraph is None else "".join(paragraph.itertext())
    is_error = cell.get(f"{_CALC}value-type") == "error" or value_type == "error"
    if is_error or (formula and _ERROR_TEXT.fullmatch(shown)):
        return shown if shown.startswith("#") else "#VALUE!"  # for LibreOffice's own, as Err:502
    if formula and value_type is None and paragraph is None:
        return "=" + formula.partition("=")[2]  # it is stored as of:=1+1
    if value_type == "float" and _PADDED_CODE.fullmatch(shown):
        stored = float(cell.get(f"{_OFFICE}value", "nan"))
        # What is shown must be the stored number itself, and not a rounding of it. A number of
        # more than 15 digits has lost some, so it is not passed on as a sound code.
        is_code = float(shown.replace("-", "")) == stored and stored < ALL_DIGITS_BELOW
        return shown if is_code else None
    return None


def _count(element: Element, attribute: str) -> int:
    """Return a count of repeats or of spanned cells, which is 1 where it is not stated."""
    return int(element.get(_TABLE + attribute, 1))
