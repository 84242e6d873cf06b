"""The types that a Parquet file's footer declares. Polars shows only what it makes of them."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from rater.books.thrift import Struct, footer

# Field numbers in FileMetaData and SchemaElement, and the values looked for.
_SCHEMA = 2
_PHYSICAL_TYPE = 1
_NAME = 4
_CHILDREN = 5
_CONVERTED_TYPE = 6
_INT96 = 3
_INTERVAL = 21


def legacy_types(path: Path) -> dict[str, str]:
    """The columns that hold an INT96 or an INTERVAL, at any depth, and which of the two."""
    found = {}
    try:
        with path.open("rb") as file:
            elements = list(_elements(file))
        for column, element in elements:
            if element.get(_CONVERTED_TYPE) == _INTERVAL:
                found[column] = "INTERVAL"
            elif element.get(_PHYSICAL_TYPE) == _INT96:
                found.setdefault(column, "INT96")
    except (OSError, LookupError, ValueError, TypeError, AttributeError, StopIteration):
        return {}  # polars says what is wrong with a damaged file
    return found


def physical_types(file: BinaryIO) -> dict[str, int | None]:
    """Parquet's number for the way that each column is stored, or None for a nested one."""
    types: dict[str, int | None] = {}
    for column, element in _elements(file):
        types.setdefault(column, element.get(_PHYSICAL_TYPE))
    return types


def _elements(file: BinaryIO) -> Iterator[tuple[str, Struct]]:
    """Each part of the schema, depth first, with the column that it belongs to."""
    _root, *elements = next(value for field, value in footer(file) if field == _SCHEMA)
    column = ""
    unvisited = 0
    for element in elements:
        if not unvisited:
            column = element[_NAME].decode(errors="replace")
            unvisited = 1
        unvisited += element.get(_CHILDREN, 0) - 1
        yield column, element
