"""Runtime: finds each row's policy, as the number of the policy's first row."""

from typing import Any

from rater.columns.storage import TEXT
from rater.engine.bulk.layout import BLOCK, DOUBTFUL, NOT_ASCENDING, NOT_DESCENDING, SEEDS
from rater.engine.bulk.runtime.cells import (
    INLINE,
    LENGTH,
    is_valid,
    long_text,
    same_text,
    text_hash,
)
from rater.engine.bulk.runtime.intrinsics import (
    chunk_at,
    column_at,
    either,
    in_byte_order,
    mix,
    native,
    octets,
    rows32,
    runs_at,
    unaligned,
    words,
)

_SEED = SEEDS[0]
_ZERO, _NINE, _A, _Z, _PLUS, _COLON = b"09az+:"


@native
def _order_of_long(one: int, other: int, length: int) -> int:
    for start in range(0, length, 8):
        at = min(start, length - 8)
        a = in_byte_order(unaligned(one + at))
        b = in_byte_order(unaligned(other + at))
        if a != b:
            return 1 if a > b else -1
    return 0


@native
def _is_digit(byte: int) -> bool:
    return bool((byte >= _ZERO) & (byte <= _NINE))


@native
def _is_alphanumeric(byte: int) -> bool:
    return bool(_is_digit(byte) | ((byte | 32 >= _A) & (byte | 32 <= _Z)))


@native
def _is_plain(text: int, length: int) -> bool:
    """Whether it surely has no padding, and does not match `reading.ids.DOUBTFUL`."""
    if length == 0:
        return False
    letters = octets(text)
    if not (_is_alphanumeric(letters[0]) & _is_alphanumeric(letters[length - 1])):
        return False
    if length > 3 and (letters[length - 3] == _PLUS or letters[length - 4] == _PLUS):
        return False
    if length > 3 and letters[3] == _COLON:
        return False
    for at in range(length - 1, -1, -1):
        if _is_digit(letters[at]):
            return bool(length < 2 or letters[length - 2] != _PLUS)
    return length > 9


@native
def find_runs(address: int) -> int:
    """Gives each row the start of its run of equal ids, and says whether the runs are sorted.

    Sorted runs are distinct policies without further proof. Texts sort by length, then bytes.
    """
    runs = runs_at(address, 0)
    column = column_at(runs.column, 0)
    first_rows = rows32(runs.first_rows)
    is_text = column.storage == TEXT
    start = runs.start
    row = begin = max(start - 1, 0)
    head = begin
    flags = 0
    number = 0
    last_first = last_second = last_text = 0
    while row < runs.stop:
        chunk = chunk_at(column.chunks, number)
        data = chunk.data
        validity = chunk.validity
        shift = chunk.shift
        stop = min(chunk.stop, runs.stop)
        number = number + 1
        while row < stop:
            at = row + shift
            text = 0
            if not is_valid(validity, at):
                return DOUBTFUL
            if is_text:
                first = words(data)[2 * at]
                second = words(data)[2 * at + 1]
                length = first & LENGTH
                if length > INLINE:
                    text = long_text(chunk.buffers, second)
                if not _is_plain(text if text else data + 16 * at + 4, length):
                    return DOUBTFUL
                first = length << 32 | in_byte_order(first) & LENGTH
                second = in_byte_order(second)
            else:
                first = 0
                second = words(data)[at]
            if text != 0 and first == last_first:
                order = _order_of_long(text, last_text, first >> 32)
            else:
                by_second = either(second > last_second, 1, either(second < last_second, -1, 0))
                order = either(first == last_first, by_second, either(first > last_first, 1, -1))
            if row > begin:
                flags |= (order < 0) * NOT_ASCENDING | (order > 0) * NOT_DESCENDING
                head = either(order != 0, row, head)
            if row >= start:
                first_rows[row] = head
            last_first = first
            last_second = second
            last_text = text
            row += 1
    return flags


@native
def _id(column: Any, chunk: Any, row: int) -> tuple[int, int, int]:
    at = row + chunk.shift
    if column.storage != TEXT:
        return words(chunk.data)[at], 0, 0
    first = words(chunk.data)[2 * at]
    second = words(chunk.data)[2 * at + 1]
    if first & LENGTH <= INLINE:
        return first, second, 0
    text = long_text(chunk.buffers, second)
    return first, text_hash(text, first & LENGTH), text


@native
def join_runs(address: int) -> int:
    """Points each run's first row at its policy's first, for this thread's part of the ids.

    The ids are in one chunk. Gives 1 if any policy has more than one run.
    """
    runs = runs_at(address, 0)
    column = column_at(runs.column, 0)
    first_rows = rows32(runs.first_rows)
    table = words(runs.table)
    chunk = chunk_at(column.chunks, 0)
    slots = runs.slots
    scattered = 0
    waiting = words(runs.scratch)
    part = runs.part
    parts = runs.parts
    for start in range(0, runs.stop, BLOCK):
        # First the hashes, so that the table's slots are on their way from memory together.
        count = 0
        for row in range(start, min(start + BLOCK, runs.stop)):
            first, second, _ = _id(column, chunk, row)
            hashed = mix(mix(first, second, _SEED, 0), mix(first, second, _SEED, 29), _SEED, 1)
            waiting[2 * count] = row
            waiting[2 * count + 1] = hashed
            count += (first_rows[row] == row) & (((hashed >> 15) & 0xFFFF) * parts >> 16 == part)
        touched = 0
        for n in range(count):
            touched |= table[(waiting[2 * n + 1] >> 32) * slots >> 31]
        waiting[2 * BLOCK + 2] = touched
        for n in range(count):
            row = waiting[2 * n]
            hashed = waiting[2 * n + 1]
            at = (hashed >> 32) * slots >> 31
            tag = (hashed & 0x3FFFFFFF | 0x40000000) << 32
            while table[at] != 0:
                if table[at] & ~LENGTH == tag:
                    one = _id(column, chunk, row)
                    other = _id(column, chunk, table[at] & LENGTH)
                    if one[:2] == other[:2] and (
                        one[2] == 0 or same_text(one[2], other[2], one[0] & LENGTH)
                    ):
                        first_rows[row] = table[at] & LENGTH
                        scattered = 1
                        break
                at = at + 1 if at + 1 < slots else 0
            else:
                table[at] = tag | row
    return scattered
