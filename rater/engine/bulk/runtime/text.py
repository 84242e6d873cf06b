"""Steps through the text of a cell, for the parsers in `amounts.py`, `dates.py` and `codes.py`.

A large book's amounts, dates and codes may be written as text, such as "$1,250.00". Where a column
has very many different ones, numba compiles parsers that read them a byte at a time.

Those parsers share two names. `cursor` is the address of the next byte to read, and `stop` is the
address just past the text. `peek` gives zero from there on, so they can look ahead freely.
"""

from rater.engine.bulk.runtime.arrow import (
    LENGTH_BYTES,
    LENGTH_MASK,
    MOST_INLINE,
    VIEW_BYTES,
    find_long_text,
)
from rater.engine.bulk.runtime.intrinsics import native, uint8s, words
from rater.engine.bulk.runtime.records import Address, Chunk

ZERO = ord("0")
SPACE = ord(" ")
POINT = ord(".")
COMMA = ord(",")
MINUS = ord("-")
PLUS = ord("+")
SLASH = ord("/")
COLON = ord(":")
LOWER_CASE = 0x20  # setting this bit makes an ASCII letter lower case, and leaves a digit as it is
_NINE = ord("9")
_A = ord("a")
_Z = ord("z")


@native
def trimmed(chunk: Chunk, position: int) -> tuple[Address, Address]:
    """Return where the text of a cell starts and stops, without the spaces around it."""
    view = chunk.data + VIEW_BYTES * position
    length = words(view)[0] & LENGTH_MASK
    is_long = length > MOST_INLINE
    start = find_long_text(chunk.buffers, words(view)[1]) if is_long else view + LENGTH_BYTES
    stop = start + length
    while start < stop and uint8s(stop - 1)[0] == SPACE:
        stop -= 1
    while start < stop and uint8s(start)[0] == SPACE:
        start += 1
    return start, stop


@native
def peek(cursor: Address, stop: Address) -> int:
    """Return the byte at the cursor, or zero past the end of the text."""
    return uint8s(cursor)[0] + 0 if cursor < stop else 0  # adding 0 widens it to a signed word


@native
def is_digit(byte: int) -> bool:
    return (byte >= ZERO) & (byte <= _NINE)


@native
def is_letter(byte: int) -> bool:
    """Say whether a byte is an ASCII letter, in either case."""
    lowered = byte | LOWER_CASE
    return (lowered >= _A) & (lowered <= _Z)


@native
def is_alphanumeric(byte: int) -> bool:
    return is_digit(byte) | is_letter(byte)
