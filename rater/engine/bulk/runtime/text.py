"""Runtime: steps through a cell's text. A position is an address, and `stop` is the text's end."""

from typing import Any

from rater.engine.bulk.runtime.cells import INLINE, LENGTH, long_text
from rater.engine.bulk.runtime.intrinsics import native, octets, words

ZERO, NINE, SPACE, POINT, COMMA, MINUS, PLUS, SLASH, COLON = b"09 .,-+/:"
LOWER_CASE = 32  # the bit that makes an ASCII letter so
_A, _Z = b"az"


@native
def trimmed(chunk: Any, at: int) -> tuple[int, int]:
    """Where a cell's text starts and stops, without the spaces around it."""
    view = chunk.data + 16 * at
    length = words(view)[0] & LENGTH
    start = long_text(chunk.buffers, words(view)[1]) if length > INLINE else view + 4
    stop = start + length
    while start < stop and octets(stop - 1)[0] == SPACE:
        stop -= 1
    while start < stop and octets(start)[0] == SPACE:
        start += 1
    return start, stop


@native
def peek(at: int, stop: int) -> int:
    """The byte, or zero past the end."""
    return octets(at)[0] + 0 if at < stop else 0


@native
def is_digit(byte: int) -> bool:
    return (byte >= ZERO) & (byte <= NINE)


@native
def is_letter(byte: int) -> bool:
    return (byte | LOWER_CASE >= _A) & (byte | LOWER_CASE <= _Z)
