"""Finds the cells of a large .xlsx sheet that are struck through, or that hold a raised digit.

In a book, a line through a row often means a cancelled risk. And 125 with a raised footnote mark 1
has the text 1251. The line comes from the cell's style, and the raised digit from its *shared
string*, an entry in the workbook's one table of texts. So the styles and the strings are looked at
first. The sheet is searched, a block at a time, only if one of them has such a mark. Here style 3
strikes through, so A2 is marked. That is row 1 and column 0, since both count from 0:

>>> marks = Marks(struck_styles={3}, raised_strings=set())
>>> layout = Layout()
>>> marks.find(b'<c r="A2" s="3"><v>7</v></c><c r="B2"><v>8</v></c>', layout)
>>> layout.struck
{1: [0]}
"""

import re
from typing import NamedTuple
from xml.etree import ElementTree

from openpyxl.utils import column_index_from_string

from rater.reading.workbooks.workbook import Layout

# The attributes of a cell that is not empty, and its value if that is a whole number.
_CELL = re.compile(rb"<(?:\w+:)?c(\s[^>]*[^/>])>\s*(?:<(?:\w+:)?v>([0-9]+)<)?")
# Among those attributes: its address (r="B2"), its style (s="3"), and that its value is the number
# of a shared string (t="s").
_PLACE = re.compile(rb"""\sr=["']([A-Z]+)([0-9]+)""")
_STYLE = re.compile(rb"""\ss=["']([0-9]+)""")
_IS_SHARED = re.compile(rb"""\st=["']s["']""")


class Marks(NamedTuple):
    """A workbook's styles that strike through, and its texts that raise a digit, by number."""

    struck_styles: set[int]
    raised_strings: set[int]

    def find(self, tags: bytes, layout: Layout) -> None:
        """Add the marked cells in a block of a sheet's XML to its layout."""
        if not self.struck_styles and not self.raised_strings:
            return
        for attributes, value in _CELL.findall(tags):
            style = _STYLE.search(attributes)
            if style and int(style[1]) in self.struck_styles:
                _add_cell(layout.struck, attributes)
            if value and int(value) in self.raised_strings and _IS_SHARED.search(attributes):
                _add_cell(layout.raised, attributes)


def _add_cell(columns_by_row: dict[int, list[int]], attributes: bytes) -> None:
    if place := _PLACE.search(attributes):
        column = column_index_from_string(place[1].decode()) - 1
        columns_by_row.setdefault(int(place[2]) - 1, []).append(column)


def struck_styles(styles_xml: bytes) -> set[int]:
    """Return the numbers of the cell styles whose font is struck through."""
    if b"strike" not in styles_xml:
        return set()
    root = ElementTree.fromstring(styles_xml)
    struck_fonts = {
        number
        for number, font in enumerate(root.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val") not in ("0", "false") for strike in font.iterfind("{*}strike"))
    }
    styles = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return {number for number, style in styles if int(style.get("fontId", 0)) in struck_fonts}


def raised_strings(strings_xml: bytes) -> set[int]:
    """Return the numbers of the shared strings in which a superscript has a digit."""
    if b"superscript" not in strings_xml:
        return set()
    return {
        number
        for number, item in enumerate(ElementTree.fromstring(strings_xml).iterfind("{*}si"))
        for run in item.iterfind("{*}r")
        if run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None
        and re.search("[0-9]", run.findtext("{*}t", ""))
    }
