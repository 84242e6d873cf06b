"""Writes numbers or short texts end to end, in Parquet's PLAIN form, for `encodings.py`.

A number takes eight bytes. A text takes four bytes for its length, and then its own bytes:

    "TX", null, "OK"    ->    2 0 0 0 T X 2 0 0 0 O K

Arrow holds a text as a *view* of two 64-bit words: four bytes of length, and then up to 12 bytes of
text, padded with zeros. A longer text lies elsewhere, and is not written here.

`job` is a `layout.ENCODING` record. The bytes go to `job.values`, and `job.value_bytes` counts
them. Parquet also wants the least text and the greatest, so `job.least` and `job.greatest` get the
addresses of their views. numba compiles this module, and checks no bounds. `words(address)[n]` is
the nth word at an address, and `in_byte_order` makes a word sort as its eight bytes of text do.
"""

from rater.columns.storage import TEXT
from rater.engine.bulk.runtime.arrow import (
    LENGTH_BYTES,
    LENGTH_MASK,
    MOST_INLINE,
    VIEW_BYTES,
    is_valid,
)
from rater.engine.bulk.runtime.intrinsics import (
    in_byte_order,
    load_unaligned,
    native,
    store_unaligned,
    words,
)
from rater.engine.bulk.runtime.records import LOW_HALF, WORD_BYTES, Address, Encoding, Word

# No text has a `_sort_key` before the first of these, or as late as the last.
_FIRST_KEY = (-(2**63), -(2**63))
_LAST_KEY = (2**63 - 1, 2**63 - 1)


@native
def _sort_key(view: Address) -> tuple[Word, Word]:
    """Return two words that sort as a short text does: by its 12 padded bytes, then its length."""
    length = words(view)[0] & LENGTH_MASK
    last_four_bytes = (words(view)[1] >> 32) & LOW_HALF
    first_eight_bytes = load_unaligned(view + LENGTH_BYTES)
    return in_byte_order(first_eight_bytes), in_byte_order(last_four_bytes | (length << 32))


@native
def _is_before(key: tuple[Word, Word], other: tuple[Word, Word]) -> bool:
    """Say whether `key < other`, without the branches that numba would make for that."""
    return (key[0] < other[0]) | ((key[0] == other[0]) & (key[1] < other[1]))


@native
def _append_texts(job: Encoding, views: Address, validity: Address, start: int, stop: int) -> bool:
    """Do the work of `append_plain` for texts, and note the least and the greatest."""
    out = job.values + job.value_bytes
    least_key = _sort_key(job.least) if job.least else _LAST_KEY
    greatest_key = _sort_key(job.greatest) if job.greatest else _FIRST_KEY
    for position in range(start, stop):
        if not is_valid(validity, position):
            continue
        view = views + VIEW_BYTES * position
        length = words(view)[0] & LENGTH_MASK
        if length > MOST_INLINE:
            return False
        key = _sort_key(view)
        if _is_before(key, least_key):
            job.least = view
            least_key = key
        if not _is_before(key, greatest_key):
            job.greatest = view
            greatest_key = key
        # A short text's view starts with its length in four bytes and the text, as wanted.
        store_unaligned(out, words(view)[0])
        store_unaligned(out + WORD_BYTES, words(view)[1])
        out += LENGTH_BYTES + length
    job.value_bytes = out - job.values
    return True


@native
def append_plain(
    job: Encoding, cells: Address, cell_words: int, validity: Address, start: int, stop: int
) -> bool:
    """Add the cells from position `start` up to `stop` to the values, in Parquet's PLAIN form.

    It returns False at a text of over 12 bytes. `validity` is the address of a bitmap of the cells
    that are not null, or 0 if none is null. A decimal is written as its low word alone, so the
    column may have at most 18 digits.
    """
    if job.storage == TEXT:
        return _append_texts(job, cells, validity, start, stop)
    out = job.values + job.value_bytes
    for position in range(start, stop):
        if is_valid(validity, position):
            words(out)[0] = words(cells)[cell_words * position]
            out += WORD_BYTES
    job.value_bytes = out - job.values
    return True
