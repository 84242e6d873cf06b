"""Thrift's compact protocol, as far as Parquet's footers and page headers use it.

A struct is a dict by field number. What is read can be written again with the same types.
"""

import os
from collections.abc import Iterator
from io import BytesIO
from typing import Any, BinaryIO

Struct = dict[int, Any]
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
_DEEPEST = 10


class I8(int):
    pass


class I16(int):
    pass


class I32(int):
    """A plain `int` is written as 64 bits wide."""


class List(list[Any]):
    def __init__(self, members: Any = (), kind: int = _STRUCT) -> None:
        super().__init__(members)
        self.kind = _KINDS[type(self[0])] if self else kind


_WHOLE_NUMBERS = {_I16: I16, _I32: I32, _I64: int}
_KINDS: dict[type, int] = {I8: _BYTE, bytes: _BINARY, List: _LIST, dict: _STRUCT}
_KINDS |= {type_: kind for kind, type_ in _WHOLE_NUMBERS.items()}


def footer(file: BinaryIO) -> Iterator[tuple[int, Any]]:
    """The fields of a Parquet file's FileMetaData, each read only when it is asked for."""
    file.seek(-8, os.SEEK_END)
    size = int.from_bytes(file.read(4), "little")
    file.seek(-8 - size, os.SEEK_END)
    return _fields(BytesIO(file.read(size)), 0)


def _fields(file: BinaryIO, depth: int) -> Iterator[tuple[int, Any]]:
    field = 0
    while header := file.read(1)[0]:
        step, kind = divmod(header, 16)
        field = field + step if step else _value(file, _I16, depth)
        yield field, kind == _TRUE if kind in (_TRUE, _FALSE) else _value(file, kind, depth)


def _value(file: BinaryIO, kind: int, depth: int) -> Any:
    if kind in (_TRUE, _FALSE, _BYTE):
        return I8(file.read(1)[0])
    if kind in _WHOLE_NUMBERS:
        zigzag = _read_varint(file)
        return _WHOLE_NUMBERS[kind]((zigzag >> 1) ^ -(zigzag & 1))
    if kind == _BINARY:
        return file.read(min(_read_varint(file), 1 << 31))
    if kind == _LIST and depth < _DEEPEST:
        size, member = divmod(file.read(1)[0], 16)
        count = size if size < 15 else _read_varint(file)
        return List((_value(file, member, depth + 1) for _ in range(count)), member)
    if kind == _STRUCT and depth < _DEEPEST:
        return dict(_fields(file, depth + 1))
    raise ValueError("not part of a Parquet footer")


def _read_varint(file: BinaryIO) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = file.read(1)[0]
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number


def varint(number: int) -> bytearray:
    """Seven bits to a byte, the lowest first."""
    out = bytearray()
    while number > 0x7F:
        out.append(number & 0x7F | 0x80)
        number >>= 7
    out.append(number)
    return out


def serialized(struct: Struct) -> bytearray:
    _write(out := bytearray(), struct)
    return out


def _write(out: bytearray, value: Any) -> None:
    if isinstance(value, I8):
        out.append(value)
    elif isinstance(value, int):
        out += varint((value << 1) ^ (value >> 63))
    elif isinstance(value, bytes):
        out += varint(len(value)) + value
    elif isinstance(value, List):
        out.append(min(len(value), 15) << 4 | value.kind)
        if len(value) >= 15:
            out += varint(len(value))
        for member in value:
            _write(out, member)
    else:
        _write_fields(out, value)


def _write_fields(out: bytearray, struct: Struct) -> None:
    last = 0
    for field, value in sorted(struct.items()):
        is_boolean = isinstance(value, bool)
        kind = (_TRUE if value else _FALSE) if is_boolean else _KINDS[type(value)]
        if field - last <= 15:
            out.append((field - last) << 4 | kind)
        else:
            out.append(kind)
            _write(out, field)
        if not is_boolean:
            _write(out, value)
        last = field
    out.append(0)
