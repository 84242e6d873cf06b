"""Reads the types and the counts of rows in a Parquet file's *footer*, the metadata at its end.

Polars shows only what it makes of those types. But `parquet.py` has to know of two old ones before
polars reads them, and `rater.books.write.parquet` has to know how polars stores each column.
The footer also counts the rows twice: in all, and for each *row group*, a run of rows that are
stored together. The two may disagree, and `correct_row_count` mends that.

The footer is a Thrift struct, held as a dict by field number. It lists the schema's *elements*
depth first, each with its number of children. For a column `id`, and a column `car` with the fields
`make` and `year`, they are: the root (2), id, car (2), make, year.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from rater.books.thrift import Struct, footer, serialized

# Numbers from the format's parquet.thrift. First, fields of FileMetaData.
_SCHEMA = 2
_ROW_COUNT = 3
_ROW_GROUPS = 4
# A field of RowGroup.
_GROUP_ROW_COUNT = 3
# Fields of SchemaElement.
_PHYSICAL_TYPE = 1
_NAME = 4
_CHILD_COUNT = 5
_CONVERTED_TYPE = 6
# A physical type (how values are stored), and a converted type (what they mean).
_INT96 = 3
_INTERVAL = 21
# A file ends with the size of its footer, and then "PAR1".
_SIZE_BYTES = 4
_TRAILER_BYTES = 8


def legacy_types(path: Path) -> dict[str, str]:
    """Map each column that holds one of two old types, at any depth, to "INT96" or "INTERVAL"."""
    types = {}
    try:
        with path.open("rb") as file:
            elements = list(_schema_elements(file))
        for column, element in elements:
            if element.get(_CONVERTED_TYPE) == _INTERVAL:
                types[column] = "INTERVAL"
            elif element.get(_PHYSICAL_TYPE) == _INT96:
                types.setdefault(column, "INT96")
    except (OSError, LookupError, ValueError, TypeError, AttributeError, StopIteration):
        return {}  # polars says what is wrong with a damaged file
    return types


def physical_types(file: BinaryIO) -> dict[str, int | None]:
    """Return Parquet's number for the way that each column is stored, or None for a nested one."""
    types: dict[str, int | None] = {}
    for column, element in _schema_elements(file):
        types.setdefault(column, element.get(_PHYSICAL_TYPE))  # its own element comes first
    return types


def counted_rows(file: BinaryIO) -> int:
    """Return the number of rows in all of a file's row groups."""
    groups = next((value for field, value in footer(file) if field == _ROW_GROUPS), ())
    return sum(group[_GROUP_ROW_COUNT] for group in groups)


def correct_row_count(path: Path) -> None:
    """Rewrite a file's footer, so that its count of rows is that of its row groups.

    This changes the file in place, so give it a copy and not the user's own.
    """
    with path.open("r+b") as file:
        corrected = serialized(dict(footer(file)) | {_ROW_COUNT: counted_rows(file)})
        file.seek(-_TRAILER_BYTES, os.SEEK_END)
        magic = file.read()[_SIZE_BYTES:]
        # Only the last footer is read, so the old one can stay where it is.
        file.write(corrected + len(corrected).to_bytes(_SIZE_BYTES, "little") + magic)


def _schema_elements(file: BinaryIO) -> Iterator[tuple[str, Struct]]:
    """Yield (name of its column, element) for each element of the schema but the root."""
    _root, *elements = next(value for field, value in footer(file) if field == _SCHEMA)
    column = ""
    elements_left_in_column = 0
    for element in elements:
        if not elements_left_in_column:
            column = element[_NAME].decode(errors="replace")
            elements_left_in_column = 1
        elements_left_in_column += element.get(_CHILD_COUNT, 0) - 1
        yield column, element
