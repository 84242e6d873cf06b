"""Reads the nulls and the texts of an Arrow array in place, for the rest of the runtime.

The *runtime* is the machine code, the same for every manual, that reads a large book's columns and
takes its rows through the manual's compiled rules.

Polars keeps each text as a view of 16 bytes, which the runtime reads as two 64-bit words. A short
text, of up to 12 bytes, is within its view. A long one is in one of the array's other buffers:

    bytes   0-3      4-7                  8-11                12-15
    short   length   the text, padded with zeros ...
    long    length   its first 4 bytes    number of buffer    offset in that buffer

Two short texts are therefore equal exactly when their views are. Long ones are compared in full.
"""

from typing import NamedTuple

from rater.engine.bulk.layout import SEEDS
from rater.engine.bulk.runtime.intrinsics import load_unaligned, mix, native, uint8s, words
from rater.engine.bulk.runtime.records import LOW_HALF, WORD_BYTES, Address, Word

VIEW_BYTES = 16  # a decimal takes as many
LENGTH_BYTES = 4  # at the start of a view
LENGTH_MASK = LOW_HALF  # takes the length from a view's first word
MOST_INLINE = 12  # bytes of text that a view holds itself
_SEED = SEEDS[0]


class CellKey(NamedTuple):
    """A cell of any type, in the form in which it is hashed and compared.

    For a long text, `second` is a hash of the text and `long_text` is where to compare it in full.
    Any other cell is wholly in `first` and `second`, and its `long_text` is zero.
    """

    first: Word
    second: Word
    long_text: Address


@native
def is_valid(validity: Address, position: int) -> bool:
    """Say whether a cell's bit is set in a bitmap. An array with no bitmap has no nulls."""
    return validity == 0 or (uint8s(validity)[position >> 3] >> (position & 7)) & 1 == 1


@native
def find_long_text(buffers: Address, second: Word) -> Address:
    """Return the address of a long text, from its array's buffers and its view's second word."""
    buffer = words(buffers)[second & LOW_HALF]
    offset = (second >> 32) & LOW_HALF
    return buffer + offset


@native
def _last_but_one(length: int) -> int:
    """Return where the word before a text's last word starts, or 0 if it has no room for both."""
    return max(length - 2 * WORD_BYTES, 0)


@native
def hash_long_text(text: Address, length: int) -> Word:
    """Hash a text of at least eight bytes, a word at a time."""
    # Three words, which may overlap, cover a text of up to 24 bytes. For those the loop is skipped,
    # so the processor need not guess how long it runs.
    hashed = mix(load_unaligned(text), load_unaligned(text + length - WORD_BYTES), _SEED, 0)
    hashed = mix(load_unaligned(text + _last_but_one(length)), hashed, _SEED, 0)
    for offset in range(WORD_BYTES, _last_but_one(length), WORD_BYTES):
        hashed = mix(load_unaligned(text + offset), hashed, _SEED, 0)
    return hashed


@native
def is_same_long_text(one: Address, other: Address, length: int) -> bool:
    """Say whether two texts of the same length, at least eight bytes, are equal."""
    difference = load_unaligned(one) ^ load_unaligned(other)
    for offset in (length - WORD_BYTES, _last_but_one(length)):
        difference |= load_unaligned(one + offset) ^ load_unaligned(other + offset)
    for offset in range(WORD_BYTES, _last_but_one(length), WORD_BYTES):
        difference |= load_unaligned(one + offset) ^ load_unaligned(other + offset)
    return difference == 0
