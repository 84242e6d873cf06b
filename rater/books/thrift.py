"""Reads and writes Thrift's compact protocol, as far as Parquet's footers and page headers use it.

`rater.books.read.columnar.parquet_footer` reads a footer for the types that it declares, and
`rater.books.write.parquet` edits footers and writes page headers. Polars offers neither.

A Thrift *struct* is held as a dict from field number to value. What is read can be written again
byte for byte, because a number keeps its width as its class (`I8`, `I16`, `I32`, or `int` for 64
bits), and a `List` keeps the type of its members. (A list of booleans is the exception: it is
written back as a list of `I8`.)

>>> serialized({1: I32(3), 2: b"ab"}).hex(" ")
'15 06 18 02 61 62 00'

Here 15 says "one field on, of type 5", and 06 is 3 with its sign in the lowest bit. Then 18 says
"one field on, of type 8", and a length and two bytes follow. The 00 ends the struct.
"""

import os
from collections.abc import Iterable, Iterator
from io import BytesIO
from typing import Any, BinaryIO

# A bool, a number, bytes, a List or a Struct. Only Parquet's schema says which, by field number.
FieldValue = Any
Struct = dict[int, FieldValue]

# The protocol's type codes. Reading any other, such as that of a float, raises ValueError.
_TRUE = 1
_FALSE = 2
_BYTE = 3
_I16 = 4
_I32 = 5
_I64 = 6
_BINARY = 8
_LIST = 9
_STRUCT = 12

# A header byte has a type code in its low four bits. Its high four hold a list's size, or the
# *step*: this field's number minus that of the field before. A size of 15 or more follows the byte
# in full, and so does a field's number if its step is over 15.
_MOST_IN_HEADER = 15
# These bound what a damaged footer can ask for.
_DEEPEST = 10
_LONGEST_BINARY = 1 << 31
_LONGEST_VARINT_BYTES = 10
_TRAILER_BYTES = 8  # a Parquet file ends with its footer's size, in four bytes, and "PAR1"


class I8(int):
    """A number that is stored as one byte."""


class I16(int):
    """A number that is stored as Thrift's 16-bit type."""


class I32(int):
    """A number that is stored as Thrift's 32-bit type."""


class List(list[FieldValue]):
    """A list that knows the type code of its members, as `kind`.

    The code is taken from the first member. The argument `kind` is used only for an empty list.
    """

    def __init__(self, members: Iterable[FieldValue] = (), kind: int = _STRUCT) -> None:
        super().__init__(members)
        self.kind = _TYPE_CODES[type(self[0])] if self else kind


_INTEGER_CLASSES = {_I16: I16, _I32: I32, _I64: int}
_TYPE_CODES: dict[type, int] = {
    I8: _BYTE,
    I16: _I16,
    I32: _I32,
    int: _I64,
    bytes: _BINARY,
    List: _LIST,
    dict: _STRUCT,
}


def footer(file: BinaryIO) -> Iterator[tuple[int, FieldValue]]:
    """Yield the number and the value of each field in a Parquet file's footer, its FileMetaData.

    A field is parsed only when it is asked for, so the schema can be had without the row groups.

    A damaged footer raises the plain error that it runs into, such as IndexError if it ends early.
    """
    file.seek(-_TRAILER_BYTES, os.SEEK_END)
    size = int.from_bytes(file.read(4), "little")
    file.seek(-_TRAILER_BYTES - size, os.SEEK_END)
    return _read_fields(BytesIO(file.read(size)), depth=0)


def _read_fields(file: BinaryIO, depth: int) -> Iterator[tuple[int, FieldValue]]:
    """Yield the fields of a struct, up to the zero byte that ends it."""
    field = 0
    while header := file.read(1)[0]:
        step, type_code = divmod(header, 16)
        if step:
            field += step
        else:
            field = _read_value(file, _I16, depth)
        if type_code in (_TRUE, _FALSE):  # the type is the value
            yield field, type_code == _TRUE
        else:
            yield field, _read_value(file, type_code, depth)


def _read_value(file: BinaryIO, type_code: int, depth: int) -> FieldValue:
    """Read one value of the given type, inside `depth` lists and structs."""
    if type_code in (_TRUE, _FALSE, _BYTE):  # in a list, a boolean takes a byte
        return I8(file.read(1)[0])
    if type_code in _INTEGER_CLASSES:
        zigzag = _read_varint(file)  # 0, 1, 2, 3 stand for 0, -1, 1, -2
        return _INTEGER_CLASSES[type_code]((zigzag >> 1) ^ -(zigzag & 1))
    if type_code == _BINARY:
        return file.read(min(_read_varint(file), _LONGEST_BINARY))
    if type_code == _LIST and depth < _DEEPEST:
        size, member_code = divmod(file.read(1)[0], 16)
        if size == _MOST_IN_HEADER:
            size = _read_varint(file)
        members = (_read_value(file, member_code, depth + 1) for _ in range(size))
        return List(members, member_code)
    if type_code == _STRUCT and depth < _DEEPEST:
        return dict(_read_fields(file, depth + 1))
    raise ValueError("not part of a Parquet footer")


def _read_varint(file: BinaryIO) -> int:
    """Read a number in the form that `varint` writes."""
    number = 0
    for shift in range(0, 7 * _LONGEST_VARINT_BYTES, 7):
        byte = file.read(1)[0]
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number


def varint(number: int) -> bytearray:
    """Encode a number seven bits to a byte, the lowest first. A high bit says that more follow."""
    out = bytearray()
    while number > 0x7F:
        out.append(number & 0x7F | 0x80)
        number >>= 7
    out.append(number)
    return out


def serialized(struct: Struct) -> bytearray:
    """Return the bytes of a struct.

    Each value's exact class chooses its type code. So wrap a number in `I32` wherever Parquet's
    schema says i32 or an enum, and give text as bytes and a list as a `List`.
    """
    out = bytearray()
    _write_fields(out, struct)
    return out


def _write_value(out: bytearray, value: FieldValue) -> None:
    """Append a value, whose type code has already been written."""
    if isinstance(value, I8):
        out.append(value)
    elif isinstance(value, int):
        zigzag = (value << 1) ^ (value >> 63)
        out += varint(zigzag)
    elif isinstance(value, bytes):
        out += varint(len(value)) + value
    elif isinstance(value, List):
        out.append(min(len(value), _MOST_IN_HEADER) << 4 | value.kind)
        if len(value) >= _MOST_IN_HEADER:
            out += varint(len(value))
        for member in value:
            _write_value(out, member)
    else:
        _write_fields(out, value)


def _write_fields(out: bytearray, struct: Struct) -> None:
    """Append a struct's fields in the order of their numbers, and the zero byte that ends it."""
    last_field = 0
    for field, value in sorted(struct.items()):
        if isinstance(value, bool):
            type_code = _TRUE if value else _FALSE
        else:
            type_code = _TYPE_CODES[type(value)]
        step = field - last_field
        if step <= _MOST_IN_HEADER:
            out.append(step << 4 | type_code)
        else:
            out.append(type_code)
            _write_value(out, field)
        if not isinstance(value, bool):
            _write_value(out, value)
        last_field = field
    out.append(0)
