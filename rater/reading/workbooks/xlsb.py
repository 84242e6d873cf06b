"""Reads Excel's binary workbooks (.xlsb).

Calamine gives the values. This module adds the *survey* that `CalamineWorkbook` asks for: a sheet's
error cells, merged cells, hidden rows, Total Rows and codes such as 02134, which calamine loses.
Its `corrections` replace calamine's text for a cell, and its `code_formats` put back the zeros.
Rows and columns count from 0, in the file and in the survey.

An .xlsb is a zip file. Each part in it is a run of *records*, and a record is a type, a size and
a body. Microsoft's specification, [MS-XLSB], gives the layout of each body. A `Package` opens the
zip, and follows the links, or *relationships*, by which one part names another.
"""

import struct
from collections.abc import Iterator
from pathlib import Path

from rater.reading.workbooks.calamine import CalamineWorkbook, Survey
from rater.reading.workbooks.code_formats import code_format
from rater.reading.workbooks.package import Package
from rater.reading.workbooks.workbook import DAY_ZERO_1904, ERRORS, Area

_WORKBOOK_PART = "xl/workbook.bin"
_STYLES_PART = "xl/styles.bin"

# Record types, with their names in the specification.
_ROW = 0  # BrtRowHdr
_ERROR = 3  # BrtCellError
_FAILED_FORMULA = 11  # BrtFmlaError
_NUMBERS = {2, 5, 9}  # BrtCellRk, BrtCellReal, BrtFmlaNum
_NUMBER_FORMAT = 44  # BrtFmt
_STYLE = 47  # BrtXF
_PROPERTIES = 153  # BrtWbProp
_SHEET = 156  # BrtBundleSh
_MERGED = 176  # BrtMergeCell
_TABLE = 343  # BrtBeginList
_CELL_STYLES = 617  # BrtBeginCellXFs

_ROW_FLAGS_OFFSET = 11  # the byte of a row's record that has the hidden flag
_STYLE_MASK = 0xFFFFFF  # a cell's style number is 3 bytes, and shares its 4 with some flags
_HIDDEN_FLAG = 0x10
_1904_FLAG = 0x01  # the workbook counts its dates from 1904
_SHEET_STRINGS_OFFSET = 8  # the id of a sheet's part, and then its title


class Xlsb(CalamineWorkbook):
    """An Excel binary workbook, each of whose sheets is surveyed when it is first read."""

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        self._sheet_parts: dict[str, str] = {}  # each title's file in the zip
        with self.library_errors(), Package(path) as archive:
            workbook_part = archive.find(_WORKBOOK_PART) or _WORKBOOK_PART
            links = archive.relationships(workbook_part)
            styles_part = archive.related_or_usual(workbook_part, "styles", _STYLES_PART)
            self._code_styles = _code_styles(archive.read(styles_part)) if styles_part else {}
            for record_type, body in _records(archive.read(workbook_part), {_PROPERTIES, _SHEET}):
                if record_type == _PROPERTIES:
                    self.day_zero = DAY_ZERO_1904 if body[0] & _1904_FLAG else None
                    continue
                link_id, rest = _split_string(body[_SHEET_STRINGS_OFFSET:])
                if link_id in links:
                    title, _ = _split_string(rest)
                    self._sheet_parts[title] = links[link_id].part

    def _survey(self, title: str) -> Survey:
        survey = Survey()
        with Package(self.path) as archive:
            part = archive.read(self._sheet_parts[title])
            for table_part in archive.related(self._sheet_parts[title], "table"):
                survey.totals += _table_totals(archive.read(table_part))
        wanted_types = {_ROW, _ERROR, _FAILED_FORMULA, _MERGED}
        if self._code_styles:
            wanted_types |= _NUMBERS
        row = 0  # a cell belongs to the last row record before it
        for record_type, body in _records(part, wanted_types):
            if record_type == _ROW:
                (row,) = struct.unpack_from("<I", body)
                if body[_ROW_FLAGS_OFFSET] & _HIDDEN_FLAG:
                    survey.hidden_rows.add(row)
            elif record_type == _MERGED:
                top, bottom, left, right = struct.unpack_from("<4I", body)
                survey.merged.append(Area(top, left, bottom, right))
            elif record_type in _NUMBERS:
                column, style = struct.unpack_from("<II", body)
                if number_format := self._code_styles.get(style & _STYLE_MASK):
                    survey.code_formats.setdefault(row, {})[column] = number_format
            else:
                column, _style, error_code = struct.unpack_from("<IIB", body)
                survey.corrections.setdefault(row, {})[column] = ERRORS.get(error_code, "#VALUE!")
        return survey


def _code_styles(styles_part: bytes) -> dict[int, str]:
    """Return the format of each style that shows a number as a code, by the style's number."""
    formats = {}
    format_ids = []  # by style
    for record_type, body in _records(styles_part, {_NUMBER_FORMAT, _STYLE, _CELL_STYLES}):
        if record_type == _NUMBER_FORMAT:
            (format_id,) = struct.unpack_from("<H", body)
            formats[format_id], _ = _split_string(body[2:])
        elif record_type == _STYLE:
            _parent, format_id = struct.unpack_from("<HH", body)
            format_ids.append(format_id)
        else:
            format_ids.clear()  # those so far were named styles, which no cell refers to
    by_style = {style: formats.get(format_id, "") for style, format_id in enumerate(format_ids)}
    return {style: shown for style, shown in by_style.items() if code_format(shown)}


def _table_totals(table_part: bytes) -> Iterator[Area]:
    """Yield the Total Row of an Excel table, unless that is turned off."""
    for _, body in _records(table_part, {_TABLE}):
        _top, bottom, left, right, _kind, _id, _headers, totals = struct.unpack_from("<8I", body)
        if totals:
            yield Area(bottom, left, bottom, right)


def _records(part: bytes, wanted_types: set[int]) -> Iterator[tuple[int, bytes]]:
    """Yield the type and the body of each record that is of a wanted type."""
    offset = 0
    while offset < len(part):
        record_type, offset = _read_varint(part, offset)
        size, offset = _read_varint(part, offset)
        if record_type in wanted_types:
            yield record_type, part[offset : offset + size]
        offset += size


def _read_varint(part: bytes, offset: int) -> tuple[int, int]:
    """Return a number stored seven bits to a byte, the lowest first, and the offset after it."""
    number = 0
    shift = 0
    while part[offset] & 0x80:  # another byte follows
        number |= (part[offset] & 0x7F) << shift
        shift += 7
        offset += 1
    return number | part[offset] << shift, offset + 1


def _split_string(body: bytes) -> tuple[str, bytes]:
    """Return the string at the start, stored as a 4-byte length and UTF-16, and what follows it."""
    (characters,) = struct.unpack_from("<i", body)  # -1 if there is no string
    end = 4 + 2 * max(characters, 0)
    return body[4:end].decode("utf-16-le"), body[end:]
