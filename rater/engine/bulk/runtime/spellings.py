"""Fills and searches a *spelling cache*: a hash table from a cell as it is written to its value.

Only Python knows all the ways to write a value. So it reads each distinct spelling in a column
once, and calls `learn` to put them in a cache. `cells.py` then looks the book's cells up there:

    "Y" -> 1    "yes" -> 1    "No" -> 0    any spelling that Python has not read -> UNSEEN

A cell's *key* is two 64-bit words, `first` and `second`. They depend on the column's `storage`:

    TEXT             Arrow's 16-byte *view*: the length, then the text if that is at most 12 bytes.
                     For a *long text*, `second` is a hash, and the text is compared in full.
    DECIMAL          a 128-bit integer, low word first
    INT64, FLOAT     one word, and `second` is 0
    INT32, BOOLEAN   the same, once widened to a word

`mix(first, second, seed, shift)` hashes a key to the number of its *home slot*. If that slot is
taken, the key goes in the next free one. `look_up` finds it wherever it is. The two functions named
`guess_...` try only the home slot, which needs no branch. They may miss, but are never wrong.

`column` is a `layout.COLUMN` record, and a `chunk` is one of its Arrow arrays. `words(address)[n]`
is the nth word at an address. `either(test, a, b)` chooses without a branch, `load_singly(p, i)` is
`p[i]`, and `prefetch` only asks for memory ahead of its use.
"""

import numpy as np

from rater.columns.storage import DECIMAL, FLOAT, INT32, INT64, TEXT
from rater.engine.bulk.layout import PIECE_CELLS, UNSEEN
from rater.engine.bulk.runtime.arrow import (
    LENGTH_MASK,
    MOST_INLINE,
    VIEW_BYTES,
    CellKey,
    find_long_text,
    hash_long_text,
    is_same_long_text,
    is_valid,
)
from rater.engine.bulk.runtime.intrinsics import (
    cells_at,
    chunk_at,
    column_at,
    either,
    floats,
    int32s,
    load_singly,
    mix,
    native,
    prefetch,
    words,
)
from rater.engine.bulk.runtime.records import WORD_BYTES, Address, Chunk, Column, Pointer

# The words of a slot. An empty slot's value is UNSEEN. The last word is the address of a long text,
# or 0 for any other key, or -1 in an empty slot.
_FIRST, _SECOND, _VALUE, _LONG_TEXT = range(4)
_SLOT_WORDS = 4
_SLOT_BYTES = _SLOT_WORDS * WORD_BYTES


@native
def cell_key(storage: int, chunk: Chunk, position: int) -> CellKey:
    """Return the key under which a cell is kept in a spelling cache."""
    data = chunk.data
    if storage in (TEXT, DECIMAL):
        first = words(data)[2 * position]
        second = words(data)[2 * position + 1]
        if storage == TEXT and first & LENGTH_MASK > MOST_INLINE:
            text = find_long_text(chunk.buffers, second)
            return CellKey(first, hash_long_text(text, first & LENGTH_MASK), text)
        return CellKey(first, second, 0)
    if storage == FLOAT:
        # Polars counts all NaNs as one value, and both zeros, so each of those needs one key.
        value = floats(data)[position]
        if value != value:
            bits = -1
        elif value:
            bits = words(data)[position]
        else:
            bits = 0
        return CellKey(bits, 0, 0)
    if storage == INT64:
        return CellKey(words(data)[position], 0, 0)
    if storage == INT32:
        return CellKey(int(np.int64(int32s(data)[position])), 0, 0)
    # Booleans are a bitmap, just as validity is.
    return CellKey(int(np.int64(is_valid(data, position))), 0, 0)


@native
def _find_slot(column: Column, first: int, second: int, text: Address) -> Address:
    """Find the slot that holds a key, or the empty one where it would go."""
    cache = column.cache
    slot_count = 1 << (64 - column.shift)
    index = mix(first, second, column.seed, column.shift)
    while True:
        slot_at = cache + _SLOT_BYTES * index
        slot = words(slot_at)
        if slot[_VALUE] == UNSEEN:
            return slot_at
        has_same_words = slot[_FIRST] == first and slot[_SECOND] == second
        length = first & LENGTH_MASK
        if has_same_words and (text == 0 or is_same_long_text(text, slot[_LONG_TEXT], length)):
            return slot_at
        index = (index + 1) & (slot_count - 1)


@native
def look_up(column: Column, first: int, second: int, text: Address) -> int:
    """Return the value of the key that `cell_key` gave, or UNSEEN if the cache lacks it."""
    return words(_find_slot(column, first, second, text))[_VALUE]


@native
def guess_two_word_cells(column: Column, cells: Address, count: int, out: Pointer[int]) -> None:
    """Look texts or decimals up in their home slots. A miss or a long text is left UNSEEN.

    The cells lie side by side, and their own words serve as their keys.
    """
    cache = column.cache
    seed = column.seed
    shift = column.shift
    data = words(cells)
    # `out` first takes each slot's offset, so that the processor works out several hashes at once.
    for i in range(count):
        out[i] = _SLOT_WORDS * mix(data[2 * i], data[2 * i + 1], seed, shift)
    for i in range(count):
        prefetch(cells + VIEW_BYTES * (i + PIECE_CELLS))
        slot = words(cache + WORD_BYTES * load_singly(out, i))
        difference = (slot[_FIRST] ^ data[2 * i]) | (slot[_SECOND] ^ data[2 * i + 1])
        out[i] = either((difference | slot[_LONG_TEXT]) == 0, slot[_VALUE], UNSEEN)


@native
def guess_one_word_cells(column: Column, cells: Address, count: int, out: Pointer[int]) -> None:
    """Do the same for cells of one word. A NaN or -0.0 may miss, as its key is not its bits."""
    cache = column.cache
    seed = column.seed
    shift = column.shift
    data = words(cells)
    for i in range(count):
        out[i] = _SLOT_WORDS * mix(data[i], 0, seed, shift)
    for i in range(count):
        prefetch(cells + WORD_BYTES * (i + PIECE_CELLS))
        slot = words(cache + WORD_BYTES * load_singly(out, i))
        difference = slot[_FIRST] ^ data[i]
        out[i] = either((difference | slot[_LONG_TEXT]) == 0, slot[_VALUE], UNSEEN)


@native
def learn(address: Address) -> int:
    """Fill a spelling cache from the `layout.CELLS` at the address.

    Its column is one chunk of spellings, and its `values` are what Python read them as. The cache
    must start empty, and have more slots than there are spellings.

    Returns:
        How many spellings are not in their home slot, and so would miss a guess.
    """
    cells = cells_at(address, 0)
    column = column_at(cells.column, 0)
    chunk = chunk_at(column.chunks, 0)
    displaced = 0
    for row in range(cells.count):
        first, second, text = cell_key(column.storage, chunk, row + chunk.shift)
        slot_at = _find_slot(column, first, second, text)
        slot = words(slot_at)
        slot[_FIRST] = first
        slot[_SECOND] = second
        slot[_VALUE] = words(cells.values)[row]
        slot[_LONG_TEXT] = text
        home = column.cache + _SLOT_BYTES * mix(first, second, column.seed, column.shift)
        displaced += slot_at != home
    return displaced
