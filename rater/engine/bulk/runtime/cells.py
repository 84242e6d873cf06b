"""Encodes the cells of a book's column as the whole numbers that kernels take.

*Kernels* are the loops of machine code that rate large books.

`segments.py` calls `encode` for each input of the rows in hand. For an input of two decimal places
from 0 to 100, with no default, a column of text gives:

    "12.5"     1250    a plain number is converted here
    "250"      BAD     it is out of range
    null       BLANK   the column's `fill`
    "$12.50"   UNSEEN  until Python has read that spelling, and then 1250

Whatever is not a plain number is looked up in the column's spelling cache, a hash table from a cell
as it is written to its value. A miss sets `column.unseen`, and rating pauses. `bulk/inputs.py` then
reads the new spellings, and calls `learn` to build a cache that has them. A column with very many
spellings is instead encoded beforehand, and its values are only copied.

A column is one or more chunks, each an Arrow array. A row is counted in the whole book, and a
position within one chunk: `position = row + chunk.shift`. A column's own `shift` is another thing:
how far a hash is shifted to give a slot of its cache. A word is 64 bits.

`column` is a `layout.COLUMN` record. Its `storage` says how a cell is held, and so what its *key*
in the cache is, the two words `first` and `second`:

    TEXT             Arrow's 16-byte *view*: the length, then the text if that is at most 12 bytes.
                     For a *long text*, `second` is a hash, and the text is compared in full.
    DECIMAL          a 128-bit integer, low word first
    INT64, FLOAT     one word, and `second` is 0
    INT32, BOOLEAN   the same, once widened to a word
    ABSENT, ENCODED  no key: the book lacks the column, or `column.cache` has each row's value

`_cell_key` makes keys, but for speed `_encode_quickly` reads them straight from the cells. Where
the two differ, the quick way must miss. `either(test, a, b)` chooses without a branch, and
`mix(first, second, seed, shift)` hashes a key to the number of a slot.
"""

import numpy as np

from rater.columns.storage import ABSENT, BOOLEAN, DECIMAL, ENCODED, FLOAT, INT32, INT64, TEXT
from rater.engine.bulk.layout import BAD, PIECE_CELLS, SEEDS, UNSEEN
from rater.engine.bulk.runtime.arrow import (
    LENGTH_BYTES,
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
    fill_nulls,
    floats,
    int32s,
    load_singly,
    mix,
    native,
    prefetch,
    uint8s,
    words,
)
from rater.engine.bulk.runtime.records import WORD_BYTES, Address, Chunk, Column, Pointer
from rater.engine.bulk.runtime.text import MINUS, ZERO

# The words of a slot in a spelling cache. An empty slot's value is UNSEEN, and its long text is -1.
_FIRST, _SECOND, _VALUE, _LONG_TEXT = range(4)
_SLOT_WORDS = 4
_SLOT_BYTES = _SLOT_WORDS * WORD_BYTES

_LINE_WORDS = 8  # in a line of the processor's cache
_MEMO_BITS = 6
_MEMO_SEED = SEEDS[0]
_WORD_LIMIT = 1e18  # a value below this surely fits in a word
FLOAT_LIMIT = 1e13  # a float of this many units or more is left to Python
FLOAT_NOISE = 3e-16  # the relative error of a float that was rounded when stored and when scaled


@native
def _cell_key(storage: int, chunk: Chunk, position: int) -> CellKey:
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
    """Find the slot of the spelling cache that holds a key, or the empty one where it would go."""
    cache = column.cache
    index = mix(first, second, column.seed, column.shift)
    while True:
        slot = words(cache + _SLOT_BYTES * index)
        if slot[_VALUE] == UNSEEN or (
            slot[_FIRST] == first
            and slot[_SECOND] == second
            and (text == 0 or is_same_long_text(text, slot[_LONG_TEXT], first & LENGTH_MASK))
        ):
            return cache + _SLOT_BYTES * index
        slot_count = 1 << (64 - column.shift)
        index = (index + 1) & (slot_count - 1)


@native
def _parse_plain_number(column: Column, view: Address) -> int:
    """Encode a short text such as "-12.5", or return UNSEEN if it is not so plain.

    It may have a minus sign, and a decimal mark with no more places than the input has. A plain
    number outside the input's range is BAD. `column.scale` is 100 for an input of two places.
    """
    length = words(view)[0] & LENGTH_MASK
    text = uint8s(view + LENGTH_BYTES)
    if length > MOST_INLINE:
        return UNSEEN
    is_negative = text[0] == MINUS
    number = 0
    scale = column.scale  # what the digits so far must still be multiplied by
    digit_count = 0
    has_mark = False
    for i in range(1 if is_negative else 0, length):
        digit = int(np.int64(text[i])) - ZERO
        if 0 <= digit <= 9 and (scale > 1 or not has_mark):
            number = number * 10 + digit
            digit_count += 1
            if has_mark:
                scale //= 10
        elif text[i] == column.mark and digit_count > 0 and not has_mark and i + 1 < length:
            has_mark = True
        else:
            return UNSEEN
    if digit_count == 0 or number * float(scale) >= _WORD_LIMIT:
        return UNSEEN
    number *= -scale if is_negative else scale
    return number if column.low <= number <= column.high else BAD


@native
def _encode_one_cell(column: Column, chunk: Chunk, position: int) -> int:
    """Encode a cell that `_encode_quickly` left UNSEEN. If it stays so, set `column.unseen`.

    Where the column has a `scale`, a text or a decimal is first tried as a plain number. What that
    does not settle is looked up in the cache, this time beyond the slot that it hashes to.
    """
    first, second, text = _cell_key(column.storage, chunk, position)
    if column.scale and column.storage == TEXT:
        number = _parse_plain_number(column, chunk.data + VIEW_BYTES * position)
        if number != UNSEEN:
            return number
    elif column.scale and column.storage == DECIMAL and second == first >> 63:
        # Its upper word is only the sign, so the decimal fits in the lower.
        units = first // column.divisor
        if units * column.divisor == first and abs(units * float(column.scale)) < _WORD_LIMIT:
            units *= column.scale
            return int(units) if column.low <= units <= column.high else BAD
    value = words(_find_slot(column, first, second, text))[_VALUE]
    if value == UNSEEN:
        column.unseen = 1
    return value


@native
def _encode_quickly(column: Column, cells: Address, count: int, out: Pointer[int]) -> None:
    """Encode cells that lie side by side, as far as that can be done without a branch.

    A spelling is looked for only in its home slot, the one that it hashes to. If it is not there,
    or is a long text, it is left UNSEEN. A null is encoded as whatever lies in its place.

    If the column has a `scale`, floats and whole numbers skip the cache. They are multiplied by the
    scale, and are BAD if out of range. A float with too many places, or a huge one, is left UNSEEN.
    """
    storage = column.storage
    scale = column.scale
    low = column.low
    high = column.high
    cache = column.cache
    seed = column.seed
    shift = column.shift
    data = words(cells)
    if storage in (TEXT, DECIMAL):
        for i in range(count):  # The processor works out several hashes at once.
            out[i] = _SLOT_WORDS * mix(data[2 * i], data[2 * i + 1], seed, shift)
        for i in range(count):
            prefetch(cells + VIEW_BYTES * (i + PIECE_CELLS))
            slot = words(cache + WORD_BYTES * load_singly(out, i))
            # The last word is zero unless the slot is empty or holds a long text.
            difference = (slot[_FIRST] ^ data[2 * i]) | (slot[_SECOND] ^ data[2 * i + 1])
            out[i] = either((difference | slot[_LONG_TEXT]) == 0, slot[_VALUE], UNSEEN)
    elif not scale:  # the numbers are not plain amounts: they may be codes, for instance
        for i in range(count):
            out[i] = _SLOT_WORDS * mix(data[i], 0, seed, shift)
        for i in range(count):
            prefetch(cells + WORD_BYTES * (i + PIECE_CELLS))
            slot = words(cache + WORD_BYTES * load_singly(out, i))
            difference = (slot[_FIRST] ^ data[i]) | slot[_LONG_TEXT]
            out[i] = either(difference == 0, slot[_VALUE], UNSEEN)
    elif storage == FLOAT:
        for i in range(count):
            scaled = floats(cells)[i] * scale
            nearest = np.rint(scaled)
            # Within float noise of a value with the input's places.
            is_near = abs(scaled - nearest) <= abs(nearest) * FLOAT_NOISE
            is_plain = is_near & (abs(nearest) < FLOAT_LIMIT)
            number = np.int64(nearest if is_plain else 0.0)
            checked = either((number >= low) & (number <= high), number, BAD)
            out[i] = either(is_plain, checked, UNSEEN)
    else:
        for i in range(0, count, _LINE_WORDS):
            prefetch(cells + WORD_BYTES * (i + PIECE_CELLS))
        # The range is in the column's own units here, so nothing can overflow.
        offset = column.offset
        for i in range(count):
            in_range = (data[i] >= low) & (data[i] <= high)
            value = either(in_range, data[i], 0) * scale + offset
            out[i] = either(in_range, value, BAD)


@native
def _gather(storage: int, chunk: Chunk, rows: Pointer[int], count: int, spare: Address) -> Address:
    """Return the address of the rows' cells, side by side and each in whole words.

    Where the chunk does not already have them so, they are copied to `spare`.
    """
    data = chunk.data
    shift = chunk.shift
    copy = words(spare)
    if storage == INT32:
        for i in range(count):
            copy[i] = int32s(data)[load_singly(rows, i) + shift]
    elif storage == BOOLEAN:
        for i in range(count):
            position = load_singly(rows, i) + shift
            copy[i] = (uint8s(data)[position >> 3] >> (position & 7)) & 1
    elif rows[count - 1] - rows[0] == count - 1:  # the rows are adjacent
        cell_bytes = VIEW_BYTES if storage in (TEXT, DECIMAL) else WORD_BYTES
        return data + cell_bytes * (rows[0] + shift)
    elif storage in (TEXT, DECIMAL):
        for i in range(count):
            first_word = 2 * (load_singly(rows, i) + shift)
            copy[2 * i] = words(data)[first_word]
            copy[2 * i + 1] = words(data)[first_word + 1]
    else:
        for i in range(count):
            copy[i] = words(data)[load_singly(rows, i) + shift]
    return spare


@native
def _fill_nulls(chunk: Chunk, rows: Pointer[int], count: int, out_at: Address, fill: int) -> None:
    """Overwrite the values of the rows whose cells are null."""
    out = words(out_at)
    bitmap = uint8s(chunk.validity)
    shift = chunk.shift
    # Adjacent rows are done eight at a time, between those that line up with the bitmap's bytes.
    first_of_eights = eights = 0
    if rows[count - 1] - rows[0] == count - 1:
        first_of_eights = min(-(rows[0] + shift) & 7, count)
        eights = (count - first_of_eights) >> 3
    first_byte = (rows[0] + shift + first_of_eights) >> 3
    for number in range(eights):
        values = out_at + WORD_BYTES * (first_of_eights + 8 * number)
        fill_nulls(values, bitmap[first_byte + number], fill)
    for start, stop in ((0, first_of_eights), (first_of_eights + 8 * eights, count)):
        for i in range(start, stop):
            position = load_singly(rows, i) + shift
            out[i] = either((bitmap[position >> 3] >> (position & 7)) & 1 == 1, out[i], fill)


@native
def _encode_unseen(
    column: Column,
    chunk: Chunk,
    rows: Pointer[int],
    count: int,
    out: Pointer[int],
    cells: Address,
    room: Address,
) -> None:
    """Encode the cells that `_encode_quickly` left UNSEEN, one at a time.

    A long text is slow to look up. But where a column was decoded from a dictionary, as Parquet's
    are, equal texts have the very same view. So the views that were last met are kept in a *memo*.
    """
    unseen = words(room)
    unseen_count = 0
    for i in range(count):
        unseen[unseen_count] = i  # This is overwritten by the next, unless it is counted.
        unseen_count += out[i] == UNSEEN
    memo = words(room + WORD_BYTES * PIECE_CELLS)  # for each hash, a cell's position
    for place in range(1 << _MEMO_BITS):
        memo[place] = unseen[0]
    views = words(cells)
    is_text = column.storage == TEXT
    for number in range(unseen_count):
        i = unseen[number]
        if is_text and number:
            place = mix(views[2 * i], views[2 * i + 1], _MEMO_SEED, 64 - _MEMO_BITS)
            earlier = memo[place]
            memo[place] = i
            if (views[2 * i] == views[2 * earlier]) & (views[2 * i + 1] == views[2 * earlier + 1]):
                out[i] = out[earlier]
                continue
        out[i] = _encode_one_cell(column, chunk, rows[i] + chunk.shift)


@native
def _encode_piece(
    column: Column, chunk: Chunk, rows: Pointer[int], count: int, out_at: Address, spare: Address
) -> None:
    """Do what `encode` does, for rows that are all in one chunk.

    All the cells first take the quick way. Nulls are then overwritten with the column's `fill`, and
    last the cells that are still UNSEEN are tried one at a time.
    """
    out = words(out_at)
    cells = _gather(column.storage, chunk, rows, count, spare)
    _encode_quickly(column, cells, count, out)

    if chunk.validity:
        _fill_nulls(chunk, rows, count, out_at, column.fill)

    any_unseen = 0
    for i in range(count):
        any_unseen |= out[i] == UNSEEN
    if any_unseen:
        _encode_unseen(column, chunk, rows, count, out, cells, spare + VIEW_BYTES * PIECE_CELLS)


@native
def encode(column: Column, rows_at: Address, count: int, out_at: Address, spare: Address) -> None:
    """Encode a column's cells in the listed rows.

    Args:
        column: The column. Its `unseen` is set if any cell is left UNSEEN.
        rows_at: A word for each row, with its number in the book. The numbers ascend.
        count: How many rows are listed.
        out_at: Where to write a word for each of them.
        spare: Working room, of `layout.ENCODING_ROOM` words.
    """
    rows = words(rows_at)
    out = words(out_at)
    fill = column.fill
    if column.storage == ABSENT:
        for i in range(count):
            out[i] = fill
        return
    if column.storage == ENCODED:
        encoded = words(column.cache)
        for i in range(count):
            out[i] = encoded[load_singly(rows, i)]
        return
    done = chunk_number = 0
    while done < count:
        chunk = chunk_at(column.chunks, chunk_number)
        if rows[done] >= chunk.stop:
            chunk_number += 1
            continue
        # A piece is looked over several times, so it is kept short enough for the nearest cache.
        stop = min(done + PIECE_CELLS, count)
        while rows[stop - 1] >= chunk.stop:
            stop -= 1
        piece_rows = words(rows_at + WORD_BYTES * done)
        _encode_piece(column, chunk, piece_rows, stop - done, out_at + WORD_BYTES * done, spare)
        done = stop


@native
def encode_listed_rows(address: Address) -> int:
    """Encode the rows of the `layout.CELLS` at the address. Python finds new spellings by this."""
    cells = cells_at(address, 0)
    encode(column_at(cells.column, 0), cells.rows, cells.count, cells.values, cells.spare)
    return 0


@native
def learn(address: Address) -> int:
    """Fill a spelling cache from the `layout.CELLS` at the address.

    Its column is one chunk of spellings, and its `values` are what Python read them as. The cache
    must start empty, and have more slots than there are spellings.

    Returns:
        How many spellings are not in their home slot, and so would miss the quick lookup.
    """
    cells = cells_at(address, 0)
    column = column_at(cells.column, 0)
    chunk = chunk_at(column.chunks, 0)
    displaced = 0
    for row in range(cells.count):
        first, second, text = _cell_key(column.storage, chunk, row + chunk.shift)
        slot_at = _find_slot(column, first, second, text)
        slot = words(slot_at)
        slot[_FIRST] = first
        slot[_SECOND] = second
        slot[_VALUE] = words(cells.values)[row]
        slot[_LONG_TEXT] = text
        home = column.cache + _SLOT_BYTES * mix(first, second, column.seed, column.shift)
        displaced += slot_at != home
    return displaced
