"""Excel's .xlsx, through openpyxl. What its read-only mode leaves out comes from the XML."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import time, timedelta
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

import openpyxl
from openpyxl.utils import range_boundaries
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS

from rater.errors import BookError
from rater.reading.workbooks.package import relationships
from rater.reading.workbooks.styles import NumberFormat, number_formats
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
# The same as plain words, which are found many times as fast.
_HIDING = (re.compile(rb"""hidden=["'][1t]"""), re.compile(rb"""ht=["']0["']"""))
_DIMENSION = re.compile(rb"""<(?:\w+:)?dimension\s+ref=["'][^"']*?(\d+)["']""")
# How a control character is stored, and an underscore that would otherwise start such a code.
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff]|FFF[EF])_")


class Xlsx(Workbook):
    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        with self.library_errors(), ZipFile(path) as archive:
            self._read_package(archive)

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
        # Not from openpyxl, which reads every string, and some whole sheets, just to open a file.
        self.parts: dict[str, str] = {}
        self.titles = {}
        members = set(archive.namelist())
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            for link in (
                related[value] for key, value in sheet.items() if key.endswith("}id") and value
            ):
                if link.part in members and "chartsheet" not in link.kind:
                    title = sheet.attrib["name"]
                    if title in self.parts:
                        raise BookError(f"{self.name} has two sheets named {title!r}.")
                    self.parts[title] = link.part
                    self.titles[title] = sheet.get("state", "visible") == "visible"
        for properties in root.iterfind("{*}workbookPr"):
            if properties.get("date1904", "") not in ("", "0", "f", "false"):
                self.day_zero = DAY_ZERO_1904
        # A program that cannot calculate saves 0 for a result, and leaves the work to Excel.
        self._is_uncalculated = any(
            each.get("fullCalcOnLoad") in ("1", "true") or each.get("calcOnSave") in ("0", "false")
            for each in root.iterfind("{*}calcPr")
        )
        types = ElementTree.fromstring(archive.read("[Content_Types].xml"))
        strings = (t for t in types if t.get("ContentType") == SHARED_STRINGS)
        self.strings_part = next((each.attrib["PartName"][1:] for each in strings), None)
        self._literals = (
            _literal_escapes(archive.read(self.strings_part)) if self.strings_part else {}
        )

    @cached_property
    def formats(self) -> list[NumberFormat]:
        with self.library_errors(), ZipFile(self.path) as archive:
            styles = archive.read(ARC_STYLE) if ARC_STYLE in archive.namelist() else b"<none/>"
            return number_formats(styles) or [NumberFormat("General")]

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
        results = self._cells(title, results=True)
        taken = 0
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
                cells = next(islice(results, number - taken, None))
                taken = number + 1
            with self.library_errors():
                row = [self._text(cell) for cell in cells]
            arrays = [(area, text) for area, text in arrays if number <= area.bottom]
            for area, text in arrays:
                row += [None] * (area.right + 1 - len(row))
                formulas = dict.fromkeys(range(area.left, area.right + 1), text) | formulas
            for column, text in formulas.items():
                if column >= len(cells) or not self.is_result(
                    cells[column].value, cells[column].data_type
                ):
                    row[column] = text
            yield row

    def is_result(self, value: object, kind: str) -> bool:
        """Whether a formula's saved value was worked out. A true 0 looks just like a stand-in."""
        if not self._is_uncalculated:
            return value is not None or kind in ("str", "s")
        return kind == "b" or value not in (None, "", 0, time(), timedelta())

    def _text(self, cell: Any) -> str | None:
        value = cell.value
        return self.text(value, cell.number_format if isinstance(value, int | float) else None)

    def text(self, value: object, number_format: str | None = None) -> str | None:
        """Of a value as openpyxl gives it."""
        if isinstance(value, str) and "_" in value:
            return self._literals.get(value) or _unescaped(value)
        return cell_text(value, number_format)

    def layout(self, title: str) -> Layout:
        layout = Layout()
        number = 0
        rest = b""
        with (
            self.library_errors(),
            ZipFile(self.path) as archive,
            archive.open(self.parts[title]) as xml,
        ):
            while block := xml.read(1 << 20):
                tags, bracket, rest = (rest + block).rpartition(b"<")
                rest = bracket + rest
                if b"mergeCell" in tags:
                    layout.merged += [_area(each.decode()) for each in _MERGED.findall(tags)]
                for attributes in _ROW.findall(tags, _first_row_to_see(tags)):
                    stated = _ROW_NUMBER.search(attributes)
                    number = int(stated[1]) if stated else number + 1
                    if _HIDDEN.search(attributes):
                        layout.hidden_rows.add(number - 1)
        return layout

    def stated_rows(self, title: str) -> int:
        with (
            self.library_errors(),
            ZipFile(self.path) as archive,
            archive.open(self.parts[title]) as xml,
        ):
            stated = _DIMENSION.search(xml.read(1 << 16))
        return int(stated[1]) if stated else 0


def _first_row_to_see(tags: bytes) -> int:
    """Where no row can be hidden, only the last is needed, to go on counting from."""
    last = tags.rfind(b'<row r="')
    return 0 if last < 0 or any(sign.search(tags) for sign in _HIDING) else last


def _area(reference: str) -> Area:
    left, top, right, bottom = range_boundaries(reference)
    return Area(top - 1, left - 1, bottom - 1, right - 1)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)


def string_item(item: ElementTree.Element) -> str:
    """A shared string, without its phonetic guide."""
    return "".join(run.text or "" for run in (*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")))


def _literal_escapes(shared_strings: bytes) -> dict[str, str]:
    """Texts that really hold something like _x000D_, by the form in which openpyxl gives them."""
    if b"x005F_" not in shared_strings:
        return {}
    texts = map(string_item, ElementTree.fromstring(shared_strings))
    return {text.replace("x005F_", ""): _unescaped(text) for text in texts if "x005F_" in text}
