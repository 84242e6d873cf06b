"""Finds the merged cells, hidden rows, totals and stated size of an .xlsx sheet, in its XML.

Openpyxl's read-only mode gives none of the first three, so `Xlsx` asks here. The XML is searched
with regular expressions, since parsing it would take longer than reading the cells.

>>> from io import BytesIO
>>> read_layout(BytesIO(b'<row r="1"/><row r="2" hidden="1"/><mergeCell ref="A1:B2"/></worksheet>'))
Layout(merged=[Area(top=0, left=0, bottom=1, right=1)], hidden_rows={1}, ...)
"""

import re
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

from openpyxl.utils import range_boundaries

from rater.reading.workbooks.workbook import Area, Layout
from rater.reading.workbooks.xlsx_marks import Marks

_BLOCK_BYTES = 1 << 20
_DIMENSION_WITHIN_BYTES = 1 << 16

# A tag may have a namespace prefix, as in <x:row>, and an attribute either kind of quotes.
# The area of <mergeCell ref="A1:B2"/>.
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")
# The last row number of <dimension ref="A1:F300"/>.
_DIMENSION = re.compile(rb"""<(?:\w+:)?dimension\s+ref=["'][^"']*?(\d+)["']""")
# The attributes of <row r="7" hidden="1">; among them, its number; and a sign that it is hidden.
_ROW = re.compile(rb"<(?:\w+:)?row(\s[^>]*|/?)>")
_ROW_NUMBER = re.compile(rb"""\sr=["'](\d+)""")
_HIDDEN = re.compile(rb"""\s(?:hidden=["'](?:1|true)|ht=["']0)["']""")
# The same two signs, each starting with a plain word, which is found many times as fast.
_HIDDEN_HINTS = (re.compile(rb"""hidden=["'][1t]"""), re.compile(rb"""ht=["']0["']"""))
# A formula that only sums a run of one column, as in >SUM(B2:B9)< or >SUBTOTAL(9,B2:B9)<. The
# groups are that column and the run's last row.
_COLUMN_SUM = re.compile(rb">\+?(?:SUM\(|SUBTOTAL\((?:10)?9, ?)\$?([A-Z]+)\$?\d+:\$?\1\$?(\d+)\)<")
# The column and the row of the cell whose formula starts where the searched text ends.
_FORMULA_CELL = re.compile(rb"""\sr=["']([A-Z]+)(\d+)["'][^<]*<(?:\w+:)?f[^<]*$""")
_CELL_WITHIN_BYTES = 200  # before its formula


def read_layout(xml: IO[bytes], marks: Marks | None = None) -> Layout:
    """Find a sheet's merged areas, its sums and the rows that do not show, all counted from 0.

    With `marks`, also find the cells that are struck through or have a raised digit. `marks.find`
    adds those of each block to the layout's `struck` and `raised`. The sums go in its `totals`.
    """
    layout = Layout()
    row_number = 0  # from 1; a row that states none follows the one before it
    for tags in _blocks(xml):
        if marks:
            marks.find(tags, layout)
        if b"(" in tags:
            layout.totals += _column_sums(tags)
        if b"mergeCell" in tags:
            layout.merged += [area_of(reference.decode()) for reference in _MERGED.findall(tags)]
        for attributes in _ROW.findall(tags, _start_of_row_search(tags)):
            stated = _ROW_NUMBER.search(attributes)
            row_number = int(stated[1]) if stated else row_number + 1
            if _HIDDEN.search(attributes):
                layout.hidden_rows.add(row_number - 1)
    return layout


def _blocks(xml: IO[bytes]) -> Iterator[bytes]:
    """Yield the XML in blocks, each cut before a row if it can be, and else before some tag."""
    unfinished = b""
    while more := xml.read(_BLOCK_BYTES):
        block = unfinished + more
        cut = block.rfind(b"<row ")
        if cut <= 0:
            cut = max(block.rfind(b"<"), 0)
        yield block[:cut]
        unfinished = block[cut:]
    yield unfinished


def _column_sums(tags: bytes) -> Iterator[Area]:
    """Yield each cell whose formula sums cells above it in its own column."""
    if b"SUM(" not in tags and b"SUBTOTAL(" not in tags:
        return
    for formula in _COLUMN_SUM.finditer(tags):
        start = formula.start()
        cell = _FORMULA_CELL.search(tags, max(start - _CELL_WITHIN_BYTES, 0), start)
        if not cell:
            continue
        column, row = cell.groups()
        summed_column, last_summed_row = formula.groups()
        if column == summed_column and int(row) > int(last_summed_row):
            yield area_of((column + row).decode())


def table_totals(table_xml: bytes) -> list[Area]:
    """Return the Total Row of an Excel table, or nothing if that is turned off.

    >>> table_totals(b'<table ref="A1:B4" totalsRowCount="1"/>')
    [Area(top=3, left=0, bottom=3, right=1)]
    """
    table = ElementTree.fromstring(table_xml)
    if not int(table.get("totalsRowCount", 0)):
        return []
    area = area_of(table.attrib["ref"])
    return [area._replace(top=area.bottom)]


def _start_of_row_search(tags: bytes) -> int:
    """Return the offset from which a block's rows have to be looked at.

    Where no row can be hidden, only the last numbered one is needed, to go on counting from.
    """
    last_row = tags.rfind(b'<row r="')
    if last_row < 0 or any(hint.search(tags) for hint in _HIDDEN_HINTS):
        return 0
    return last_row


def read_stated_rows(xml: IO[bytes]) -> int:
    """Return how many rows a sheet says that it has, or 0 if it does not say."""
    stated = _DIMENSION.search(xml.read(_DIMENSION_WITHIN_BYTES))
    return int(stated[1]) if stated else 0


def area_of(reference: str) -> Area:
    """Return the area that a reference such as "A1:B2" names."""
    left, top, right, bottom = range_boundaries(reference)
    return Area(top - 1, left - 1, bottom - 1, right - 1)
