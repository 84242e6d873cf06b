"""Recognizes JSON, and cuts an array of objects into its elements without holding it all in memory.

An array may be one endless line, or be indented over many. So its elements are found by its
*marks*: the brackets, braces and commas that are outside strings. The same serves for indented
objects that follow one another with no array around them. `jsonl.py` then parses each.

    [{"car": [{}, {}]},          '{"car": [{}, {}]}', at line 1
     {"note": "a, b"}]     ->    '{"note": "a, b"}', at line 2

An element may be malformed, but its brackets and quotes must pair up. If they do not, nothing shows
where the next one starts, and the file is refused.
"""

import codecs
import re
from collections.abc import Iterator

import numpy as np

from rater import limits
from rater.books.read.source import BookFile
from rater.books.read.text.compressed import unpacked
from rater.books.read.text.lines import SAMPLE_BYTES, decoded
from rater.errors import BookError
from rater.reading.delimited import encoding_of

_PEEK_BYTES = 1 << 16
# A CSV file may start with a bracket too, as in `[Policy ID],[Zone]`.
_JSON = re.compile(
    rb"""
    \s* \{                                      # an object
    | \s* \[ \s* ( \{ | \] \s* $ )              # an array of objects, or an empty array
    | [^\n]* \n                                 # a damaged line,
      \s* \{ \s* "[^\n]*": [^\n]* \} \s* \n     # and then an object on a line of its own
    """,
    re.VERBOSE,
)
_NOT_LINES = re.compile(
    rb"""
    \s* \[ \s* [{\]]                            # an array
    | \s* \{ ( [^\n]* [,\[{] )? [ \t\r]* \n     # an object that is left open on its first line,
      ( \s* ["}] | [ \t]+ \{ )                  # and goes on with a field, its end or an inner one
    """,
    re.VERBOSE,
)

_DEPTH_CHANGES = np.zeros(256, np.int8)  # by byte
_DEPTH_CHANGES[list(b"[{")] = 1
_DEPTH_CHANGES[list(b"]}")] = -1
_IS_MARK_OR_QUOTE = np.isin(np.arange(256), list(b'[]{},"'))


def is_json(file: BookFile) -> bool:
    """Say whether a text file holds JSON objects."""
    return bool(_JSON.match(next(_blocks(file, _PEEK_BYTES), b"")))


def is_one_to_a_line(file: BookFile) -> bool:
    """Say whether a file of JSON has each object on a line of its own, as JSON Lines does."""
    return not _NOT_LINES.match(next(_blocks(file, _PEEK_BYTES), b""))


def values_of(file: BookFile, size: int) -> Iterator[tuple[list[str], list[int]]]:
    """Yield the texts of a file's objects, about `size` bytes at a time, with their first lines."""
    cutter = _Cutter(file.name)
    for block in _blocks(file, size):
        yield cutter.cut(block)
    cutter.check_end()


def _blocks(file: BookFile, size: int) -> Iterator[bytes]:
    """Yield a file's bytes, without a byte-order mark. UTF-16 and UTF-32 come as UTF-8."""
    with unpacked(file.path, file.name) as content:
        head = content.read(SAMPLE_BYTES)
        encoding, _ = encoding_of(head)
        decoder = None if encoding == "utf-8-sig" else codecs.getincrementaldecoder(encoding)()
        content.seek(len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0)
        while data := content.read(size):
            yield decoder.decode(data).encode() if decoder else data


class _Cutter:
    """Takes the blocks of the file called `name`, in order, and finds the values in them."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._rest = b""  # what follows the last whole value
        self._line = 1  # at the start of that
        self._is_array: bool | None = None  # unknown while there has been only space
        self._has_ended = False  # whether the array's closing bracket has come

    def cut(self, block: bytes) -> tuple[list[str], list[int]]:
        """Return the values that end in this block, with the line on which each starts."""
        data = self._rest + block
        if self._is_array is None and data.strip():
            self._is_array = data.lstrip().startswith(b"[")
            if self._is_array:  # Without its bracket, the array's elements are at depth 0.
                data = data.replace(b"[", b" ", 1)
        texts = []
        lines = []
        start = 0
        for end in [] if self._has_ended else self._ends(data):
            # In an array, a value ends before a comma or a bracket, and otherwise with its brace.
            value = data[start : end if self._is_array else end + 1]
            self._check_size(value)
            if text := value.lstrip(b" \t\r\n,"):
                texts.append(decoded(text))
                lines.append(self._line + value.count(b"\n", 0, len(value) - len(text)))
            self._line += value.count(b"\n")
            self._has_ended = bool(self._is_array) and data[end] != ord(",")
            start = end + 1
        self._rest = data[start:]
        self._check_size(self._rest)
        return texts, lines

    def _ends(self, data: bytes) -> list[int]:
        """Return the position of the mark that ends each value. `data` starts between two.

        The *depth* after a mark is how many brackets and braces are open. In an array, a value ends
        at a comma of depth 0, or at the array's own bracket, which takes the depth to -1. Outside
        one, it ends at a brace that takes the depth to 0.
        """
        # Escapes become as many spaces, so that each quote that is left opens or closes a string.
        without_escapes = data.replace(b"\\\\", b"  ").replace(b'\\"', b"  ")
        codes = np.frombuffer(without_escapes, np.uint8)
        positions = np.flatnonzero(_IS_MARK_OR_QUOTE[codes])
        quotes_so_far = np.cumsum(codes[positions] == ord('"'), dtype=np.int32)
        is_outside_strings = quotes_so_far % 2 == 0
        positions = positions[is_outside_strings]
        marks = codes[positions]
        depths = np.cumsum(_DEPTH_CHANGES[marks], dtype=np.int32)
        if not self._is_array:
            return list(positions[(marks == ord("}")) & (depths == 0)].tolist())
        is_end = (marks == ord(",")) & (depths == 0)
        if (depths < 0).any():
            closing = int(np.argmax(depths < 0))
            is_end[closing] = True
            is_end[closing + 1 :] = False
        return list(positions[is_end].tolist())

    def _check_size(self, value: bytes) -> None:
        if len(value) > limits.POLICY_BYTES:
            raise BookError(
                f"{self._place_of(value)}: a record here is past the limit of "
                f"{limits.POLICY_BYTES:,} bytes, or its brackets or quotes do not pair up."
            )

    def check_end(self) -> None:
        """Refuse a file that ends within a value, or goes on after its array."""
        has_more = bool(self._rest.rstrip(b" \t\r\n\x1a"))  # DOS programs end a file with Ctrl-Z.
        if self._has_ended and has_more:
            raise BookError(
                f"{self._place_of(self._rest)}: the JSON array has ended, but the file goes on. "
                "A book is one array of objects, or has one object on each line."
            )
        if has_more or (self._is_array and not self._has_ended):
            raise BookError(
                f"{self._place_of(self._rest)}: the JSON that starts here never ends. The file is "
                "cut short, or a bracket or a quote is missing."
            )

    def _place_of(self, text: bytes) -> str:
        """Name the line on which some text starts, which comes next in the file."""
        line = self._line + text.count(b"\n", 0, len(text) - len(text.lstrip()))
        return f"{self._name}, line {line}"
