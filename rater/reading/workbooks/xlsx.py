"""Reads Excel's .xlsx workbooks as rows of text, through openpyxl.

`Xlsx.rows` takes any valid XML, one cell at a time. A manual's tables are always read by it. A book
goes first to the much faster scanner in `rater.books.read.excel.xlsx`, which must give the same
text, and which comes back here for whatever it does not know.

The main danger is a formula that was never calculated. A program that writes formulas saves either
no result or a *placeholder*, usually 0, and leaves the work to Excel. Such a cell is given as its
formula, "=A2*12", so that it is refused and not rated as zero.

An .xlsx is a zip file, and a *part* is one of the XML files in it.
`Package` opens the zip, and finds a part by its name or by a *relationship*, which is a link to it
from another part. No file is kept open: each method opens the zip for itself.

Whatever parses the file belongs inside `library_errors`, from the base class `Workbook`. It turns
any exception but Rater's own into a `BookError` that names the file. Rows and columns count from 0.
`Workbook` documents what `rows`, `layout` and `stated_rows` return.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import time, timedelta
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple
from xml.etree import ElementTree

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.xml.constants import ARC_SHARED_STRINGS, ARC_STYLE, ARC_WORKBOOK, SHARED_STRINGS

from rater.errors import BookError
from rater.reading.workbooks.package import Package
from rater.reading.workbooks.styles import NumberFormat, number_formats
from rater.reading.workbooks.workbook import (
    DAY_ZERO_1904,
    Area,
    Layout,
    SheetRow,
    Workbook,
)
from rater.reading.workbooks.xlsx_layout import (
    area_of,
    read_layout,
    read_stated_rows,
    table_totals,
)
from rater.reading.workbooks.xlsx_marks import Marks, raised_strings, struck_styles
from rater.reading.workbooks.xlsx_openpyxl import SheetReader
from rater.reading.workbooks.xlsx_text import literal_escapes, unescaped

_STRICT_NAMESPACE = "{http://purl.oclc.org/ooxml/"
_PLACEHOLDERS = (None, "", 0, time(), timedelta())  # the last two are 0, formatted as a time


class _ArrayFormula(NamedTuple):
    """A formula that is stored in its first cell alone, and fills a whole area."""

    area: Area
    text: str


class Xlsx(Workbook):
    """An .xlsx workbook.

    Its sheets are listed without openpyxl, which reads every string, and some whole sheets, just
    to open a file.

    Attributes:
        titles: The title of each sheet, in order, and whether that sheet is visible.
        day_zero: The day from which dates are counted, or None for Excel's usual one.
        sheet_parts: The part that holds each sheet, by title.
        strings_part: The part that holds the texts that cells share, if there is one.
        styles_part: The part that holds the number formats and the fonts, if there is one.
    """

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        self.sheet_parts: dict[str, str] = {}
        self.titles = {}
        with self.library_errors(), Package(path) as archive:
            workbook_part = _workbook_part(archive)
            root = ElementTree.fromstring(archive.read(workbook_part))
            self._refuse_other_documents(root)
            self._list_sheets(archive, workbook_part, root)
            self.day_zero = DAY_ZERO_1904 if _counts_from_1904(root) else None
            self._is_uncalculated = _awaits_calculation(root)
            self.strings_part = _strings_part(archive, workbook_part)
            self.styles_part = archive.related_or_usual(workbook_part, "styles", ARC_STYLE)
            strings = archive.read(self.strings_part) if self.strings_part else b""
            # The true text of each shared string that openpyxl garbles, by its garbled text.
            self._literals = literal_escapes(strings)
            # The numbers of the shared strings with a superscript digit, such as a footnote's mark.
            self._raised_strings = raised_strings(strings)

    def _refuse_other_documents(self, root: ElementTree.Element) -> None:
        if root.tag.startswith(_STRICT_NAMESPACE):
            raise BookError(
                f"{self.name} is a Strict Open XML workbook, which Rater does not read. "
                "Save it as an ordinary Excel Workbook (.xlsx)."
            )
        if not root.tag.endswith("workbook"):
            raise BookError(f"{self.name} is an Office document, but not a workbook.")

    def _list_sheets(self, archive: Package, workbook_part: str, root: ElementTree.Element) -> None:
        """Fill `titles` and `sheet_parts`, leaving out charts.

        A sheet whose part is missing is listed too. Else its risks would be left out, unnoticed.
        """
        links = archive.relationships(workbook_part)
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            # The attribute `r:id`, in whichever namespace, names the link to the sheet's part.
            link_ids = [value for key, value in sheet.items() if key.endswith("}id") and value]
            for link_id in link_ids:
                link = links[link_id]
                if link.kind == "chartsheet":
                    continue
                title = sheet.attrib["name"]
                if title in self.sheet_parts:
                    raise BookError(f"{self.name} has two sheets named {title!r}.")
                self.sheet_parts[title] = link.part
                self.titles[title] = sheet.get("state", "visible") == "visible"

    @cached_property
    def formats(self) -> list[NumberFormat]:
        """The number format of each style, indexed by a cell's `s` attribute."""
        with self.library_errors(), Package(self.path) as archive:
            styles = archive.read(self.styles_part) if self.styles_part else b"<none/>"
            return number_formats(styles) or [NumberFormat("General")]

    @contextmanager
    def open_part(self, part: str) -> Iterator[IO[bytes]]:
        """Open one of the XML files in the zip."""
        with Package(self.path) as archive:
            name = archive.find(part)
            if name is None:
                raise BookError(
                    f"{self.name} cannot be read as {self.kind}: its part {part} is missing. "
                    "Export it again."
                )
            with archive.open(name) as xml:
                yield xml

    def layout(self, title: str) -> Layout:
        part = self.sheet_parts[title]
        with self.library_errors(), self.open_part(part) as xml, Package(self.path) as archive:
            styles = archive.read(self.styles_part) if self.styles_part else b""
            layout = read_layout(xml, Marks(struck_styles(styles), self._raised_strings))
            for table_part in archive.related(part, "table"):
                layout.totals += table_totals(archive.read(table_part))
        return layout

    def stated_rows(self, title: str) -> int:
        with self.library_errors(), self.open_part(self.sheet_parts[title]) as xml:
            return read_stated_rows(xml)

    def rows(self, title: str) -> Iterator[SheetRow]:
        # Openpyxl gives either formulas or their results, so a sheet with formulas is read twice.
        # The second reading goes no further than the last row that has one.
        result_rows = self._cell_rows(title, saved_results=True)
        result_rows_read = 0
        arrays: list[_ArrayFormula] = []
        for number, cells in enumerate(self._cell_rows(title, saved_results=False)):
            formulas, new_arrays = self._formulas_in(cells)
            if formulas:
                # Skip the second reading forward to this row, and take its cells instead.
                cells = next(islice(result_rows, number - result_rows_read, None))
                result_rows_read = number + 1
            arrays = [array for array in arrays + new_arrays if number <= array.area.bottom]
            yield self._row_text(cells, formulas, arrays)

    def _cell_rows(self, title: str, saved_results: bool) -> Iterator[Sequence[ReadOnlyCell]]:
        """Yield openpyxl's cells. A formula gives its result if `saved_results`, else its text."""
        with self.library_errors():
            yield from self._sheet_reader.cell_rows(self.sheet_parts[title], saved_results)

    @cached_property
    def _sheet_reader(self) -> SheetReader:
        return SheetReader(
            self.open_part,
            strings_part=self.strings_part,
            styles_part=self.styles_part,
            counts_from_1904=self.day_zero is not None,
        )

    def _formulas_in(
        self, cells: Sequence[ReadOnlyCell]
    ) -> tuple[dict[int, str], list[_ArrayFormula]]:
        """Return the text of a row's formulas by column, and those of them that fill an area."""
        formulas = {}
        arrays = []
        for column, cell in enumerate(cells):
            if cell.data_type != "f":
                continue
            if isinstance(cell.value, str):
                formulas[column] = cell.value
            else:  # an array formula, or a data table, which has no text
                formulas[column] = getattr(cell.value, "text", None) or "=TABLE()"
                with self.library_errors():
                    arrays.append(_ArrayFormula(area_of(cell.value.ref), formulas[column]))
        return formulas, arrays

    def _row_text(
        self, cells: Sequence[ReadOnlyCell], formulas: dict[int, str], arrays: list[_ArrayFormula]
    ) -> SheetRow:
        """Return a row's values as text, with a formula's own text wherever it has no result.

        Args:
            cells: The row, with saved results in place of formulas.
            formulas: The formulas that are stored in this row, by column.
            arrays: The array formulas that reach into this row.
        """
        with self.library_errors():
            row = [self._cell_text(cell) for cell in cells]
        for area, text in arrays:
            row += [None] * (area.right + 1 - len(row))
            formulas = dict.fromkeys(range(area.left, area.right + 1), text) | formulas
        for column, text in formulas.items():
            is_stored = column < len(cells)
            if not (is_stored and self.is_result(cells[column].value, cells[column].data_type)):
                row[column] = text
        return row

    def is_result(self, value: object, cell_type: str) -> bool:
        """Say whether the value saved for a formula was really worked out.

        In a workbook that awaits calculation, a true 0 looks just like a placeholder, and is not
        trusted. `cell_type` is Excel's code: "b" for a boolean, and "s" or "str" for text.

        In any other workbook, only a missing value is distrusted. Under a text type even that is a
        result: the empty text that `=IF(A2>0, A2, "")` may give. The fast scanner calls this method
        and `value_text` too, so a rule that is changed here changes for both readers.
        """
        if self._is_uncalculated:
            return cell_type == "b" or value not in _PLACEHOLDERS
        return value is not None or cell_type in ("str", "s")

    def _cell_text(self, cell: ReadOnlyCell) -> str | None:
        value = cell.value
        number_format = cell.number_format if isinstance(value, int | float) else None
        return self.value_text(value, number_format)

    def value_text(self, value: object, number_format: str | None = None) -> str | None:
        """Return the text of a value, which is in the form that openpyxl gives."""
        if isinstance(value, str) and "_" in value:  # it may hold an escape, such as _x000D_
            return self._literals.get(value) or unescaped(value)
        return self.text_of(value, number_format)


def _workbook_part(archive: Package) -> str:
    """Return the name of the main part, which lists the sheets."""
    part = archive.related_or_usual("", "officeDocument", ARC_WORKBOOK)
    if part is None:
        raise ValueError("the part that lists its sheets is missing")
    return part


def _strings_part(archive: Package, workbook_part: str) -> str | None:
    """Return the name of the part that holds the shared strings, if there is one."""
    if part := archive.related_or_usual(workbook_part, "sharedStrings", ARC_SHARED_STRINGS):
        return part
    content_types = archive.find("[Content_Types].xml")
    for entry in ElementTree.fromstring(archive.read(content_types)) if content_types else ():
        if entry.get("ContentType") == SHARED_STRINGS:
            return archive.find(entry.attrib["PartName"])
    return None


def _counts_from_1904(root: ElementTree.Element) -> bool:
    return any(
        properties.get("date1904", "") not in ("", "0", "f", "false")
        for properties in root.iterfind("{*}workbookPr")
    )


def _awaits_calculation(root: ElementTree.Element) -> bool:
    """Say whether the program that saved the workbook left its formulas for Excel to work out."""
    return any(
        settings.get("fullCalcOnLoad") in ("1", "true")
        or settings.get("calcOnSave") in ("0", "false")
        for settings in root.iterfind("{*}calcPr")
    )
