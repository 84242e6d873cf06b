"""Reads a book from JSON Lines: one object on each line, whose keys are the columns.

`formats.py` chooses this for text that starts with "{". Any line may bring a new key, so the file
is read once when it is opened, to find every column and its type. A column keeps the type that its
values share, and is text if they share none:

    {"zone": 1, "payroll": 400}              zone (text)   payroll (float)
    {"zone": "8B", "payroll": 0.5}     ->    "1"           400.0
                                             "8B"          0.5

A line that is not an object becomes a row with a reason in the `FAULT` column.
"""

from collections.abc import Iterator
from types import NoneType

import msgspec
import polars as pl

from rater.books.read.source import FAULT, BookFile, Source, check_width
from rater.books.read.text.lines import decoded, line_blocks
from rater.reading.ids import FLOAT_EXACT_BELOW, inexact_float_text

_BLOCK_BYTES = 1 << 22
_PEEK_BYTES = 4096

_Row = dict[str, object]


def is_json_lines(file: BookFile) -> bool:
    """Say whether a text file starts with a JSON object."""
    first_block = next(line_blocks(file.path, file.name, _PEEK_BYTES), b"")
    return first_block.lstrip().startswith(b"{")


class JsonLines(Source):
    """A file with one JSON object for each row."""

    def __init__(self, file: BookFile) -> None:
        self.path = file.path
        self.name = file.name
        self.title = file.title
        self._row_count = 0
        types_by_key: dict[str, set[type]] = {}
        for rows in self._row_blocks():
            self._row_count += len(rows)
            pairs = ((key, _type_of(value)) for row in rows for key, value in row.items())
            for key, value_type in dict.fromkeys(pairs):  # each pair once, in the file's order
                types_by_key.setdefault(key, set()).add(value_type)
            check_width(len(types_by_key), self.name)
        types_by_key.pop(FAULT, None)
        self.schema = pl.Schema({key: _column_type(types) for key, types in types_by_key.items()})

    def _row_blocks(self) -> Iterator[list[_Row]]:
        """Yield the parsed lines, a few megabytes at a time, without the empty ones."""
        decoder = msgspec.json.Decoder(_Row)
        line_number = 0
        for block in line_blocks(self.path, self.name, _BLOCK_BYTES):
            rows = []
            for line in decoded(block).split("\n")[:-1]:  # nothing follows the last line feed
                line_number += 1
                if not line.strip():
                    continue
                try:
                    rows.append(_parse_line(decoder, line))
                except (ValueError, RecursionError):
                    place = f"{self.name}, line {line_number}"
                    rows.append({FAULT: f"{place}: this is not a JSON object: {line[:200]}"})
            yield rows

    def batches(self) -> Iterator[pl.DataFrame]:
        dtypes = {**self.schema, FAULT: pl.String()}
        for rows in self._row_blocks():
            yield pl.DataFrame({key: _column(rows, key, dtype) for key, dtype in dtypes.items()})

    def most_rows(self) -> int:
        return self._row_count


def _parse_line(decoder: msgspec.json.Decoder[_Row], line: str) -> _Row:
    """Parse one object, in which NaN is a blank. Raise ValueError if the line is not an object."""
    try:
        return decoder.decode(line)
    except msgspec.MsgspecError:
        import json  # which takes the NaN that Python programs write

        row = json.loads(line, parse_constant=lambda name: None if name == "NaN" else name)
        return decoder.decode(json.dumps(row))


def _type_of(value: object) -> type:
    """Return a value's type. An integer that a float could not hold exactly counts as text."""
    if isinstance(value, int) and abs(value) >= FLOAT_EXACT_BELOW:
        return str
    return type(value)


def _column_type(value_types: set[type]) -> pl.DataType:
    """Choose the type of a column from the Python types of its values."""
    value_types = value_types - {NoneType}
    if value_types == {int}:
        return pl.Int64()
    if value_types == {bool}:
        return pl.Boolean()
    if value_types in ({float}, {float, int}):
        return pl.Float64()
    return pl.String()


def _column(rows: list[_Row], key: str, dtype: pl.DataType) -> pl.Series:
    """Gather one key's values. In a column of text, any other value is written as JSON."""
    values = [row.get(key) for row in rows]
    if dtype == pl.String:
        values = [
            value if value is None or isinstance(value, str) else _as_json(value)
            for value in values
        ]
    return pl.Series(values, dtype=dtype)


def _as_json(value: object) -> str:
    """Write a value as JSON, in which a float that may have lost digits cannot pass for an id."""
    if isinstance(value, float) and abs(value) >= FLOAT_EXACT_BELOW:
        return inexact_float_text(value)
    return msgspec.json.encode(value).decode()
