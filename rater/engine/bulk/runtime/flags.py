"""Counts and lists the rows for which a register of flags holds.

A *register* has an item for each row of a vector of up to `layout.VECTOR`, and a *flag* is a byte
that holds 0 or 1. These read 64 flags at once. That may go past the `count` rows that are in use,
though never past the register's end, and whatever is there is left out.

    flags 0 1 0 0 1, wanted 1   ->   a count of 2, and the positions 1 and 4
"""

from rater.engine.bulk.runtime.intrinsics import bit_count, lowest_bit, native, sixty_four_flags
from rater.engine.bulk.runtime.records import Pointer


@native
def _wanted_bits(flags: Pointer[int], start: int, count: int, wanted: int) -> int:
    """Return a bit for each of the 64 rows from `start` that is in use and has the wanted flag."""
    bits = sixty_four_flags(flags, start) ^ (wanted - 1)  # If 0 is wanted, this inverts them.
    return bits if count - start >= 64 else bits & ~(-1 << (count - start))


@native
def count_flags(flags: Pointer[int], count: int, wanted: int) -> int:
    """Return how many of the first `count` flags are `wanted`, which is 0 or 1."""
    total = 0
    for start in range(0, count, 64):
        total += bit_count(_wanted_bits(flags, start, count, wanted))
    return total


@native
def list_flags(flags: Pointer[int], count: int, wanted: int, positions: Pointer[int]) -> int:
    """Write the positions of the flags that `count_flags` counts, and return how many there are."""
    listed = 0
    for start in range(0, count, 64):
        bits = _wanted_bits(flags, start, count, wanted)
        for _ in range(bit_count(bits)):
            positions[listed] = start + lowest_bit(bits)
            bits ^= bits & -bits  # This clears the lowest bit that is set.
            listed += 1
    return listed
