"""Parses a book that is stored as JSON: an object on each line, or an array of objects.

`formats.py` chooses this by how the text starts. Each object is a *record*, which is a row or a
whole nested policy. The records go to `nested/` a few megabytes at a time, and it makes columns of
them. `json_values.py` finds the objects of an array, whose lines mean nothing.

What cannot be parsed spoils only its own record, which keeps its id if that can be made out:

    {"policy_id": "A", "zone": 1}         policy_id  zone  FAULT
    {"policy_id": "B", "zone":       ->   A          1
                                          B                book.jsonl, line 2: this is not a ...
"""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import msgspec

from rater.books.read.expected import Expected
from rater.books.read.nested.trees import RecordBatch
from rater.books.read.source import BookFile
from rater.books.read.text.json_values import is_one_to_a_line, values_of
from rater.books.read.text.lines import decoded, line_blocks
from rater.engine.quote.input_names import Row

BLOCK_BYTES = 1 << 21
_FLOAT_DIGITS = 15  # A float keeps any number of so many digits.
_CHARACTERS_SHOWN = 200
# A field whose value is a simple text, or a whole number that is not cut short.
_SIMPLE_FIELD = re.compile(
    r'"([^"\\]{1,100})"\s*:\s*("[^"\\\0-\x1f]*"|[1-9][0-9]{0,30}(?=\s*[,}]))'
)


def exact_number(text: str) -> float | Decimal:
    """Return a number that has a point or an exponent as a float, unless that would change it.

    >>> exact_number("1.15"), exact_number("1234567890.123456789")
    (1.15, Decimal('1234567890.123456789'))
    """
    number = float(text)
    if len(text) <= _FLOAT_DIGITS and "e" not in text and "E" not in text:
        return number
    exact = Decimal(text)
    return number if Decimal(repr(number)) == exact else exact


_DECODER = msgspec.json.Decoder(Row, float_hook=exact_number)
_UNPARSED = (ValueError, ArithmeticError, RecursionError)  # what parsing bad text may raise


class JsonFile(NamedTuple):
    """A file of JSON records."""

    file: BookFile

    def batches(self, expected: Expected) -> Iterator[RecordBatch]:
        """Yield all its records."""
        file = self.file
        blocks = _lines_of(file) if is_one_to_a_line(file) else values_of(file, BLOCK_BYTES)
        for texts, line_numbers in blocks:
            if texts:
                yield _parse_all(texts) or _parse_each(texts, line_numbers, file.name, expected)


def _lines_of(file: BookFile) -> Iterator[tuple[list[str], list[int]]]:
    """Yield the lines that are not empty, a block at a time, with their numbers."""
    first_number = 1
    for block in line_blocks(file.path, file.name, BLOCK_BYTES):
        lines = decoded(block).split("\n")[:-1]  # nothing follows the last line feed
        numbers = [number for number, line in enumerate(lines, first_number) if line.strip()]
        yield [lines[number - first_number] for number in numbers], numbers
        first_number += len(lines)


def _parse_all(texts: Sequence[str]) -> RecordBatch | None:
    """Parse some records quickly, or return None if any needs a closer look."""
    try:
        records = list(map(_DECODER.decode, texts))
        written_again = msgspec.json.encode(records)
    except _UNPARSED:
        return None
    # Of two fields with one name the decoder keeps only the last, and so a colon goes missing.
    is_complete = written_again.count(b":") == "".join(texts).count(":")
    return RecordBatch(records, {}) if is_complete else None


def _parse_each(
    texts: Sequence[str], line_numbers: Sequence[int], name: str, expected: Expected
) -> RecordBatch:
    batch = RecordBatch([], {})
    for position, text in enumerate(texts):
        parsed = _parse_all([text])
        record = parsed.records[0] if parsed else _parse_slowly(text)
        if isinstance(record, str):
            batch.faults[position] = f"{name}, line {line_numbers[position]}: {record}"
            record = _id_in(text, expected)
        batch.records.append(record)
    return batch


def _parse_slowly(text: str) -> Row | str:
    """Parse an object that may have the NaN which Python writes, or else say what is wrong."""
    repeated: list[str] = []

    def as_dict(pairs: list[tuple[str, object]]) -> Row:
        counts = Counter(field for field, _ in pairs)
        repeated.extend(field for field, count in counts.items() if count > 1)
        return dict(pairs)

    with suppress(*_UNPARSED):
        record = json.loads(
            text,
            object_pairs_hook=as_dict,
            parse_float=exact_number,
            parse_constant=lambda name: None if name == "NaN" else name,
        )
        msgspec.json.encode(record)  # It refuses half of a surrogate pair, as a column would.
        if repeated:
            return f"the field {repeated[0]!r} comes twice in one object"
        if isinstance(record, dict):
            return record
    return f"this is not a JSON object: {text.strip()[:_CHARACTERS_SHOWN]}"


def _id_in(text: str, expected: Expected) -> Row:
    """Return a record with only the policy id that a damaged one shows, if it shows one.

    The policy's other records are then not rated as if they were all of it.
    """
    for match in _SIMPLE_FIELD.finditer(text):
        if expected.name_of(match[1]) == "policy_id":
            return {match[1]: json.loads(match[2])}
    return {}
