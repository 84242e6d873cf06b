"""Excel's binary workbook, .xlsb."""

import struct
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZipFile

from rater.reading.workbooks.calamine import CalamineWorkbook, Survey
from rater.reading.workbooks.package import relationships
from rater.reading.workbooks.workbook import DAY_ZERO_1904, ERRORS, Area

_MAIN = "xl/workbook.bin"
# The record types BrtRowHdr, BrtCellError, BrtFmlaError, BrtWbProp, BrtBundleSh and BrtMergeCell.
_ROW = 0
_ERROR = 3
_FAILED_FORMULA = 11
_PROPERTIES = 153
_SHEET = 156
_MERGED = 176
_HIDDEN_FLAG = 0x10
_1904_FLAG = 0x01


class Xlsb(CalamineWorkbook):
    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        self._parts = {}
        with self.library_errors(), ZipFile(path) as archive:
            related = relationships(archive, _MAIN)
            for kind, body in _records(archive.read(_MAIN), {_PROPERTIES, _SHEET}):
                if kind == _PROPERTIES:
                    self.day_zero = DAY_ZERO_1904 if body[0] & _1904_FLAG else None
                else:
                    key, rest = _string(body[8:])
                    if key in related:
                        self._parts[_string(rest)[0]] = related[key].part

    def _survey(self, title: str) -> Survey:
        with ZipFile(self.path) as archive:
            part = archive.read(self._parts[title])
        survey = Survey()
        row = 0
        for kind, body in _records(part, {_ROW, _ERROR, _FAILED_FORMULA, _MERGED}):
            if kind == _ROW:
                (row,) = struct.unpack_from("<I", body)
                if body[11] & _HIDDEN_FLAG:
                    survey.hidden_rows.add(row)
            elif kind == _MERGED:
                top, bottom, left, right = struct.unpack_from("<4I", body)
                survey.merged.append(Area(top, left, bottom, right))
            else:
                column, _, code = struct.unpack_from("<IIB", body)
                survey.corrections.setdefault(row, {})[column] = ERRORS.get(code, "#VALUE!")
        return survey


def _records(part: bytes, kinds: set[int]) -> Iterator[tuple[int, bytes]]:
    """A record is its type, its size and its body."""
    at = 0
    while at < len(part):
        kind, at = _varint(part, at)
        size, at = _varint(part, at)
        if kind in kinds:
            yield kind, part[at : at + size]
        at += size


def _varint(part: bytes, at: int) -> tuple[int, int]:
    number = shift = 0
    while part[at] & 0x80:
        number = number | (part[at] & 0x7F) << shift
        shift = shift + 7
        at = at + 1
    return number | part[at] << shift, at + 1


def _string(body: bytes) -> tuple[str, bytes]:
    """The text at the start, and what follows it."""
    end = 4 + 2 * max(struct.unpack_from("<i", body)[0], 0)
    return body[4:end].decode("utf-16-le"), body[end:]
