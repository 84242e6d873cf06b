"""Reads Excel's binary workbooks (.xlsb).

Calamine gives the values. This module adds the *survey* that `CalamineWorkbook` asks for: a sheet's
error cells, merged cells and hidden rows, which calamine leaves out.

An .xlsb is a zip file. Each part in it is a run of *records*, and a record is a type, a size and
a body. Microsoft's specification, [MS-XLSB], gives the layout of each body.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZipFile

from rater.reading.workbooks.calamine import CalamineWorkbook, Survey
from rater.reading.workbooks.package import relationships
from rater.reading.workbooks.workbook import DAY_ZERO_1904, ERRORS, Area

_WORKBOOK_PART = "xl/workbook.bin"

# Record types, with their names in the specification.
_ROW = 0  # BrtRowHdr
_ERROR = 3  # BrtCellError
_FAILED_FORMULA = 11  # BrtFmlaError
_PROPERTIES = 153  # BrtWbProp
_SHEET = 156  # BrtBundleSh
_MERGED = 176  # BrtMergeCell

_ROW_FLAGS_OFFSET = 11
_HIDDEN_FLAG = 0x10
_1904_FLAG = 0x01
_SHEET_STRINGS_OFFSET = 8  # the id of a sheet's part, and then its title


class Xlsb(CalamineWorkbook):
    """An Excel binary workbook, each of whose sheets is surveyed when it is first read."""

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        self._sheet_parts: dict[str, str] = {}  # each title's file in the zip
        with self.library_errors(), ZipFile(path) as archive:
            links = relationships(archive, _WORKBOOK_PART)
            for record_type, body in _records(archive.read(_WORKBOOK_PART), {_PROPERTIES, _SHEET}):
                if record_type == _PROPERTIES:
                    self.day_zero = DAY_ZERO_1904 if body[0] & _1904_FLAG else None
                    continue
                link_id, rest = _split_string(body[_SHEET_STRINGS_OFFSET:])
                if link_id in links:
                    title, _ = _split_string(rest)
                    self._sheet_parts[title] = links[link_id].part

    def _survey(self, title: str) -> Survey:
        with ZipFile(self.path) as archive:
            part = archive.read(self._sheet_parts[title])
        survey = Survey()
        row = 0  # a cell belongs to the last row record before it
        for record_type, body in _records(part, {_ROW, _ERROR, _FAILED_FORMULA, _MERGED}):
            if record_type == _ROW:
                (row,) = struct.unpack_from("<I", body)
                if body[_ROW_FLAGS_OFFSET] & _HIDDEN_FLAG:
                    survey.hidden_rows.add(row)
            elif record_type == _MERGED:
                top, bottom, left, right = struct.unpack_from("<4I", body)
                survey.merged.append(Area(top, left, bottom, right))
            else:
                column, _style, error_code = struct.unpack_from("<IIB", body)
                survey.corrections.setdefault(row, {})[column] = ERRORS.get(error_code, "#VALUE!")
        return survey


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
