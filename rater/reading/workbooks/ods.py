"""OpenDocument spreadsheets, .ods."""

import re
from datetime import date
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from rater.reading.workbooks.calamine import CalamineWorkbook, Survey
from rater.reading.workbooks.workbook import Area

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_USUAL_DAY_ZERO = date(1899, 12, 30)
_MOST_ROWS = 1 << 24  # LibreOffice's largest sheet


class Ods(CalamineWorkbook):
    kind = "an OpenDocument spreadsheet"

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        self._sheets: dict[str, Survey] = {}
        survey = Survey()
        row = 0
        with self.library_errors(), ZipFile(path) as archive, archive.open("content.xml") as xml:
            for _, element in iterparse(xml):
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
                    day_zero = date.fromisoformat(stated[:10])
                    self.day_zero = None if day_zero == _USUAL_DAY_ZERO else day_zero

    def _is_locked(self) -> bool:
        with ZipFile(self.path) as archive:
            return b"encryption-data" in archive.read("META-INF/manifest.xml")

    def _survey(self, title: str) -> Survey:
        return self._sheets[title]


def _survey_rows(survey: Survey, element: Element, rows: range) -> None:
    """One element stands for all the rows that are alike, and so does one cell for its columns."""
    column = 0
    is_filled = False
    for cell in element:
        repeats = _count(cell, "number-columns-repeated")
        height = _count(cell, "number-rows-spanned")
        width = _count(cell, "number-columns-spanned")
        is_filled |= len(cell) > 0 or f"{_OFFICE}value-type" in cell.attrib
        if height * width > 1:
            survey.merged += [
                Area(row, column, row + height - 1, column + width - 1) for row in rows
            ]
        if text := _correction(cell):
            for row in rows:
                corrected = survey.corrections.setdefault(row, {})
                corrected |= dict.fromkeys(range(column, column + repeats), text)
        column += repeats
    if is_filled and element.get(f"{_TABLE}visibility", "visible") != "visible":
        survey.hidden_rows.update(rows)


def _correction(cell: Element) -> str | None:
    kind = cell.get(f"{_OFFICE}value-type")
    formula = cell.get(f"{_TABLE}formula")
    paragraph = cell.find(f"{_TEXT}p")
    shown = "" if paragraph is None else "".join(paragraph.itertext())
    is_error = cell.get(f"{_CALC}value-type") == "error" or kind == "error"
    if is_error or (formula and re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|Err:\d+", shown)):
        return shown if shown.startswith("#") else "#VALUE!"  # for LibreOffice's own, as Err:502
    if formula and kind is None and paragraph is None:
        return "=" + formula.partition("=")[2]
    if kind == "float" and re.fullmatch(r"0[0-9]+", shown):  # a code shown as 02134
        return shown if float(shown) == float(cell.get(f"{_OFFICE}value", "nan")) else None
    return None


def _count(element: Element, attribute: str) -> int:
    return int(element.get(_TABLE + attribute, 1))
