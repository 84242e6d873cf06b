"""Scans the XML of an .xlsx sheet into *grids*, which are runs of rows held as columns of text.

`excel/sheets.py` calls `read_grids`. This module finds where each cell belongs, for thousands of
rows at a time, and `cells.py` works out what each cell says:

    <row r="2"><c r="A2"><v>7</v></c><c r="C2" t="b"><v>1</v></c></row>

    ->   Grid(top=0, height=2, columns={0: [None, "7"], 2: [None, "TRUE"]})

The XML comes in *blocks* of whole rows, and each block becomes one grid. It is cut at fixed strings
and not parsed. Wherever that might go wrong, `require` raises, and openpyxl reads the rest of the
sheet. A grid's rows and columns count from 0, and it includes the rows that the XML leaves out.
"""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import polars as pl

from rater.books.read.excel.grids import Grid, grids_from_rows
from rater.books.read.excel.xlsx.cells import CellReader
from rater.books.read.excel.xlsx.markup import SPACE, child_blocks, require, split_at
from rater.books.read.excel.xlsx.strings import shared_strings
from rater.reading.workbooks.xlsx import Xlsx

# The rest of a row's start tag after `<row r="`, such as `7" spans="1:4">`. No further attribute
# starts with r or x, apart from Excel's x14ac: ones, so none is a second number or a namespace.
_ROW_TAG = r'^[1-9][0-9]{0,6}"(?: (?:x14ac:)?[a-qs-w][A-Za-z]*="[^"<>&]*")* ?/?>$'
_LARGEST_SHEET_ROWS = 1 << 20
_log = logging.getLogger("rater")

_Indexes = npt.NDArray[np.integer]


class _Rows(NamedTuple):
    """A block's row elements, cut at the start of each cell. Each field has one entry per row."""

    pieces: pl.Series  # a list: the rest of the row's start tag, and then its cells
    labels: pl.Series  # its number as written, counting from 1
    offsets: _Indexes  # its place in the grid; a row that the XML leaves out makes a gap
    cell_counts: _Indexes


class _Cells(NamedTuple):
    """A block's cells, in the order of the XML. Each field has one entry per cell."""

    row_offsets: _Indexes
    columns: _Indexes
    markup: pl.Series  # all that follows its reference, such as ` s="1"><v>2</v></c>`


def read_grids(workbook: Xlsx, title: str, fallback_height: int) -> Iterator[Grid]:
    """Yield all of a sheet's rows, in order.

    They are scanned for as long as that is safe. From anything unusual on, openpyxl reads them,
    `fallback_height` rows at a time.
    """
    top = 0
    try:
        for grid in scan_grids(workbook, title):
            yield grid
            top = grid.end
        return
    except Exception as error:  # damage too, so that it is reported in one way
        _log.debug("%s is read cell by cell from row %d: %r", workbook.name, top + 1, error)
    yield from grids_from_rows(workbook.rows(title), top, fallback_height)


def scan_grids(workbook: Xlsx, title: str) -> Iterator[Grid]:
    """Yield a grid for each block of a sheet's XML. Any exception means that scanning must stop."""
    cell_reader = CellReader(workbook, shared_strings(workbook))
    top = 0
    with workbook.open_part(workbook.sheet_parts[title]) as xml:
        for block in child_blocks(xml, parent="sheetData", child="row"):
            rows = _split_rows(block, top)
            height = int(rows.offsets[-1]) + 1
            require(top + height <= _LARGEST_SHEET_ROWS, "too many rows")
            columns = {}
            if rows.cell_counts.any():
                columns = _text_columns(_locate_cells(rows), height, cell_reader)
            yield Grid(top, height, columns)
            top += height


def _split_rows(block: str, top: int) -> _Rows:
    """Cut a block into rows and cells. `top` is how many of the sheet's rows come before it."""
    rows = split_at(block, '<row r="')
    pieces = rows.str.strip_suffix("</row>").str.split('<c r="')
    tags = pieces.list.first().str.strip_chars_end(SPACE)
    cell_counts = pieces.list.len().to_numpy() - 1
    is_self_closing = tags.str.ends_with("/>")
    require(tags.str.contains(_ROW_TAG).all(), "a row of another form")
    require((is_self_closing != rows.str.ends_with("</row>")).all(), "a row with no end")
    require(not cell_counts[is_self_closing.to_numpy()].any(), "a cell outside a row")
    labels = tags.str.splitn('"', 2).struct[0]
    offsets = labels.cast(pl.Int64).to_numpy() - 1 - top
    require((np.diff(offsets, prepend=-1) > 0).all(), "rows out of order")
    return _Rows(pieces, labels, offsets, cell_counts)


def _locate_cells(rows: _Rows) -> _Cells:
    """Find each cell's row and column, from a piece such as `C2" t="b"><v>1</v></c>`."""
    row_of_cell = np.repeat(np.arange(len(rows.pieces)), rows.cell_counts)
    pieces = rows.pieces.filter(rows.cell_counts > 0).list.slice(1).explode()
    references, markup = pieces.str.splitn('"', 2).struct.unnest()
    letters = references.str.strip_suffix(rows.labels.gather(row_of_cell))
    # C2 in row 2 leaves "C". A stray C3 keeps its digit, and so has the column -1.
    columns = _COLUMN_BY_LETTERS[letters.str.to_integer(base=36, dtype=pl.UInt16).to_numpy()]
    require(columns.min() >= 0, "a cell of no column")
    require(((np.diff(columns) > 0) | (np.diff(row_of_cell) > 0)).all(), "cells out of order")
    require(not markup.has_nulls(), "a cell with no end")
    return _Cells(rows.offsets[row_of_cell], columns, markup)


def _text_columns(cells: _Cells, height: int, cell_reader: CellReader) -> dict[int, pl.Series]:
    """Return the text of each column that has any, by its number."""
    # Most cells of a book repeat others, so each distinct one is read only once.
    distinct_markup, text_indexes = _factorize(cells.markup)
    texts = cell_reader.texts(distinct_markup)
    is_filled = texts.is_not_null().to_numpy()[text_indexes]
    columns = cells.columns[is_filled]
    row_offsets = cells.row_offsets[is_filled]
    text_indexes = text_indexes[is_filled]

    null_index = len(texts)
    texts = texts.extend_constant(None, 1).rechunk()
    text_columns = {}
    for number in np.flatnonzero(np.bincount(columns)):
        in_column = np.flatnonzero(columns == number)
        index_by_row = np.full(height, null_index, np.uint32)
        index_by_row[row_offsets[in_column]] = text_indexes[in_column]
        text_columns[int(number)] = texts[index_by_row]
    return text_columns


def _factorize(series: pl.Series) -> tuple[pl.Series, _Indexes]:
    """Return a series' distinct values, and for each of its entries an index into those."""
    codes = series.cast(pl.Categorical(pl.Categories.random())).to_physical().to_numpy()
    position_by_code = np.zeros(int(codes.max()) + 1, np.uint32)
    position_by_code[codes] = np.arange(len(codes))
    return series.gather(position_by_code), codes


def _column_table() -> npt.NDArray[np.int16]:
    """Tabulate each column's number by its letters, read as a number in base 36.

    Polars can convert that in bulk. "A" is 10 and gives 0, and "AA" is 370 and gives 26. An index
    that is not all letters gives -1.
    """
    one_letter = np.arange(10, 36)
    two_letters = np.add.outer(one_letter * 36, one_letter).ravel()
    three_letters = np.add.outer(two_letters * 36, one_letter).ravel()
    in_order = np.concatenate([one_letter, two_letters, three_letters])
    table = np.full(1 << 16, -1, np.int16)
    table[in_order] = np.arange(len(in_order))
    return table


_COLUMN_BY_LETTERS = _column_table()
