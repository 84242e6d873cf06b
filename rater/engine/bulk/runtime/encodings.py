"""Runtime: encodes a column as Parquet stores it, by a dictionary or else plainly."""

from typing import Any

from rater.columns.storage import TEXT
from rater.engine.bulk.layout import DICTIONARY_SLOTS, SEEDS
from rater.engine.bulk.runtime.cells import INLINE, LENGTH, is_valid
from rater.engine.bulk.runtime.intrinsics import (
    bit_count,
    chunk_at,
    either,
    encoding_at,
    halves,
    in_byte_order,
    lowest_bit,
    mix,
    native,
    prefetch,
    quarters,
    store_unaligned,
    unaligned,
    words,
)

_SEED = SEEDS[0]
_SHIFT = 65 - DICTIONARY_SLOTS.bit_length()
_AHEAD = 2048  # bytes


@native
def _entry(job: Any, cell: int) -> int:
    """The cell's entry, which is added if it is new. Gives 0 if the dictionary cannot take it."""
    table = quarters(job.table)
    entries = words(job.entries)
    first = words(cell)[0]
    last = words(cell)[job.cell_words - 1]
    slot = mix(first, last, _SEED, _SHIFT)
    while table[slot]:
        at = int(table[slot] + 0)
        if entries[2 * at] == first and entries[2 * at + 1] == last:
            return at
        slot = (slot + 1) % DICTIONARY_SLOTS
    if job.size == job.most or (job.storage == TEXT and first & LENGTH > INLINE):
        return 0
    at = int(job.size + 1)
    table[slot] = job.size = at
    entries[2 * at] = first
    entries[2 * at + 1] = last
    return at


@native
def _guess(job: Any, cells: int, bits: int, step: int) -> int:
    """Numbers up to 64 cells by their first slot alone. Gives the bits of those not found there."""
    table = quarters(job.table)
    entries = words(job.entries)
    out = job.indices + 2 * job.count
    missed: int = 0
    while bits:  # a branch on each row's bit could not be predicted
        bit = lowest_bit(bits)
        cell = cells + 8 * step * bit
        prefetch(cell + _AHEAD)
        first = words(cell)[0]
        last = words(cell)[step - 1]
        at = table[mix(first, last, _SEED, _SHIFT)] + 0
        quarters(out)[0] = at - 1
        missed |= either((entries[2 * at] ^ first) | (entries[2 * at + 1] ^ last) == 0, 0, 1) << bit
        bits = bits ^ 1 << bit
        out = out + 2
    return missed


@native
def _number(job: Any, chunk: Any, start: int) -> bool:
    """Of one chunk. Gives False at the first cell that the dictionary cannot take."""
    step = job.cell_words
    for block in range(start & ~63, chunk.stop, 64):
        bits = words(job.present)[block >> 6] & -1 << max(start - block, 0)
        if chunk.stop - block < 64:
            bits &= ~(-1 << chunk.stop - block)
        cells = chunk.data + 8 * step * (chunk.shift + block)
        missed = _guess(job, cells, bits, 1) if step == 1 else _guess(job, cells, bits, 2)
        while missed:
            bit = lowest_bit(missed)
            at = _entry(job, cells + 8 * step * bit)
            if at == 0:
                return False
            quarters(job.indices)[job.count + bit_count(bits & ~(-1 << bit))] = at - 1
            missed ^= 1 << bit
        job.count += bit_count(bits)
    return True


@native
def _pack(job: Any) -> None:
    """In place, the lowest bit first. Zeros fill up the last group of eight."""
    numbers = quarters(job.indices)
    width = job.width
    waiting = 0
    filled = 0
    at = 0
    for n in range(job.count, job.count + 8):
        numbers[n] = 0
    packed = halves(job.indices)
    for n in range(0, (job.count + 7) & ~7, 2):
        waiting |= (numbers[n] + 0 | (numbers[n + 1] + 0) << width) << filled
        packed[at] = waiting
        full = (filled + 2 * width) & 32
        waiting = waiting >> full
        filled = (filled + 2 * width) & 31
        at = at + (full >> 5)
    packed[at] = waiting


@native
def _index(job: Any) -> bool:
    """Fills the dictionary and the indices. Gives False if the column has too many values."""
    # An empty slot leads to this entry, which is no number, decimal or text.
    words(job.entries)[0] = 0
    words(job.entries)[1] = -(2**63)
    start = 0
    for number in range(job.chunk_count):
        chunk = chunk_at(job.chunks, number)
        if not _number(job, chunk, start):
            return False
        start = chunk.stop
    job.width = min(job.size, 1)  # nulls alone need no dictionary
    while 1 << job.width < job.size:
        job.width += 1
    _pack(job)
    return True


@native
def _order(view: int) -> tuple[int, int]:
    """Sorts as a short text does: its twelve bytes, zeros after its end, then its length."""
    length = words(view)[0] & LENGTH
    rest = words(view)[1] >> 32 & LENGTH
    return in_byte_order(unaligned(view + 4)), in_byte_order(rest | length << 32)


@native
def _copy(job: Any, cells: int, step: int, validity: int, start: int, stop: int) -> bool:
    """Adds cells to the plain values. Gives False at a text that its view does not hold."""
    out = job.values + job.value_bytes
    for row in range(start, stop):
        if not is_valid(validity, row):
            continue
        cell = cells + 8 * step * row
        size = 8
        if job.storage == TEXT:
            # A short text's view starts with its length in four bytes and the text, as wanted.
            size = 4 + (words(cell)[0] & LENGTH)
            if size > 4 + INLINE:
                return False
            store_unaligned(out + 8, words(cell)[1])
            if job.least == 0 or _order(cell) < _order(job.least):
                job.least = cell
            if job.greatest == 0 or _order(cell) > _order(job.greatest):
                job.greatest = cell
        store_unaligned(out, words(cell)[0])
        out += size
    job.value_bytes = out - job.values
    return True


def encode(entry: int, address: int) -> int:
    """Gives 0 for a column with a long text. A `width` of 0 means that there is no dictionary."""
    job = encoding_at(address, 0)
    start = 0
    if _index(job):
        return _copy(job, job.entries, 2, 0, 1, 1 + job.size)
    for number in range(job.chunk_count):
        chunk = chunk_at(job.chunks, number)
        first = start + chunk.shift
        stop = chunk.stop + chunk.shift
        if not _copy(job, chunk.data, job.cell_words, chunk.validity, first, stop):
            return 0
        start = chunk.stop
    return 1
