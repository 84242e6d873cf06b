"""Splits lines of delimited text into columns, in the form in which polars holds text.

`bulk/lines.py` calls `split` on a block of a CSV file that has no quotes. Each cell becomes an
Arrow *view* of two 64-bit words, which holds a text of up to 12 bytes. An empty cell is null.

    text          21,25/50,
    first word    2 "21"    5 "25/5"    0      the length, and the first four bytes
    second word   ""        "0"         ""     the next eight bytes
    valid         1         1           0      a bit in the column's bitmap

A longer text is only noted in its column's word of `lengths`, and that column's views are no use.

Nothing here checks the bounds of a buffer. The text must be followed by 64 zeros, and the bitmaps
must start as zeros.
"""

from rater.engine.bulk.runtime.arrow import LENGTH_BYTES, MOST_INLINE
from rater.engine.bulk.runtime.intrinsics import (
    find_byte,
    load_unaligned,
    lowest_bit,
    native,
    splitting_at,
    uint8s,
    words,
)
from rater.engine.bulk.runtime.records import Address, Word

_LINE_FEED = ord("\n")
_RETURN = ord("\r")
_WINDOW_BYTES = 64  # are searched at once


@native
def _first_bytes(text: Address, count: int) -> Word:
    """Read from 0 to 8 bytes as a word, whose other bytes are zeros."""
    # A shift by all 64 bits is undefined, so it is made in two halves.
    return load_unaligned(text) & ~((-1 << (4 * count)) << (4 * count))


def split(entry: int, address: Address) -> int:
    """Fill the views and bitmaps of the `layout.SPLITTING` at the address. This is SPLIT_LINES.

    Returns:
        1 if it is done, or 0 if some line does not have exactly one cell for each column.
    """
    job = splitting_at(address, 0)
    text = job.text
    separator = job.separator
    rows = job.rows
    last_column = job.columns - 1
    views = words(job.views)
    bitmaps = words(job.bitmaps)
    long_lengths = words(job.lengths)
    row = 0
    column = 0
    start = 0  # of the current cell
    for window in range(0, job.size, _WINDOW_BYTES):
        line_ends = find_byte(text + window, _LINE_FEED)
        cell_ends = find_byte(text + window, separator) | line_ends
        while cell_ends:
            bit = lowest_bit(cell_ends)
            cell_ends ^= 1 << bit
            ends_line = (line_ends >> bit) & 1 == 1
            if ends_line != (column == last_column) or row == rows:
                return 0
            end = window + bit
            length = end - start
            if ends_line and length > 0 and uint8s(text)[end - 1] == _RETURN:
                length -= 1
            if length > MOST_INLINE:
                long_lengths[column] |= length
                length = 0

            view = words(views[column])
            head = min(length, LENGTH_BYTES)
            view[2 * row] = length | (_first_bytes(text + start, head) << 32)
            view[2 * row + 1] = _first_bytes(text + start + LENGTH_BYTES, length - head)
            words(bitmaps[column])[row >> 6] |= min(length, 1) << (row & 63)

            start = end + 1
            column += 1
            if ends_line:
                column = 0
                row += 1
    return 1 if row == rows else 0
