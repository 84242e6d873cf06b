"""Runtime: columns of many different codes. Each cell becomes a key, and each key a number.

A key is what `reading.words.read_code` gives. A cell of any other form stays UNSEEN for Python.
"""

from typing import Any

from rater.engine.bulk.layout import BLANK, BLOCK, PARSE_CODES, SEEDS, UNSEEN
from rater.engine.bulk.runtime.cells import LENGTH, is_valid
from rater.engine.bulk.runtime.intrinsics import chunk_at, mix, native, octets, parsing_at, words
from rater.engine.bulk.runtime.text import (
    LOWER_CASE,
    MINUS,
    POINT,
    SLASH,
    SPACE,
    ZERO,
    is_digit,
    is_letter,
    peek,
    trimmed,
)

_UNDERSCORE, _AT, _N = b"_@n"
_SEED = SEEDS[0]


@native
def _is_alphanumeric(byte: int) -> bool:
    return bool(is_digit(byte) | is_letter(byte))


@native
def _write_key(job: Any, start: int, stop: int, key: Any) -> bool:
    """Gives False for a cell that is left to Python. The key's memory starts as zeros."""
    first = peek(start, stop)
    size = stop - start
    if not _is_alphanumeric(first) or not _is_alphanumeric(peek(stop - 1, stop)):
        return False
    if size + 3 > 8 * job.width or (first | LOWER_CASE == _N and size <= 4):  # perhaps a blank
        return False
    if job.verbatim:  # as `as_spelt`
        key[0] = size + 2
        for n in range(size):
            key[2 + n] = octets(start)[n]
        return True
    at = start
    while is_digit(peek(at, stop)):
        at += 1
    if at == stop:
        while start < stop - 1 and peek(start, stop) == ZERO:
            start += 1
    elif first <= job.doubtful_digit:
        return False
    length = before = 0
    in_gap = lettered = pointed = False
    for at in range(start, stop):
        byte = peek(at, stop)
        if _is_alphanumeric(byte):
            if in_gap and is_digit(before) and is_digit(byte):
                length += 1
                key[length] = MINUS
            lettered |= byte > _AT
            before = byte | LOWER_CASE
        elif not _is_alphanumeric(before):
            return False
        elif (byte == SPACE) | (byte == MINUS) | (byte == _UNDERSCORE):
            in_gap = True
            continue
        elif not in_gap and (byte == POINT) | (byte == SLASH) | (byte == _AT):
            before = byte
            pointed = pointed | (byte == POINT)
        else:
            return False
        length = length + 1
        in_gap = False
        key[length] = before
    key[0] = length
    return lettered or not pointed  # else it may be a number


@native
def _number(job: Any) -> None:
    """Gives each row whose value is zero the number, from 1, of the first row with its key."""
    values = words(job.values)
    table = words(job.table)
    hashes = words(job.scratch)
    keys = words(job.keys)
    width = job.width
    shift = job.shift
    for start in range(0, job.stop, BLOCK):
        count = min(BLOCK, job.stop - start)
        for n in range(count):
            hashed = 0
            for at in range((start + n) * width, (start + n + 1) * width):
                hashed = mix(keys[at], hashed, _SEED, 0)
            hashes[n] = mix(0, hashed, _SEED, 1)
        # Loads that do not wait on each other, so that the slots come from memory together.
        touched = 0
        for n in range(count):
            touched |= table[hashes[n] >> shift]
        hashes[BLOCK] = touched
        for n in range(count):
            row = start + n
            at = hashes[n] >> shift
            tag = (hashes[n] >> 8 & 0x7FFFFFFF) << 32
            while values[row] == 0:
                if table[at] == 0:
                    table[at] = tag | row + 1
                    values[row] = row + 1
                elif table[at] & ~LENGTH == tag:
                    number = table[at] & LENGTH
                    differ = 0
                    for word in range(width):
                        differ |= keys[row * width + word] ^ keys[(number - 1) * width + word]
                    values[row] = number * (differ == 0)
                at = (at + 1) & ((1 << 63 - shift) - 1)


def codes(entry: int, address: int) -> int:
    job = parsing_at(address, 0)
    if entry != PARSE_CODES:
        _number(job)
        return 0
    chunk = chunk_at(job.chunks, 0)
    out = words(job.values)
    for row in range(job.start, job.stop):
        if is_valid(chunk.validity, row + chunk.shift):
            start, stop = trimmed(chunk, row + chunk.shift)
            written = _write_key(job, start, stop, octets(job.keys + 8 * job.width * row))
            out[row] = 0 if written else UNSEEN
        else:
            out[row] = BLANK
    return 0
