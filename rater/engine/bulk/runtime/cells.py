"""Encodes the cells of a book's column as the whole numbers that kernels take.

*Kernels* are the loops of machine code that rate large books.

`segments.py` calls `encode` for each input of the rows in hand. For an input of two decimal places
from 0 to 100, with no default, a column of text gives:

    "12.5"     1250    a plain number is converted here
    "250"      BAD     it is out of range
    null       BLANK   the column's `fill`
    "$12.50"   UNSEEN  until Python has read that spelling, and then 1250

`plain_numbers.py` converts numbers, if the column has a `scale`. Any other cell is looked up by
`spellings.py`, in a cache of the spellings that Python has read. A miss sets `column.unseen`, and
rating pauses while Python reads more. This module takes a *piece* of up to 512 rows at a time:

1. `_gather` lays their cells side by side.
2. `_encode_quickly` encodes all that can be done without a branch, and leaves the rest UNSEEN.
3. `_fill_nulls` overwrites the values of the nulls.
4. `_encode_unseen` takes what is left, one cell at a time.

`column` is a `layout.COLUMN` record, and its `storage` says how a cell is held. A TEXT or a DECIMAL
takes two 64-bit words, which for a text are called its *view*. An ABSENT column is one that the
book lacks, and an ENCODED one has each row's value ready in `column.cache`.

A column is one or more *chunks*, each an Arrow array. A row is counted in the whole batch, and a
position within one chunk: `position = row + chunk.shift`. `words(address)[n]` is the nth word at an
address. `either(test, a, b)` chooses without a branch, and `load_singly(p, i)` is `p[i]`.
"""

from rater.columns.storage import ABSENT, BOOLEAN, DECIMAL, ENCODED, FLOAT, INT32, TEXT
from rater.engine.bulk.layout import PIECE_CELLS, SEEDS, UNSEEN
from rater.engine.bulk.runtime.arrow import (
    VIEW_BYTES,
)
from rater.engine.bulk.runtime.intrinsics import (
    cells_at,
    chunk_at,
    column_at,
    either,
    fill_nulls,
    int32s,
    load_singly,
    mix,
    native,
    uint8s,
    words,
)
from rater.engine.bulk.runtime.plain_numbers import (
    convert_decimal,
    convert_floats,
    convert_integers,
    convert_text,
)
from rater.engine.bulk.runtime.records import WORD_BYTES, Address, Chunk, Column, Pointer
from rater.engine.bulk.runtime.spellings import (
    cell_key,
    guess_one_word_cells,
    guess_two_word_cells,
    look_up,
)

# The working room, of `layout.ENCODING_ROOM` words, has three parts. These are where they start.
_GATHERED = 0  # a piece's cells, of up to two words each
_UNSEEN_LIST = VIEW_BYTES * PIECE_CELLS  # a word for each of them
_MEMO = _UNSEEN_LIST + WORD_BYTES * PIECE_CELLS  # 2**_MEMO_BITS words

_MEMO_BITS = 6
_MEMO_SEED = SEEDS[0]


@native
def _encode_one_cell(column: Column, chunk: Chunk, position: int) -> int:
    """Encode a cell that `_encode_quickly` left UNSEEN. If it stays so, set `column.unseen`."""
    first, second, text = cell_key(column.storage, chunk, position)
    value = UNSEEN
    if column.scale and column.storage == TEXT:
        value = convert_text(column, chunk.data + VIEW_BYTES * position)
    elif column.scale and column.storage == DECIMAL:
        value = convert_decimal(column, first, second)
    if value == UNSEEN:
        value = look_up(column, first, second, text)
    if value == UNSEEN:
        column.unseen = 1
    return value


@native
def _encode_quickly(column: Column, cells: Address, count: int, out: Pointer[int]) -> None:
    """Encode cells that lie side by side, or leave them UNSEEN. A null gets any value."""
    if column.storage in (TEXT, DECIMAL):  # Even for plain ones, the cache is the quicker way.
        guess_two_word_cells(column, cells, count, out)
    elif not column.scale:  # The numbers are not amounts. They may be codes, for instance.
        guess_one_word_cells(column, cells, count, out)
    elif column.storage == FLOAT:
        convert_floats(column, cells, count, out)
    else:
        convert_integers(column, cells, count, out)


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
    # Adjacent rows are done eight at a time, by one byte of the bitmap. For the positions 5 to 26,
    # those are 8 to 23: `first_of_eights` is 3 and `eights` is 2. The rest are done singly.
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
    It is a small hash table, in which each place has the index of the last cell that hashed there.
    """
    unseen = words(room + _UNSEEN_LIST)
    unseen_count = 0
    for i in range(count):
        unseen[unseen_count] = i  # This is overwritten by the next, unless it is counted.
        unseen_count += out[i] == UNSEEN
    memo = words(room + _MEMO)
    for place in range(1 << _MEMO_BITS):
        memo[place] = unseen[0]  # That cell is encoded before the memo is first read.
    views = words(cells)
    is_text = column.storage == TEXT
    for number in range(unseen_count):
        i = unseen[number]
        if is_text and number > 0:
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
    """Do what `encode` does, for rows that are all in one chunk."""
    out = words(out_at)
    cells = _gather(column.storage, chunk, rows, count, spare + _GATHERED)
    _encode_quickly(column, cells, count, out)

    if chunk.validity:
        _fill_nulls(chunk, rows, count, out_at, column.fill)

    any_unseen = 0
    for i in range(count):
        any_unseen |= out[i] == UNSEEN
    if any_unseen:
        _encode_unseen(column, chunk, rows, count, out, cells, spare)


@native
def encode(column: Column, rows_at: Address, count: int, out_at: Address, spare: Address) -> None:
    """Encode a column's cells in the listed rows.

    Args:
        column: The column. Its `unseen` is set if any cell is left UNSEEN.
        rows_at: A word for each row, with its number in the batch. The numbers ascend.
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
