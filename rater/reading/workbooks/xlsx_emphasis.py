"""Finds the cells of an .xlsx sheet that are struck through, or that end in a superscript.

Both change what a reader understands, and neither shows in a cell's text. A rate of 125 with a
raised footnote mark 1 is stored as two *runs* of text, which a plain reading joins into 1251:

    <si><r><t>125</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>1</t></r></si>

A whole cell is struck through by the font of its style, and a part of one by the font of its run.
Few workbooks have either, so a sheet's XML is parsed only if the words for them occur at all.

This is for rate tables, which are small enough to parse whole. `xlsx_marks` searches a book's
sheet.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from openpyxl.utils.cell import coordinate_to_tuple

from rater.reading.workbooks.xlsx import Xlsx
from rater.reading.workbooks.xlsx_marks import struck_styles

_WORDS_FOR_EMPHASIS = re.compile(rb"strike\b|superscript")


class Emphasis(NamedTuple):
    """How one cell is marked. `superscript` is the raised text at its end, or "" if it has none."""

    is_struck: bool = False
    superscript: str = ""


def find_emphasis(workbook: Xlsx, title: str) -> dict[tuple[int, int], Emphasis]:
    """Return the marked cells of a sheet, by row (counted from 1) and column (counted from 0)."""
    with workbook.library_errors():
        styles = _read_part(workbook, workbook.styles_part)
        strings = _read_part(workbook, workbook.strings_part)
        sheet = _read_part(workbook, workbook.sheet_parts[title])
        if not any(map(_WORDS_FOR_EMPHASIS.search, (styles, strings, sheet))):
            return {}
        # The numbers of the styles with a struck font. A cell gives its style's number in `s`.
        striking = struck_styles(styles)
        shared_texts = ElementTree.fromstring(strings).findall("{*}si")
        marked = {}
        for place, cell in _cells(ElementTree.fromstring(sheet)):
            # A cell's text is in the cell itself, or, with t="s", in the workbook's list of texts.
            text = cell.find("{*}is")
            if cell.get("t") == "s" and (position := cell.findtext("{*}v")):
                text = shared_texts[int(position)]
            emphasis = Emphasis() if text is None else _emphasis_of_runs(text)
            if int(cell.get("s", 0)) in striking:
                emphasis = emphasis._replace(is_struck=True)
            if emphasis != Emphasis():
                marked[place] = emphasis
        return marked


def _read_part(workbook: Xlsx, part: str | None) -> bytes:
    """Return a *part*, one XML file of the workbook's zip, or an empty document for None."""
    if part is None:
        return b"<none/>"
    with workbook.open_part(part) as xml:
        return xml.read()


def _cells(sheet: Element) -> Iterator[tuple[tuple[int, int], Element]]:
    """Yield each cell with its row and column. One without an address follows the one before."""
    row_number = 0
    for row in sheet.iterfind("{*}sheetData/{*}row"):
        row_number = int(row.get("r", row_number + 1))
        column = -1
        for cell in row.iterfind("{*}c"):
            address = cell.get("r")
            column = coordinate_to_tuple(address)[1] - 1 if address else column + 1
            yield (row_number, column), cell


def _is_struck(font: Element | None) -> bool:
    strike = None if font is None else font.find("{*}strike")
    return strike is not None and strike.get("val", "1") not in ("0", "false")


def _emphasis_of_runs(text: Element) -> Emphasis:
    """Read the runs of one cell's text. A run of only spaces shows no emphasis."""
    is_struck = False
    superscript = ""
    for run in text.iterfind("{*}r"):
        words = run.findtext("{*}t", "")
        if run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None:
            superscript += words
        elif words.strip():
            superscript = ""  # What was raised is not at the end.
        if words.strip() and _is_struck(run.find("{*}rPr")):
            is_struck = True
    return Emphasis(is_struck, superscript.strip())
