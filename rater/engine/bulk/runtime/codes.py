"""Numbers the codes of columns that have very many, such as driver ids, for kernels to compare.

A *code* is a value that names something and is not an amount. *Kernels* are the machine code that
rates large books, and work only on whole numbers.

`bulk/open_codes.py` calls `encode_codes` for two steps. PARSE_CODES turns each cell into a key,
which is the code without its case or spacing, and without leading zeros if it is all digits.
NUMBER_CODES then gives each row the number, counted from 1, of the first row with the same key:

    cell      key     number
    "AB-12"   ab12    1
    "007"     7       2
    "ab 12"   ab12    1
    "1 2"     1-2     4

A key must be just what `reading.words.read_code` gives. A cell that is not as simple as those
stays UNSEEN in the first step, and Python writes its key before the second. The key of a *verbatim*
code keeps its case and spacing. In memory a key takes `job.width` 64-bit words: a byte for its
length, then its text, then zeros.

numba compiles this module, so it works on bare addresses and checks no bounds. `words(address)` and
`uint8s(address)` view memory as 64-bit words or as bytes. `peek` gives the byte at an address, or 0
past the end of the text. `job` is a `layout.PARSING` record, where its fields are described.
"""

from rater.engine.bulk.layout import BLANK, BLOCK, PARSE_CODES, SEEDS, UNSEEN
from rater.engine.bulk.runtime.arrow import is_valid
from rater.engine.bulk.runtime.intrinsics import chunk_at, mix, native, parsing_at, uint8s, words
from rater.engine.bulk.runtime.records import LOW_HALF, WORD_BYTES, Address, Parsing, Pointer
from rater.engine.bulk.runtime.text import (
    LOWER_CASE,
    MINUS,
    POINT,
    SLASH,
    SPACE,
    ZERO,
    is_alphanumeric,
    is_digit,
    peek,
    trimmed,
)

_UNDERSCORE = ord("_")
_AT_SIGN = ord("@")  # in ASCII the digits are below it, and the letters above
_N = ord("n")
_KEY_EXTRA = 3  # bytes: a key's length, and the two that mark a verbatim code
_TAG_MASK = 0x7FFFFFFF  # 31 bits, so that a slot is never negative
_SEED = SEEDS[0]


@native
def _write_key(job: Parsing, start: Address, stop: Address, key: Pointer[int]) -> bool:
    """Write the key of a trimmed text, or return False to leave the cell to Python.

    Letters are made small. A gap, which is a run of spaces, hyphens or underscores, is dropped, but
    between two digits it becomes one hyphen. A point, a slash or an at sign is kept if it directly
    follows a letter or digit. Any other character leaves the cell to Python, unless it is verbatim.

    The key's bytes must start as zeros.
    """
    first = peek(start, stop)
    size = stop - start
    if not is_alphanumeric(first) or not is_alphanumeric(peek(stop - 1, stop)):
        return False
    if size + _KEY_EXTRA > WORD_BYTES * job.width:
        return False
    if first | LOWER_CASE == _N and size <= 4:  # it may mean a blank, as "N/A" and "null" do
        return False
    if job.verbatim:  # as `manual.values.as_spelt` has it: the text between two zero bytes
        key[0] = size + 2
        for i in range(size):
            key[2 + i] = uint8s(start)[i]
        return True

    cursor = start
    while is_digit(peek(cursor, stop)):
        cursor += 1
    if cursor == stop:  # a code of digits alone loses its leading zeros
        while start < stop - 1 and peek(start, stop) == ZERO:
            start += 1
    # `doubtful_digit` is a digit's character code, or 0 if no first digit leaves a doubt.
    elif first <= job.doubtful_digit:  # it may stand for a listed code, as 08b does for 8b
        return False

    length = previous = 0  # of the key so far, and its last byte
    in_gap = has_letter = has_point = False
    for cursor in range(start, stop):
        byte = peek(cursor, stop)
        if is_alphanumeric(byte):
            # Between digits a gap means something: class 1-2 is not class 12.
            if in_gap and is_digit(previous) and is_digit(byte):
                length += 1
                key[length] = MINUS
            has_letter |= byte > _AT_SIGN
            previous = byte | LOWER_CASE
        elif not is_alphanumeric(previous):
            return False
        elif (byte == SPACE) | (byte == MINUS) | (byte == _UNDERSCORE):
            in_gap = True
            continue
        elif not in_gap and (byte == POINT) | (byte == SLASH) | (byte == _AT_SIGN):
            previous = byte
            has_point |= byte == POINT
        else:
            return False
        length += 1
        in_gap = False
        key[length] = previous
    key[0] = length
    return has_letter or not has_point  # else it may be a number, such as 1.50


@native
def _number_keys(job: Parsing) -> None:
    """Give each row whose value is zero the number, from 1, of the first row with its key.

    `job.table` is an open hash table that starts as zeros. A slot has that number in its low half.
    Its high half is a tag, some bits of the key's hash, which spares most comparisons of keys.

    The table has `2 ** (63 - job.shift)` slots, which must be more than there are different keys.
    This always starts at row 0, whatever `job.start` is.
    """
    values = words(job.values)
    table = words(job.table)
    hashes = words(job.scratch)
    keys = words(job.keys)
    width = job.width
    shift = job.shift
    for start in range(0, job.stop, BLOCK):
        count = min(BLOCK, job.stop - start)
        for i in range(count):
            hashed = 0
            for word in range((start + i) * width, (start + i + 1) * width):
                # `mix` hashes two words. Its last argument is how many low bits to drop.
                hashed = mix(keys[word], hashed, _SEED, 0)
            hashes[i] = mix(0, hashed, _SEED, 1)  # 63 bits, so never negative
        # These loads do not wait on each other, so the slots come from memory together.
        touched = 0
        for i in range(count):
            touched |= table[hashes[i] >> shift]
        hashes[BLOCK] = touched  # or the compiler would drop them
        for i in range(count):
            row = start + i
            slot = hashes[i] >> shift
            tag = ((hashes[i] >> 8) & _TAG_MASK) << 32
            while values[row] == 0:
                if table[slot] == 0:
                    table[slot] = tag | (row + 1)
                    values[row] = row + 1
                elif table[slot] & ~LOW_HALF == tag:
                    number = table[slot] & LOW_HALF
                    difference = 0
                    for word in range(width):
                        difference |= keys[row * width + word] ^ keys[(number - 1) * width + word]
                    values[row] = number if difference == 0 else 0
                slot_count = 1 << (63 - shift)
                slot = (slot + 1) & (slot_count - 1)


def encode_codes(entry: int, address: Address) -> int:
    """Do PARSE_CODES or NUMBER_CODES for the `layout.PARSING` at the address.

    After PARSE_CODES a row's value is zero if its key was written, and otherwise BLANK or UNSEEN.
    """
    job = parsing_at(address, 0)
    if entry != PARSE_CODES:
        _number_keys(job)
        return 0
    chunk = chunk_at(job.chunks, 0)
    out = words(job.values)
    for row in range(job.start, job.stop):
        # A row's place in the Arrow array is `row + chunk.shift`. A valid cell is not null.
        if is_valid(chunk.validity, row + chunk.shift):
            start, stop = trimmed(chunk, row + chunk.shift)
            key = uint8s(job.keys + WORD_BYTES * job.width * row)
            out[row] = 0 if _write_key(job, start, stop, key) else UNSEEN
        else:
            out[row] = BLANK
    return 0
