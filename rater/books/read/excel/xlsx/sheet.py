"""A sheet's XML as grids."""

import logging
from collections.abc import Iterator
from functools import cache
from itertools import islice
from weakref import WeakKeyDictionary
from zipfile import ZipFile

import numpy as np
import polars as pl

from rater.books.read.excel.grids import Grid, from_rows
from rater.books.read.excel.xlsx.cells import Cells
from rater.books.read.excel.xlsx.markup import blocks, pieces, require
from rater.books.read.excel.xlsx.strings import shared_strings
from rater.reading.workbooks.xlsx import Xlsx

_ROW_TAG = r'^[1-9][0-9]{0,6}"(?: (?:x14ac:)?[a-qs-w][A-Za-z]*="[^"<>&]*")* ?/?>$'
_LAST_ROW = 1 << 20
_STRINGS: WeakKeyDictionary[Xlsx, pl.Series] = WeakKeyDictionary()  # its sheets share them
_log = logging.getLogger("rater")


def grids(workbook: Xlsx, title: str, height: int) -> Iterator[Grid]:
    """From anything unusual on, openpyxl reads the sheet, `height` rows at a time."""
    top = 0
    try:
        for grid in fast_grids(workbook, title):
            yield grid
            top += grid.height
        return
    except Exception as error:  # damage too, so that it is reported in one way
        _log.debug("%s is read cell by cell from row %d: %r", workbook.name, top + 1, error)
    yield from from_rows(islice(workbook.rows(title), top, None), top, height)


def fast_grids(workbook: Xlsx, title: str) -> Iterator[Grid]:
    if workbook not in _STRINGS:
        _STRINGS[workbook] = shared_strings(workbook)
    cells = Cells(workbook, _STRINGS[workbook])
    top = 0
    with ZipFile(workbook.path) as archive, archive.open(workbook.parts[title]) as xml:
        for block in blocks(xml, "sheetData", "row"):
            grid = _grid(pieces(block, '<row r="'), top, cells)
            yield grid
            top += grid.height


def _grid(rows: pl.Series, top: int, cells: Cells) -> Grid:
    parts = rows.str.strip_suffix("</row>").str.split('<c r="')
    tags = parts.list.first()
    counts = parts.list.len().to_numpy() - 1
    is_empty = tags.str.ends_with("/>")
    require(tags.str.contains(_ROW_TAG).all(), "a row of another form")
    require((is_empty != rows.str.ends_with("</row>")).all(), "a row with no end")
    require(not counts[is_empty.to_numpy()].any(), "a cell outside a row")
    labels = tags.str.splitn('"', 2).struct[0]
    offsets = labels.cast(pl.Int64).to_numpy() - 1 - top
    height = int(offsets[-1]) + 1
    require((np.diff(offsets, prepend=-1) > 0).all(), "rows out of order")
    require(top + height <= _LAST_ROW, "too many rows")
    if not counts.any():
        return Grid(top, height, {})

    owners = np.repeat(np.arange(len(rows)), counts)
    halves = parts.filter(counts > 0).list.slice(1).explode().str.splitn('"', 2).struct
    letters = halves[0].str.strip_suffix(labels.gather(owners))
    # Digits that are left over, from a cell of another row, make no column.
    letters = letters.str.to_integer(base=36, dtype=pl.UInt16)
    columns = _columns_by_letters()[letters.to_numpy()]
    require(columns.min() >= 0, "a cell of no column")
    require(((np.diff(columns) > 0) | (np.diff(owners) > 0)).all(), "cells out of order")

    require(not halves[1].has_nulls(), "a cell with no end")
    markup, by_markup = _distinct(halves[1])
    texts = cells.texts(markup)
    filled = texts.is_not_null().to_numpy()[by_markup]
    columns = columns[filled]
    places = offsets[owners[filled]]
    by_markup = by_markup[filled]
    gathered = {}
    texts = texts.extend_constant(None, 1).rechunk()
    for number in np.flatnonzero(np.bincount(columns)):
        own = np.flatnonzero(columns == number)
        chosen = np.full(height, len(markup), np.uint32)
        chosen[places[own]] = by_markup[own]
        gathered[int(number)] = texts[chosen]
    return Grid(top, height, gathered)


@cache
def _columns_by_letters() -> np.ndarray:
    """With the letters read in base 36."""
    columns = np.full(1 << 16, -1, np.int16)
    digits = np.arange(10, 36)
    two = np.add.outer(digits * 36, digits).ravel()
    names = np.concatenate([digits, two, np.add.outer(two * 36, digits).ravel()])
    columns[names] = np.arange(len(names))
    return columns


def _distinct(series: pl.Series) -> tuple[pl.Series, np.ndarray]:
    """Its values once each, and the place of each of its own among them."""
    coded = series.cast(pl.Categorical(pl.Categories.random()))
    codes = coded.to_physical().to_numpy()
    examples = np.zeros(int(codes.max()) + 1, np.uint32)
    examples[codes] = np.arange(len(codes))
    return series.gather(examples), codes
