"""Runtime: Arrow cells to the kernels' whole numbers.

Plain numbers are converted here. Anything else is looked up in a cache of the spellings that
Python has read, unless the column has so many that it was encoded beforehand.
"""

from typing import Any

import numpy as np

from rater.columns.storage import ABSENT, BOOLEAN, DECIMAL, ENCODED, FLOAT, INT32, INT64, TEXT
from rater.engine.bulk.layout import BAD, BLOCK, SEEDS, UNSEEN
from rater.engine.bulk.runtime.intrinsics import (
    cells_at,
    chunk_at,
    column_at,
    either,
    fill_nulls,
    floats,
    halves,
    mix,
    native,
    octets,
    prefetch,
    unaligned,
    words,
)

INLINE = 12  # bytes that a string view holds itself
LENGTH = 0xFFFFFFFF
_AHEAD = 128  # cells. The processor's own prefetching starts again on every page.
_SEED = SEEDS[0]
_MINUS, _ZERO = b"-0"


@native
def is_valid(validity: int, at: int) -> bool:
    return bool(validity == 0 or (octets(validity)[at >> 3] >> (at & 7)) & 1 == 1)


@native
def long_text(buffers: int, second: int) -> int:
    """The address of a text that its view does not hold."""
    return int(words(buffers)[second & LENGTH] + ((second >> 32) & LENGTH))


@native
def text_hash(text: int, length: int) -> int:
    hashed: int = unaligned(text + length - 8)
    for at in range(0, length - 8, 8):
        hashed = mix(unaligned(text + at), hashed, _SEED, 0)
    return hashed


@native
def same_text(one: int, other: int, length: int) -> bool:
    differ = unaligned(one + length - 8) ^ unaligned(other + length - 8)
    for at in range(0, length - 8, 8):
        differ |= unaligned(one + at) ^ unaligned(other + at)
    return bool(differ == 0)


@native
def _key(storage: int, chunk: Any, at: int) -> tuple[int, int, int]:
    """A cell as two words, and the address of its text if it is long."""
    data = chunk.data
    if storage in (TEXT, DECIMAL):
        first = words(data)[2 * at]
        second = words(data)[2 * at + 1]
        if storage == TEXT and first & LENGTH > INLINE:
            text = long_text(chunk.buffers, second)
            return first, text_hash(text, first & LENGTH), text
        return first, second, 0
    if storage == FLOAT:  # polars counts all NaNs as one value, and both zeros
        value = floats(data)[at]
        return (-1 if value != value else words(data)[at] if value else 0), 0, 0
    if storage == INT64:
        return words(data)[at], 0, 0
    if storage == INT32:
        return int(np.int64(halves(data)[at])), 0, 0
    return int(np.int64(is_valid(data, at))), 0, 0


@native
def _slot(column: Any, first: int, second: int, text: int) -> int:
    """Where the key is in the cache, or where it would go."""
    cache = column.cache
    at = mix(first, second, column.seed, column.shift)
    while True:
        slot = words(cache + 32 * at)
        if slot[2] == UNSEEN or (
            slot[0] == first
            and slot[1] == second
            and (text == 0 or same_text(text, slot[3], first & LENGTH))
        ):
            return int(cache + 32 * at)
        at = (at + 1) & ((1 << (64 - column.shift)) - 1)


@native
def _numeral(column: Any, view: int) -> int:
    """Digits, perhaps with a minus sign or a decimal mark, that fit the input's places."""
    length = words(view)[0] & LENGTH
    text = octets(view + 4)
    if length > INLINE:
        return UNSEEN
    negative = text[0] == _MINUS
    number = 0
    scale = column.scale
    digits = 0
    marked = False
    for at in range(negative, length):
        digit = int(np.int64(text[at])) - _ZERO
        if 0 <= digit <= 9 and (scale > 1 or not marked):
            number = number * 10 + digit
            digits = digits + 1
            if marked:
                scale //= 10
        elif text[at] == column.mark and digits > 0 and not marked and at + 1 < length:
            marked = True
        else:
            return UNSEEN
    if digits == 0 or number * float(scale) >= 1e18:
        return UNSEEN
    number *= -scale if negative else scale
    return number if column.low <= number <= column.high else BAD


@native
def _any_cell(column: Any, chunk: Any, at: int) -> int:
    """The general case, for what the quick loops leave unseen."""
    first, second, text = _key(column.storage, chunk, at)
    if column.scale and column.storage == TEXT:
        number: int = _numeral(column, chunk.data + 16 * at)
        if number != UNSEEN:
            return number
    elif column.scale and column.storage == DECIMAL and second == first >> 63:
        whole = first // column.divisor
        if whole * column.divisor == first and abs(whole * float(column.scale)) < 1e18:
            whole *= column.scale
            return int(whole) if column.low <= whole <= column.high else BAD
    value: int = words(_slot(column, first, second, text))[2]
    if value == UNSEEN:
        column.unseen = 1
    return value


@native
def _quickly(column: Any, cells: int, count: int, out: Any) -> None:
    """Cells that lie side by side, nulls and all. No loop here branches."""
    storage = column.storage
    scale = column.scale
    low = column.low
    high = column.high
    cache = column.cache
    seed = column.seed
    shift = column.shift
    data = words(cells)
    if storage in (TEXT, DECIMAL):
        for n in range(count):
            prefetch(cells + 16 * (n + _AHEAD))
            slot = words(cache + 32 * mix(data[2 * n], data[2 * n + 1], seed, shift))
            # The last word is zero unless the slot is empty or holds a long text.
            differs = (slot[0] ^ data[2 * n]) | (slot[1] ^ data[2 * n + 1]) | slot[3]
            out[n] = either(differs == 0, slot[2], UNSEEN)
    elif not scale:
        for n in range(count):
            prefetch(cells + 8 * (n + _AHEAD))
            slot = words(cache + 32 * mix(data[n], 0, seed, shift))
            out[n] = either((slot[0] ^ data[n]) | slot[3] == 0, slot[2], UNSEEN)
    elif storage == FLOAT:
        for n in range(count):
            exact = floats(cells)[n] * scale
            nearest = np.rint(exact)
            # Within float noise of a value with the input's places.
            plain = (abs(exact - nearest) <= abs(nearest) * 3e-16) & (abs(nearest) < 1e13)
            number = np.int64(nearest if plain else 0.0)
            out[n] = either(plain, either((number >= low) & (number <= high), number, BAD), UNSEEN)
    else:
        # The range is in the column's own units here, so nothing can overflow.
        offset = column.offset
        for n in range(count):
            inside = (data[n] >= low) & (data[n] <= high)
            out[n] = either(inside, either(inside, data[n], 0) * scale + offset, BAD)


@native
def _side_by_side(storage: int, chunk: Any, rows: Any, count: int, spare: int) -> int:
    """The address of the rows' cells as words, which are copied to `spare` only if need be."""
    data = chunk.data
    shift = chunk.shift
    copy = words(spare)
    if storage == INT32:
        for n in range(count):
            copy[n] = halves(data)[rows[n] + shift]
    elif storage == BOOLEAN:
        for n in range(count):
            copy[n] = (octets(data)[(rows[n] + shift) >> 3] >> ((rows[n] + shift) & 7)) & 1
    elif rows[count - 1] - rows[0] == count - 1:
        return int(data + (16 if storage in (TEXT, DECIMAL) else 8) * (rows[0] + shift))
    elif storage in (TEXT, DECIMAL):
        for n in range(count):
            at = 2 * (rows[n] + shift)
            copy[2 * n] = words(data)[at]
            copy[2 * n + 1] = words(data)[at + 1]
    else:
        for n in range(count):
            copy[n] = words(data)[rows[n] + shift]
    return spare


@native
def _encode_chunk(column: Any, chunk: Any, rows: Any, count: int, out_at: int, spare: int) -> int:
    out = words(out_at)
    validity = chunk.validity
    shift = chunk.shift
    fill = column.fill
    _quickly(column, _side_by_side(column.storage, chunk, rows, count, spare), count, out)
    n = 0
    adjacent = rows[count - 1] - rows[0] == count - 1
    while validity and n < count:
        at = rows[n] + shift
        if adjacent & (at & 7 == 0) & (n + 8 <= count):
            fill_nulls(out_at + 8 * n, octets(validity)[at >> 3], fill)
            n += 8
        else:
            out[n] = either(is_valid(validity, at), out[n], fill)
            n += 1
    left = 0
    for n in range(count):
        left |= (out[n] == UNSEEN) | (out[n] == BAD)
    bad = 0
    if left:
        listed = words(spare)
        left = 0
        for n in range(count):
            listed[left] = n
            left += out[n] == UNSEEN
            bad |= out[n] == BAD
        for n in range(left):
            out[listed[n]] = _any_cell(column, chunk, rows[listed[n]] + shift)
            bad |= out[listed[n]] == BAD
    return bad


@native
def encode(column: Any, rows_at: int, count: int, out_at: int, spare: int) -> int:
    """The cells of the listed rows, which ascend; 1 if any is BAD. `spare` has two words a row."""
    rows = words(rows_at)
    out = words(out_at)
    fill = column.fill
    if column.storage == ABSENT:
        for n in range(count):
            out[n] = fill
        return 0
    done = number = bad = 0
    if column.storage == ENCODED:
        encoded = words(column.cache)
        for n in range(count):
            out[n] = encoded[rows[n]]
            bad |= out[n] == BAD
        return bad
    while done < count:
        chunk = chunk_at(column.chunks, number)
        stop = count
        number += 1
        if rows[done] < chunk.stop:
            while rows[stop - 1] >= chunk.stop:
                stop -= 1
            bad |= _encode_chunk(
                column, chunk, words(rows_at + 8 * done), stop - done, out_at + 8 * done, spare
            )
            done = stop
    return bad


@native
def encode_range(address: int) -> int:
    cells = cells_at(address, 0)
    for start in range(0, cells.count, BLOCK):
        count = min(BLOCK, cells.count - start)
        at = 8 * start
        encode(column_at(cells.column, 0), cells.rows + at, count, cells.values + at, cells.spare)
    return 0


@native
def learn(address: int) -> int:
    """Puts one chunk's cells in the cache with their values. Gives how many are not at home."""
    cells = cells_at(address, 0)
    column = column_at(cells.column, 0)
    chunk = chunk_at(column.chunks, 0)
    away = 0
    for row in range(cells.count):
        first, second, text = _key(column.storage, chunk, row + chunk.shift)
        at = _slot(column, first, second, text)
        slot = words(at)
        slot[0] = first
        slot[1] = second
        slot[2] = words(cells.values)[row]
        slot[3] = text
        away += at != column.cache + 32 * mix(first, second, column.seed, column.shift)
    return away
