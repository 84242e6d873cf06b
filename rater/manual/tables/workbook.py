"""Reads one sheet of an .xlsx workbook as the cells of a rate table.

`rater.manual.tables.page` calls `read_cells` for a declaration such as
`table base[zip] from "rates.xlsx" sheet "Base"`.

A rate page is made to be looked at, so it needs more care than a text file. A merged cell is
repeated in the places that it covers, unless it is a title with nothing beside it. A figure loses
the noise that a formula leaves, so that 1.049999999999999 is 1.05. A raised mark after a figure is
taken off it. And whatever the sheet shows otherwise than it is stored is noted as `Formatting`, so
that the lints can warn of it.
"""

from decimal import Decimal
from functools import lru_cache
from math import isfinite
from pathlib import Path
from threading import Lock
from typing import NamedTuple

from rater import limits, storage
from rater.errors import BookError, ManualError, listing, suggestion
from rater.manual.tables.cells import Formatting
from rater.manual.tables.number_formats import as_shown, misleads, places_shown
from rater.reading.numbers import places_of
from rater.reading.workbooks.workbook import Area
from rater.reading.workbooks.xlsx import Xlsx
from rater.reading.workbooks.xlsx_emphasis import Emphasis, find_emphasis

_ORDINAL_ENDINGS = ("st", "nd", "rd", "th")


class Cells(NamedTuple):
    """The content of one sheet, as text."""

    title: str
    rows: list[list[str]]  # all of one width, with "" for an empty cell
    formatting: Formatting


class _RatePages(Xlsx):
    """A workbook that gives figures to Excel's own precision, and notes how they are shown."""

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        self.formatting = Formatting()
        self._noted: set[tuple[str, str]] = set()
        self._latest: Cells | None = None
        self._lock = Lock()

    def cells(self, title: str) -> Cells:
        """Read a sheet. The latest is kept, since one sheet often holds several tables."""
        with self._lock:
            if self._latest is None or self._latest.title != title:
                self.formatting = Formatting()
                self._noted = set()
                self._latest = _read_sheet(self, title)
            return self._latest

    def value_text(self, value: object, number_format: str | None = None) -> str | None:
        """Return a cell's text, and note in `formatting` if the sheet shows it otherwise."""
        if not isinstance(value, int | float) or isinstance(value, bool) or not isfinite(value):
            return super().value_text(value, number_format)
        if value == int(value):
            figure = Decimal(int(value))
            text = super().value_text(value, number_format)
        else:
            # Excel keeps 15 digits. Any others are the noise of a formula, and could tip a
            # rounding.
            figure = Decimal(f"{value:.15g}")
            text = f"{figure:f}"
        if text and number_format and number_format != "General":
            self._note_format(text, figure, number_format)
        return text

    def _note_format(self, text: str, figure: Decimal, number_format: str) -> None:
        """Record how a number is shown, once for each number and format."""
        if (text, number_format) in self._noted:
            return
        self._noted.add((text, number_format))
        places = places_shown(number_format)
        if places is not None and places_of(figure) > places:
            self.formatting.shown_rounded.add(text)
        if "#,#" in number_format:
            self.formatting.shown_grouped.add(text)
        if misleads(figure, number_format):
            self.formatting.shown_otherwise[text] = as_shown(figure, number_format)
        elif "%" in number_format:
            self.formatting.shown_as_percent[text] = as_shown(figure, number_format)


def read_cells(path: Path, file: str, title: str | None) -> Cells:
    """Read a sheet of a workbook.

    Args:
        path: Where the workbook is.
        file: What messages call it.
        title: The sheet's title. It may be None if the workbook has one visible sheet.

    Raises:
        ManualError: If the workbook cannot be read, lacks the sheet or is too large.
    """
    try:
        workbook = _open(path, file, _version(path))
        return workbook.cells(_choose_sheet(workbook, title))
    except BookError as error:
        raise ManualError(str(error)) from None


def sheet_titles(path: Path, file: str) -> dict[str, bool]:
    """Return the title of each sheet in order, and whether it is visible, or raise ManualError."""
    try:
        return _open(path, file, _version(path)).titles
    except BookError as error:
        raise ManualError(str(error)) from None


def _version(path: Path) -> tuple[object, str]:
    """Return what changes whenever a file is written, however coarse the clock of its disk."""
    return storage.stamp(path.stat()), storage.digest(path.read_bytes())


@lru_cache(maxsize=1)
def _open(path: Path, file: str, _version: tuple[object, str]) -> _RatePages:
    """Open a workbook once for all its tables. With the version, an edited one is opened afresh."""
    return _RatePages(path, file)


def _read_sheet(workbook: _RatePages, title: str) -> Cells:
    rows = _read_rows(workbook, title)
    width = max(map(len, rows), default=0)
    if width > limits.COLUMNS:
        raise ManualError(f"{workbook.name} has more than the limit of {limits.COLUMNS:,} columns.")
    for row in rows:
        row += [""] * (width - len(row))
    _note_emphasis(rows, find_emphasis(workbook, title), workbook.formatting)
    for area in workbook.layout(title).merged:
        if area.left < width:
            _fill_merged_area(rows, area)
        if area.left < area.right:
            workbook.formatting.merged_across.add((area.top + 1, area.left))
    return Cells(title, rows, workbook.formatting)


def _note_emphasis(
    rows: list[list[str]], emphasis: dict[tuple[int, int], Emphasis], formatting: Formatting
) -> None:
    """Record the cells that are struck through or footnoted, and take the marks off figures.

    `emphasis` is keyed by line, counted from 1, and by column, counted from 0.
    """
    for (line, column), (is_struck, superscript) in emphasis.items():
        if line > len(rows) or column >= len(rows[line - 1]) or not rows[line - 1][column]:
            continue
        if is_struck:
            formatting.struck.add((line, column))
        text = rows[line - 1][column].removesuffix(superscript).rstrip()
        if superscript and text and superscript.lower() not in _ORDINAL_ENDINGS:
            formatting.superscripts[line, column] = superscript
            # A word keeps its superscript, which may be part of it, as in a heading such as m2.
            if any(map(str.isdigit, text)):
                rows[line - 1][column] = text


def _choose_sheet(workbook: Xlsx, title: str | None) -> str:
    """Return the title that the manual names, or else that of the only visible sheet."""
    visible = [name for name, is_visible in workbook.titles.items() if is_visible]
    if title is None and len(visible) != 1:
        options = listing([f'sheet "{name}"' for name in workbook.titles])
        raise ManualError(f"{workbook.name} has several sheets. Follow its name with {options}.")
    if title is not None and title not in workbook.titles:
        hint = suggestion(title, workbook.titles)
        raise ManualError(f"{workbook.name} has no sheet {title!r}.{hint}")
    return title or visible[0]


def _read_rows(workbook: Xlsx, title: str) -> list[list[str]]:
    """Read a sheet's cells without their surrounding spaces, up to the limit on a table's size."""
    rows = []
    cell_count = 0
    for cells in workbook.rows(title):
        cell_count += len(cells) + 1  # so that empty rows count too
        if cell_count > limits.TABLE_CELLS:
            raise ManualError(
                f"{workbook.name} has more than the limit of {limits.TABLE_CELLS:,} cells."
            )
        rows.append([(cell or "").strip() for cell in cells])
    return rows


def _fill_merged_area(rows: list[list[str]], area: Area) -> None:
    """Copy the text of a merged area's first cell into its other cells."""
    columns = slice(area.left, area.right + 1)
    for row in rows[area.top : area.bottom + 1]:
        cells_beside = row[: columns.start] + row[columns.stop :]
        if any(cells_beside):  # a title across the page stays one cell
            row[columns] = [rows[area.top][area.left]] * len(row[columns])
