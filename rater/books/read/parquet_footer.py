"""The types that a Parquet file's footer declares. Polars shows only what it makes of them."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

# The codes of Thrift's compact protocol, in which the footer is written.
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
# Field numbers in FileMetaData and SchemaElement, and the values looked for.
_SCHEMA = 2
_PHYSICAL_TYPE, _NAME, _CHILDREN, _CONVERTED_TYPE = 1, 4, 5, 6
_INT96, _INTERVAL = 3, 21


def legacy_types(path: Path) -> dict[str, str]:
    """The columns that hold an INT96 or an INTERVAL, at any depth, and which of the two."""
    found = {}
    try:
        with path.open("rb") as file:
            file.seek(-8, os.SEEK_END)
            file.seek(-8 - int.from_bytes(file.read(4), "little"), os.SEEK_END)
            elements = next(value for field, value in _fields(file) if field == _SCHEMA)
        column, unvisited = "", 0
        for element in elements[1:]:  # depth first, after the root
            if not unvisited:
                column, unvisited = element[_NAME].decode(errors="replace"), 1
            unvisited += element.get(_CHILDREN, 0) - 1
            if element.get(_CONVERTED_TYPE) == _INTERVAL:
                found[column] = "INTERVAL"
            elif element.get(_PHYSICAL_TYPE) == _INT96:
                found.setdefault(column, "INT96")
    except (OSError, LookupError, ValueError, TypeError, AttributeError, StopIteration):
        return {}  # polars says what is wrong with a damaged file
    return found


def _fields(file: BinaryIO, depth: int = 0) -> Iterator[tuple[int, Any]]:
    field = 0
    while header := file.read(1)[0]:
        step, kind = divmod(header, 16)
        field = field + step if step else _value(file, _I16, depth)
        yield field, kind == _TRUE if kind in (_TRUE, _FALSE) else _value(file, kind, depth)


def _value(file: BinaryIO, kind: int, depth: int) -> Any:
    if kind in (_TRUE, _FALSE, _BYTE):
        return file.read(1)[0]
    if kind in (_I16, _I32, _I64):
        zigzag = _varint(file)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind == _BINARY:
        return file.read(min(_varint(file), 1 << 20))
    if kind == _LIST and depth < 10:
        size, member = divmod(file.read(1)[0], 16)
        return [
            _value(file, member, depth + 1) for _ in range(size if size < 15 else _varint(file))
        ]
    if kind == _STRUCT and depth < 10:
        return dict(_fields(file, depth + 1))
    raise ValueError("not part of a Parquet schema")


def _varint(file: BinaryIO) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = file.read(1)[0]
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number
