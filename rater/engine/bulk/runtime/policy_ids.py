"""Finds each row's policy from a column of ids, as the number of the policy's first row.

`bulk/policies.py` calls this in two steps. `find_runs` finds the runs, which are stretches of
adjacent rows with one id. Where the runs are sorted, as they often are, each is a policy and that
is all. Otherwise `join_runs` hashes them, to find those that share an id:

    row                0    1    2    3    4
    id                 P7   P7   P9   P7   P7
    after find_runs    0    0    2    3    3
    after join_runs    0    0    2    0    3    only a run's first row changes; Python does the rest

Ids are 64-bit integers or texts, and are compared exactly as they are stored. If any might be
blank, padded or damaged, `find_runs` gives up, and the column is read by `columns/ids.py`. A
damaged id is one such as 1.2E+11, which a spreadsheet has made of a longer one.

A column is one or more *chunks*, or Arrow arrays, and a row is at `row + chunk.shift` in its chunk.
Arrow holds a text as a *view* of two 64-bit words. The first has the length in its low half, and
the text's first four bytes in its high half. The second has the next eight bytes or, for a *long
text* of over 12 bytes, says where the whole text is.

numba compiles this module. `words(address)[n]` is the nth word at an address. `mix` hashes two
words, and drops as many low bits as its last argument says. `either(test, a, b)` chooses without a
branch, and `in_byte_order` makes a word sort as its eight bytes of text do.
"""

from rater.columns.storage import TEXT
from rater.engine.bulk.layout import BLOCK, DOUBTFUL, NOT_ASCENDING, NOT_DESCENDING, SEEDS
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
    chunk_at,
    column_at,
    either,
    in_byte_order,
    load_unaligned,
    mix,
    native,
    runs_at,
    uint8s,
    uint32s,
    words,
)
from rater.engine.bulk.runtime.records import LOW_HALF, WORD_BYTES, Address, Chunk, Column
from rater.engine.bulk.runtime.text import COLON, PLUS, is_alphanumeric, is_digit

_SEED = SEEDS[0]
_LONGEST_BLANK = 9  # an id with no digit, and up to this many bytes, may be a word such as "null"
_TAG_MASK = 0x3FFFFFFF  # the bits of a hash that a slot keeps
_IN_USE = 0x40000000  # set in every tag, so that no slot in use is zero


@native
def _compare_long_texts(one: Address, other: Address, length: int) -> int:
    """Compare two texts of the same length, at least eight bytes, and return -1, 0 or 1."""
    for start in range(0, length, WORD_BYTES):
        offset = min(start, length - WORD_BYTES)
        ones_word = in_byte_order(load_unaligned(one + offset))
        others_word = in_byte_order(load_unaligned(other + offset))
        if ones_word != others_word:
            return 1 if ones_word > others_word else -1
    return 0


@native
def _is_plain(text: Address, length: int) -> bool:
    """Say whether an id surely has no padding, and does not match `reading.ids.DOUBTFUL`.

    A needless False costs only time. A wrong True would let a blank or damaged id join unrelated
    rows into one policy, so whatever is added to that pattern must be added here.
    """
    if length == 0:
        return False
    chars = uint8s(text)
    if not (is_alphanumeric(chars[0]) & is_alphanumeric(chars[length - 1])):
        return False
    if length > 3 and (chars[length - 3] == PLUS or chars[length - 4] == PLUS):  # as in 1.2E+11
        return False
    if length > 3 and chars[3] == COLON:  # as in Err:502
        return False
    for i in range(length - 1, -1, -1):
        if is_digit(chars[i]):
            return length < 2 or chars[length - 2] != PLUS  # as in 1E+9
    return length > _LONGEST_BLANK


@native
def _compare_words(major: int, minor: int, other_major: int, other_minor: int) -> int:
    """Return -1, 0 or 1, as one pair of words is less than, equal to or greater than another."""
    by_minor = either(minor > other_minor, 1, either(minor < other_minor, -1, 0))
    by_major = either(major > other_major, 1, -1)
    return either(major == other_major, by_minor, by_major)


@native
def find_runs(address: Address) -> int:
    """Give each row the first row of its run, for the `layout.RUNS` at the address.

    Each id is compared with the one before it, by two words that sort as it does:

                 major                           minor
        number   0                               the number
        text     its length and first 4 bytes    its next 8 bytes; a long text is compared in full

    Each thread takes a range of rows. A run that began before the range is given the row just
    before the range as its first, and Python corrects that.

    Returns:
        DOUBTFUL if it gave up. Otherwise NOT_ASCENDING is set if any id is less than the one before
        it, and NOT_DESCENDING if any is greater. Texts sort by length, and then by their bytes.
    """
    runs = runs_at(address, 0)
    column = column_at(runs.column, 0)
    first_rows = uint32s(runs.first_rows)
    is_text = column.storage == TEXT
    start = runs.start
    first_read = max(start - 1, 0)
    row = first_read
    run_start = first_read
    flags = 0
    chunk_number = 0
    previous_major = previous_minor = previous_text = 0
    while row < runs.stop:
        chunk = chunk_at(column.chunks, chunk_number)
        data = chunk.data
        validity = chunk.validity
        shift = chunk.shift
        stop = min(chunk.stop, runs.stop)
        chunk_number += 1
        while row < stop:
            position = row + shift
            long_text = 0
            if not is_valid(validity, position):
                return DOUBTFUL
            if is_text:
                first = words(data)[2 * position]
                second = words(data)[2 * position + 1]
                length = first & LENGTH_MASK
                if length > MOST_INLINE:
                    long_text = find_long_text(chunk.buffers, second)
                text = long_text if long_text else data + VIEW_BYTES * position + LENGTH_BYTES
                if not _is_plain(text, length):
                    return DOUBTFUL
                major = (length << 32) | (in_byte_order(first) & LOW_HALF)
                minor = in_byte_order(second)
            else:
                major = 0
                minor = words(data)[position]

            if long_text != 0 and major == previous_major:
                order = _compare_long_texts(long_text, previous_text, major >> 32)
            else:
                order = _compare_words(major, minor, previous_major, previous_minor)

            if row > first_read:
                flags |= (order < 0) * NOT_ASCENDING | (order > 0) * NOT_DESCENDING
                run_start = either(order != 0, row, run_start)
            if row >= start:
                first_rows[row] = run_start
            previous_major = major
            previous_minor = minor
            previous_text = long_text
            row += 1
    return flags


@native
def _id_key(column: Column, chunk: Chunk, row: int) -> CellKey:
    """Return a row's id in the form in which it is hashed and compared."""
    position = row + chunk.shift
    if column.storage != TEXT:
        return CellKey(words(chunk.data)[position], 0, 0)
    first = words(chunk.data)[2 * position]
    second = words(chunk.data)[2 * position + 1]
    if first & LENGTH_MASK <= MOST_INLINE:
        return CellKey(first, second, 0)
    text = find_long_text(chunk.buffers, second)
    return CellKey(first, hash_long_text(text, first & LENGTH_MASK), text)


@native
def _have_same_id(column: Column, chunk: Chunk, row: int, other_row: int) -> bool:
    one = _id_key(column, chunk, row)
    other = _id_key(column, chunk, other_row)
    if (one.first != other.first) | (one.second != other.second):
        return False
    length = one.first & LENGTH_MASK
    return one.long_text == 0 or is_same_long_text(one.long_text, other.long_text, length)


@native
def join_runs(address: Address) -> int:
    """Point each run's first row at its policy's first row, for the `layout.RUNS` at the address.

    The ids must be in one chunk. `find_runs` must have filled `first_rows`. The ids are divided by
    their hashes into `parts`, one for each thread. Every thread reads them all, but takes only its
    own `part`, so each has a hash table to itself. A slot has a policy's first row in its low half.
    Its high half is a tag, some bits of the id's hash, which spares most comparisons of ids.

    The hash has 63 bits. Bits 32 to 62 choose the slot, 15 to 30 the part, and 0 to 29 are the tag.
    The table must start as zeros and have more slots than the part has ids, as nothing here notices
    that it is full.

    Returns:
        1 if any policy has more than one run, else 0.
    """
    runs = runs_at(address, 0)
    column = column_at(runs.column, 0)
    first_rows = uint32s(runs.first_rows)
    table = words(runs.table)
    chunk = chunk_at(column.chunks, 0)
    slots = runs.slots
    is_scattered = 0
    pending = words(runs.scratch)  # a row and its hash, for each of this part's runs in a block
    part = runs.part
    parts = runs.parts
    for start in range(0, runs.stop, BLOCK):
        # List this part's runs. Each entry is overwritten by the next, unless it is counted.
        count = 0
        for row in range(start, min(start + BLOCK, runs.stop)):
            first, second, _ = _id_key(column, chunk, row)
            # A second round spreads the bits, since the part, slot and tag each take some.
            hashed = mix(mix(first, second, _SEED, 0), mix(first, second, _SEED, 29), _SEED, 1)
            pending[2 * count] = row
            pending[2 * count + 1] = hashed
            starts_run = first_rows[row] == row
            # 16 bits times `parts`, shifted down by 16, is from 0 to `parts - 1`, with no division.
            # The slot is scaled to `slots` in the same way.
            its_part = (((hashed >> 15) & 0xFFFF) * parts) >> 16
            count += starts_run & (its_part == part)

        # These loads do not wait on each other, so the slots come from memory together.
        touched = 0
        for i in range(count):
            touched |= table[((pending[2 * i + 1] >> 32) * slots) >> 31]
        pending[2 * BLOCK + 2] = touched  # or the compiler would drop them

        # Look each up in the table, and add it if its id is new.
        for i in range(count):
            row = pending[2 * i]
            hashed = pending[2 * i + 1]
            slot = ((hashed >> 32) * slots) >> 31
            tag = ((hashed & _TAG_MASK) | _IN_USE) << 32
            while table[slot] != 0:
                earlier_row = table[slot] & LOW_HALF
                has_same_tag = table[slot] & ~LOW_HALF == tag
                if has_same_tag and _have_same_id(column, chunk, row, earlier_row):
                    first_rows[row] = earlier_row
                    is_scattered = 1
                    break
                slot = slot + 1 if slot + 1 < slots else 0
            else:  # it reached an empty slot, so this is the id's first run
                table[slot] = tag | row
    return is_scattered
