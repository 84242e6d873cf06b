"""Excel's .xlsx, through openpyxl. What its read-only mode leaves out comes from the XML."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

import openpyxl
from openpyxl.utils import range_boundaries

from rater.errors import BookError
from rater.reading.workbooks.package import relationships
from rater.reading.workbooks.workbook import (
    DAY_ZERO_1904,
    Area,
    Layout,
    SheetRow,
    Workbook,
    cell_text,
)

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")
_ROW = re.compile(rb"<(?:\w+:)?row(\s[^>]*|/?)>")
_ROW_NUMBER = re.compile(rb"""\sr=["'](\d+)""")
_HIDDEN = re.compile(rb"""\s(?:hidden=["'](?:1|true)|ht=["']0)["']""")
# How a control character is stored, and an underscore that would otherwise start such a code.
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff]|FFF[EF])_")


class Xlsx(Workbook):
    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        with self.library_errors(), ZipFile(path) as archive:
            self._read_package(archive)
        with self._loaded(results=False) as workbook:
            self.titles = {s.title: s.sheet_state == "visible" for s in workbook.worksheets}
            self._stated = {sheet.title: sheet.max_row or 0 for sheet in workbook.worksheets}
            self.day_zero = DAY_ZERO_1904 if workbook.epoch.year == 1904 else None

    def _read_package(self, archive: ZipFile) -> None:
        main = "xl/workbook.xml"
        if main not in archive.namelist():
            kinds = relationships(archive).values()
            main = next(each.part for each in kinds if each.kind.endswith("/officeDocument"))
        root = ElementTree.fromstring(archive.read(main))
        if root.tag.startswith("{http://purl.oclc.org/ooxml/"):
            raise BookError(
                f"{self.name} is a Strict Open XML workbook, which Rater does not read. "
                "Save it as an ordinary Excel Workbook (.xlsx)."
            )
        if not root.tag.endswith("workbook"):
            raise BookError(f"{self.name} is an Office document, but not a workbook.")
        related = relationships(archive, main)
        self._parts = {
            sheet.get("name"): related[value].part
            for sheet in root.iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in related
        }
        # A program that cannot calculate saves 0 for a result, and leaves the work to Excel.
        self._is_uncalculated = any(
            each.get("fullCalcOnLoad") in ("1", "true") or each.get("calcOnSave") in ("0", "false")
            for each in root.iterfind("{*}calcPr")
        )
        self._literals: dict[str, str] = {}
        for each in related.values():
            if each.kind.endswith("/sharedStrings") and each.part in archive.namelist():
                self._literals = _literal_escapes(archive.read(each.part))

    @contextmanager
    def _loaded(self, results: bool) -> Iterator[Any]:
        with self.library_errors(), self.path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):
                workbook = openpyxl.load_workbook(file, read_only=True, data_only=results)
            yield workbook

    def _cells(self, title: str, results: bool) -> Iterator[Any]:
        with self._loaded(results) as workbook:
            sheet = workbook[title]
            sheet.reset_dimensions()  # some programs save a wrong size, which would drop rows
            yield from sheet.iter_rows()

    def rows(self, title: str) -> Iterator[SheetRow]:
        results, taken = self._cells(title, results=True), 0
        # An array formula is stored in its first cell alone, and fills a whole area.
        arrays: list[tuple[Area, str]] = []
        for number, cells in enumerate(self._cells(title, results=False)):
            formulas = {n: cell.value for n, cell in enumerate(cells) if cell.data_type == "f"}
            for column, formula in formulas.items():
                if not isinstance(formula, str):
                    formulas[column] = getattr(formula, "text", None) or "=TABLE()"
                    with self.library_errors():
                        arrays.append((_area(formula.ref), formulas[column]))
            if formulas:
                cells, taken = next(islice(results, number - taken, None)), number + 1
            row = [self._text(cell) for cell in cells]
            arrays = [(area, text) for area, text in arrays if number <= area.bottom]
            for area, text in arrays:
                row += [None] * (area.right + 1 - len(row))
                formulas = dict.fromkeys(range(area.left, area.right + 1), text) | formulas
            for column, text in formulas.items():
                if column >= len(cells) or not self._is_result(cells[column]):
                    row[column] = text
            yield row

    def _is_result(self, cell: Any) -> bool:
        """Whether a formula's saved value was worked out. A true 0 looks just like a stand-in."""
        if not self._is_uncalculated:
            return cell.value is not None or cell.data_type in ("str", "s")
        return cell.data_type == "b" or cell.value not in (None, "", 0, time(), timedelta())

    def _text(self, cell: Any) -> str | None:
        value = cell.value
        if isinstance(value, str) and "_" in value:
            return self._literals.get(value) or _unescaped(value)
        return cell_text(value, cell.number_format if isinstance(value, int | float) else None)

    def layout(self, title: str) -> Layout:
        layout, number, rest = Layout(), 0, b""
        with (
            self.library_errors(),
            ZipFile(self.path) as archive,
            archive.open(self._parts[title]) as xml,
        ):
            while block := xml.read(1 << 20):
                tags, bracket, rest = (rest + block).rpartition(b"<")
                rest = bracket + rest
                layout.merged += [_area(each.decode()) for each in _MERGED.findall(tags)]
                for attributes in _ROW.findall(tags):
                    stated = _ROW_NUMBER.search(attributes)
                    number = int(stated[1]) if stated else number + 1
                    if _HIDDEN.search(attributes):
                        layout.hidden_rows.add(number - 1)
        return layout

    def stated_rows(self, title: str) -> int:
        return int(self._stated[title])


def _area(reference: str) -> Area:
    left, top, right, bottom = range_boundaries(reference)
    return Area(top - 1, left - 1, bottom - 1, right - 1)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)


def _literal_escapes(shared_strings: bytes) -> dict[str, str]:
    """Texts that really hold something like _x000D_, by the form in which openpyxl gives them."""
    if b"x005F_" not in shared_strings:
        return {}
    texts = (
        "".join(run.text or "" for run in (*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")))
        for item in ElementTree.fromstring(shared_strings)
    )
    return {text.replace("x005F_", ""): _unescaped(text) for text in texts if "x005F_" in text}
