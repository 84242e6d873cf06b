"""Encodes a column of a rated book as Parquet stores it, by a dictionary or else plainly.

`bulk/encodings.py` calls `encode` on numbers, or on texts of up to 12 bytes, and the Parquet writer
copies the resulting bytes into its pages. Nulls are left out, as Parquet lists them apart.

    cells      500  250  null  500  100
    values     500  250  100            the dictionary's entries, in the order first seen
    indices    0    1          0    2   packed into `width` bits each, here 2

A column with too many different cells gets no dictionary, and its values are then all its cells.

The dictionary is built in an open hash table, `job.table`. A slot holds the number of an entry,
counted from 1, or zero if it is empty. An entry is two 64-bit words in `job.entries`: a cell's
first word and its second, which is 0 for a cell of one word. The indices count from 0.

`job` is a `layout.ENCODING` record, whose buffers Python has allocated. Nothing here checks their
bounds. `job.most`, the limit on entries, must fit in a slot's 16 bits and leave some slots empty,
or a search would never end. A text's cell is Arrow's *view*: four bytes of length, then the text.

`parquet_values.py` writes the values out. numba compiles both modules. `words(address)[n]` is the
nth 64-bit word at an address, and `uint16s` reads 16 bits at a time. `mix` hashes two words to a
slot, and `either(test, a, b)` chooses without a branch. `job.present` has a bit for each row that
is not null, and `lowest_bit` gives the position of the first that is set in a word.
"""

import numpy as np

from rater.columns.storage import TEXT
from rater.engine.bulk.layout import DICTIONARY_SLOTS, SEEDS
from rater.engine.bulk.runtime.arrow import LENGTH_MASK, MOST_INLINE
from rater.engine.bulk.runtime.intrinsics import (
    bit_count,
    chunk_at,
    either,
    encoding_at,
    lowest_bit,
    mix,
    native,
    prefetch,
    store_unaligned,
    uint16s,
    words,
)
from rater.engine.bulk.runtime.parquet_values import append_plain
from rater.engine.bulk.runtime.records import LOW_HALF, WORD_BYTES, Address, Chunk, Encoding, Word

_SEED = SEEDS[0]
_SHIFT = 64 - (DICTIONARY_SLOTS - 1).bit_length()  # leaves enough of a hash to name a slot
_PREFETCH_BYTES = 2048  # how far ahead
_INDEX_BYTES = 2  # until the indices are packed
_ENTRY_WORDS = 2
_GROUP = 8  # Parquet packs indices in groups of this many
_EVEN_INDICES = 0x0000FFFF0000FFFF  # the first and the third of the four in a word


@native
def _find_or_add(job: Encoding, cell: Address) -> int:
    """Return the number of a cell's entry, or 0 if it is new and the dictionary cannot take it."""
    table = uint16s(job.table)
    entries = words(job.entries)
    first = words(cell)[0]
    second = words(cell)[1] if job.cell_words == 2 else 0
    slot = mix(first, second, _SEED, _SHIFT)
    while table[slot]:
        entry = int(np.int64(table[slot]))
        if entries[2 * entry] == first and entries[2 * entry + 1] == second:
            return entry
        slot = (slot + 1) % DICTIONARY_SLOTS
    if job.size == job.most or (job.storage == TEXT and first & LENGTH_MASK > MOST_INLINE):
        return 0
    entry = job.size + 1
    table[slot] = entry
    job.size = entry
    entries[2 * entry] = first
    entries[2 * entry + 1] = second
    return entry


@native
def _without_lowest_bit(word: Word) -> Word:
    """Clear the lowest bit that is set. The subtraction is unsigned, as it may wrap."""
    return word & int(np.int64(np.uint64(word) - np.uint64(1)))


@native
def _index_quickly(job: Encoding, cells: Address, present: Word, cell_words: int) -> Word:
    """Write the indices of up to 64 cells, looking for each only in the slot that it hashes to.

    `present` has a bit for each cell to index. The result has the bits of those that were not found
    there, whose indices must be written again. It writes from index number `job.count` on, and
    leaves the caller to advance that count.
    """
    table = uint16s(job.table)
    entries = words(job.entries)
    out = job.indices + _INDEX_BYTES * job.count
    missed = 0
    while present:  # a branch on each row's bit could not be predicted
        bit = lowest_bit(present)
        cell = cells + WORD_BYTES * cell_words * bit
        prefetch(cell + _PREFETCH_BYTES)
        first = words(cell)[0]
        second = words(cell)[1] if cell_words == 2 else 0
        entry = int(np.int64(table[mix(first, second, _SEED, _SHIFT)]))
        uint16s(out)[0] = entry - 1
        difference = (entries[2 * entry] ^ first) | (entries[2 * entry + 1] ^ second)
        missed |= either(difference == 0, 0, 1) << bit
        present = _without_lowest_bit(present)
        out += _INDEX_BYTES
    return missed


@native
def _index_chunk(job: Encoding, chunk: Chunk, start: int) -> bool:
    """Write the indices of one chunk, or Arrow array, which begins at row `start` of the column.

    It takes 64 rows at a time, and returns False at the first cell that the dictionary cannot take.
    """
    cell_words = job.cell_words
    for first_row in range(start & ~63, chunk.stop, 64):
        # Keep the bits of the rows that are in this chunk. `-1 << n` has all bits from n up.
        present = words(job.present)[first_row >> 6] & (-1 << max(start - first_row, 0))
        if chunk.stop - first_row < 64:
            present &= ~(-1 << (chunk.stop - first_row))
        cells = chunk.data + WORD_BYTES * cell_words * (chunk.shift + first_row)
        # With the size as a constant, each of these calls is compiled to a loop of its own.
        missed = (
            _index_quickly(job, cells, present, 1)
            if cell_words == 1
            else _index_quickly(job, cells, present, 2)
        )
        while missed:
            bit = lowest_bit(missed)
            entry = _find_or_add(job, cells + WORD_BYTES * cell_words * bit)
            if entry == 0:
                return False
            present_before = present & ~(-1 << bit)
            uint16s(job.indices)[job.count + bit_count(present_before)] = entry - 1
            missed ^= 1 << bit
        job.count += bit_count(present)
    return True


@native
def _pack_four(indices: Word, width: int) -> Word:
    """Move a word's four indices together, so that each takes `width` bits, of at most 15.

    It closes the gap within each pair, and then that between the pairs. With a width of 4:

        0x000D000C000B000A  ->  0x000000DC000000BA  ->  0xDCBA
    """
    pairs = (indices & _EVEN_INDICES) | (((indices >> 16) & _EVEN_INDICES) << width)
    return (pairs & LOW_HALF) | ((pairs >> 32) << (2 * width))


@native
def _pack_indices(job: Encoding) -> None:
    """Pack the indices in place, from 16 bits each to `job.width`, the lowest bit first.

    Parquet takes them in groups of eight, so zeros fill up the last group.
    """
    indices = uint16s(job.indices)
    width = job.width
    if width == 0:
        return
    for i in range(job.count, job.count + _GROUP):
        indices[i] = 0
    unpacked = words(job.indices)
    out = job.indices
    for group in range((job.count + _GROUP - 1) // _GROUP):
        low = _pack_four(unpacked[2 * group], width)
        high = _pack_four(unpacked[2 * group + 1], width)
        # A group takes `width` bytes. The next one overwrites the rest of these two words.
        store_unaligned(out, low | (high << (4 * width)))
        store_unaligned(out + WORD_BYTES, high >> (64 - 4 * width))
        out += width


@native
def _number_every_row(job: Encoding, rows: int) -> None:
    """Spread the indices out in place, so that each row has its entry's number, or 0 if null."""
    indices = uint16s(job.indices)
    present = words(job.present)
    remaining = job.count
    for row in range(rows - 1, -1, -1):  # from the end, so that no index is overwritten unread
        is_present = (present[row >> 6] >> (row & 63)) & 1
        remaining -= is_present
        indices[row] = (indices[remaining] + 1) * is_present
    job.count = rows
    job.width = 8 * _INDEX_BYTES


@native
def _build_dictionary(job: Encoding) -> bool:
    """Fill the dictionary and the indices. Return False if some cell cannot go in a dictionary."""
    # An empty slot leads to entry 0. No number, decimal or text has these two words, so
    # `_index_quickly` misses there without a test for an empty slot.
    words(job.entries)[0] = 0
    words(job.entries)[1] = -(2**63)
    start = 0
    for number in range(job.chunk_count):
        chunk = chunk_at(job.chunks, number)
        if not _index_chunk(job, chunk, start):
            return False
        start = chunk.stop
    if job.numbers_every_row:
        _number_every_row(job, start)
        return True
    job.width = min(job.size, 1)  # nulls alone need no dictionary
    while 1 << job.width < job.size:
        job.width += 1
    _pack_indices(job)
    return True


def encode(entry: int, address: Address) -> int:
    """Encode the column of the `layout.ENCODING` at the address. This is ENCODE_FOR_PARQUET.

    Returns:
        1 if it is done, or 0 if the column has a text of over 12 bytes. A `width` of 0 in the
        record means that there is no dictionary. If the job `numbers_every_row`, the indices are
        left unpacked, with one for each row, and the result is also 0 if there is no dictionary.
    """
    job = encoding_at(address, 0)
    if _build_dictionary(job):
        no_nulls = 0
        return append_plain(job, job.entries, _ENTRY_WORDS, no_nulls, 1, 1 + job.size)
    if job.numbers_every_row:
        return 0
    start = 0
    for number in range(job.chunk_count):
        chunk = chunk_at(job.chunks, number)
        first = start + chunk.shift
        stop = chunk.stop + chunk.shift
        if not append_plain(job, chunk.data, job.cell_words, chunk.validity, first, stop):
            return 0
        start = chunk.stop
    return 1
